package synaptic

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// flanks returns what the bins on each side of a stretch say of its baseline.
// An outer ring counts only so far as it agrees with the rings inside it, so the
// flanks are wide on a flat background and narrow on a curved one.
func (s sums) flanks(lo, hi int) (left, right tally) {
	// Negative lags hold the opposite connection's peak, so they must always agree.
	from, to := max(lo-innerRing, zeroLag), hi+innerRing
	left, right = s.between(from, lo), s.between(hi, to)
	for _, reach := range [...]int{middleRing, outerRing} {
		before, after := s.between(lo-reach, from), s.between(to, hi+reach)
		inside, ring := left.plus(right), before.plus(after)
		// A ring has its full weight up to this χ².
		const agreement = 2.5
		d := ring.count*inside.width - inside.count*ring.width
		if allowed := agreement * (ring.count + inside.count) * ring.width * inside.width; d*d > allowed {
			weight := allowed / (d * d)
			before, after = before.times(weight*weight), after.times(weight*weight)
		}
		left, right, from, to = left.plus(before), right.plus(after), lo-reach, hi+reach
	}
	return left, right
}

// onset is the deviate of a stretch's first bins from those just before it. A
// synapse begins abruptly. Common input and synchrony swell, or begin at zero lag.
func (s sums) onset(lo, hi int) float64 {
	return roughDeviate(s.between(lo, min(lo+innerRing, hi)), s.between(max(lo-innerRing, zeroLag), lo))
}

// onsetLimit is the largest deviate that an onset in the same direction allows.
func onsetLimit(onset float64) float64 { return 1.5*onset + 2 }

// test returns a stretch's deviate, negative for a trough, held down where its
// shape is not a synapse's. It is zero for a stretch that is quite ordinary, and
// may be for one whose z²/2 is below negligible.
func (s sums) test(lo, hi int, onset, negligible float64) float64 {
	if most := onsetLimit(math.Abs(onset)); most*most/2 < negligible {
		return 0
	}
	x := s.between(lo, hi)
	left, right := s.flanks(lo, hi)
	both := left.plus(right)
	d := x.count*both.width - both.count*x.width
	const ordinary = 1.5
	if d*d <= max(ordinary*ordinary, negligible)*(x.count+both.count)*x.width*both.width {
		return 0
	}
	sign := math.Copysign(1, d)

	// A step differs from one flank only. The less alike the flanks are, the more
	// the stretch must stand out from each of them alone.
	before, after := (left.count+1)/left.width, (right.count+1)/right.width
	alike := min(before/after, after/before)
	weaker := min(sign*roughDeviate(x, left), sign*roughDeviate(x, right))
	limit := min(weaker+alike*(weaker+3), onsetLimit(sign*onset))
	if limit <= ordinary || limit*limit/2 < negligible {
		return 0
	}
	return sign * min(deviate(x, both), limit)
}

// describe measures the peak or trough that was found from lo to hi.
func (s sums) describe(lo, hi int) partial.Finding {
	x := s.between(lo, hi)
	left, right := s.flanks(lo, hi)
	baseline := left.plus(right).rate()
	height := x.rate() - baseline
	edge := func(bin float64) float32 { return float32(bin - zeroLag - 0.5) }
	peak := partial.Peak{
		Left: edge(float64(lo) - left.width), Lo: edge(float64(lo)), Hi: edge(float64(hi)), Right: edge(float64(hi) + right.width),
		Baseline: float32(baseline), Contrast: float32(height * x.width),
	}

	// The stretch is the sharpest part. Strength and delay take in its shoulders too.
	last := len(s) - 1
	beyond := func() float64 {
		const reach = 2 * middleRing
		return s.between(max(lo-reach, zeroLag), lo).plus(s.between(hi, min(hi+reach, last))).rate()
	}
	shoulder := func(bin int) bool {
		around := beyond()
		excess := (s.between(bin, bin+1).count - around) * math.Copysign(1, height)
		return excess > max(2*math.Sqrt(around), math.Abs(height)/8)
	}
	for range middleRing {
		if lo > zeroLag+1 && shoulder(lo-1) {
			lo--
		}
		if shoulder(hi) {
			hi++
		}
	}
	if hi-lo > int(x.width) && (s.between(lo, hi).rate()-beyond())*height > 0 {
		baseline = beyond()
	}
	var profile moments
	for bin := lo; bin < hi; bin++ {
		profile.add(float64(bin-zeroLag), (s.between(bin, bin+1).count-baseline)*math.Copysign(1, height))
	}
	peak.Spread = float32(profile.spread())
	excess := s.between(lo, hi).count - baseline*float64(hi-lo)
	return partial.Finding{DelayMS: profile.mean(float64(lo - zeroLag)), Excess: excess, Peak: peak}
}

// moments locates an excess among the lags.
type moments struct{ weight, first, second float64 }

func (m *moments) add(lag, excess float64) {
	if excess > 0 {
		m.weight, m.first, m.second = m.weight+excess, m.first+excess*lag, m.second+excess*lag*lag
	}
}

func (m moments) mean(fallback float64) float64 {
	if m.weight == 0 {
		return fallback
	}
	return m.first / m.weight
}

func (m moments) spread() float64 {
	if m.weight == 0 {
		return 0
	}
	mean := m.first / m.weight
	return math.Sqrt(max(m.second/m.weight-mean*mean, 0))
}

package synaptic

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// Beyond the longest lag, peaks are sought in ACE's delay bins. Times are in
// nanoseconds.
const (
	// farReach is longer than any axon's delay.
	farReach = 200 * millisecond
	// farWidest is the widest stretch that still counts as sharp.
	farWidest = 12 * millisecond
	// A flank has at least so much time and so many bins, where there is room.
	farFlank, farFlankBins = 6 * millisecond, 4
)

// farStretch is the delay bins from lo up to hi, with flanks from left and to right.
type farStretch struct {
	left, lo, hi, right int
	// The exposures, in bins. Spike times on a 1 ms grid fill bins unevenly, so the
	// stretch has the most that such a grid could give it and the flanks the least.
	before, inside, after float64
}

// farStretches appends the stretches to test among delay bins with these edges.
func (m *Method) farStretches(stretches []farStretch, edges []int64) []farStretch {
	// The last bin is unbounded, and never used.
	last := len(edges) - 1
	exposure := func(lo, hi int, round func(float64) float64) float64 {
		ms := float64(edges[hi]-edges[lo]) / float64(millisecond)
		if ms == 0 {
			return 0
		}
		return float64(hi-lo) * round(ms) / ms
	}
	for lo := 1; lo < last && edges[lo] < farReach; lo++ {
		left := lo
		for left > 0 && (lo-left < farFlankBins || edges[lo]-edges[left] < farFlank) {
			left--
		}
		hi := lo
		// One stretch for a peak of about 1 ms, and one for a few.
		for _, least := range [...]int64{millisecond / 2, 5 * millisecond / 2} {
			for hi++; hi < last && edges[hi]-edges[lo] < least; {
				hi++
			}
			if hi >= last || edges[hi]-edges[lo] > farWidest {
				break
			}
			right := hi
			for right < last && (right-hi < farFlankBins || edges[right]-edges[hi] < farFlank) {
				right++
			}
			s := farStretch{left, lo, hi, right, exposure(left, lo, math.Floor), exposure(lo, hi, math.Ceil), exposure(hi, right, math.Floor)}
			if edges[hi] > int64(m.maxLagMS)*millisecond && s.before > 0 && s.after > 0 {
				stretches = append(stretches, s)
			}
		}
	}
	return stretches
}

// Scanned implements method.Method.
func (m *Method) Scanned(edges []int64) (lo, hi int) {
	for i, s := range m.farStretches(nil, edges) {
		if i == 0 {
			lo = s.left
		}
		lo, hi = min(lo, s.left), max(hi, s.right)
	}
	return lo, hi
}

// test returns the deviate of a peak above the higher flank. ACE's null fits
// real units only roughly, so their histograms slope.
func (f *farStretch) test(s sums, negligible float64) float64 {
	x, higher := tally{s[f.hi] - s[f.lo], f.inside}, tally{s[f.right] - s[f.hi], f.after}
	if left := (tally{s[f.lo] - s[f.left], f.before}); left.count*higher.width > higher.count*left.width {
		higher = left
	}
	const ordinary = 2
	if d := x.count*higher.width - higher.count*x.width; d <= 0 || d*d <= max(ordinary*ordinary, negligible)*(x.count+higher.count)*x.width*higher.width {
		return 0
	}
	return deviate(x, higher)
}

func (f *farStretch) describe(s sums, edges []int64) partial.Finding {
	ms := func(bin int) float64 { return float64(edges[bin]) / float64(millisecond) }
	baseline := s.between(f.left, f.lo).plus(s.between(f.hi, f.right)).rate()
	var profile moments
	for bin := f.lo; bin < f.hi; bin++ {
		profile.add((ms(bin)+ms(bin+1))/2, s.between(bin, bin+1).count-baseline)
	}
	bins, width := float64(f.hi-f.lo), ms(f.hi)-ms(f.lo)
	// A delay is seen only if the source has not fired again. Bins have equal
	// mass, so they widen as the chance of that falls.
	seen := min(max(ms(1)*bins/width, 0.01), 1)
	excess := (s.between(f.lo, f.hi).count - baseline*bins) / seen
	return partial.Finding{DelayMS: profile.mean(ms(f.lo)), Excess: excess, Peak: partial.Peak{
		Left: float32(ms(f.left)), Lo: float32(ms(f.lo)), Hi: float32(ms(f.hi)), Right: float32(ms(f.right)),
		Baseline: float32(baseline * bins / width), Contrast: float32(excess), Spread: float32(width / math.Sqrt(12)),
	}}
}

package pairfit

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/internal/model/partial"
)

const (
	// A step is named at these log likelihood ratios, which give a steady synapse under
	// one false alarm in 80 hours. Missing spikes show only over many seconds, so
	// chance has fewer tries at a fall, and less is asked of one.
	riseEvidence, fallEvidence = 13, 12
	// Transmission drifts with firing patterns, so a step must also be this share
	// of the larger strength.
	smallestChange = 0.3
	// A step is sought between slices of shortestSlice, which doubles as needed to
	// keep to so many.
	maxSlices           = 256
	shortestSlice int64 = 2500 * millisecond
)

// LatestChange returns the last step in a synapse's strength within a span, or
// the zero Change. Run at every update, it is a sequential likelihood ratio test.
func (m Meter) LatestChange(span Span) (change partial.Change) {
	length := shortestSlice
	span.From = max(span.From, m.lags.source[0])
	for (span.To-span.From)/length > maxSlices {
		length *= 2
	}
	var bounds []int64
	for t := span.From - (span.From%length+length)%length; t < span.To+length; t += length {
		bounds = append(bounds, t)
	}
	readings := m.Read(bounds)
	for {
		at, before, after := m.step(readings)
		if at == 0 {
			return change
		}
		readings, bounds = readings[at:], bounds[at:]
		change = partial.Change{Before: before, After: after, AtS: nanos.Seconds(bounds[0])}
	}
}

// step returns the first reading after a significant step, or 0.
func (m Meter) step(readings []Reading) (at int, before, after float64) {
	total := Sum(readings)
	var head, best Reading
	most, strength := 0.0, m.Strength(total).Strength
	for i, r := range readings[:len(readings)-1] {
		head = head.plus(r, 1)
		tail := total.plus(head, -1)
		if m.mostMisfit(head, strength)+m.mostMisfit(tail, strength) < min(riseEvidence, fallEvidence) {
			continue
		}
		if evidence := m.evidence(head, tail); evidence > most {
			at, best, most = i+1, head, evidence
		}
	}
	before, after = m.Strength(best).Strength, m.Strength(total.plus(best, -1)).Strength
	needed := float64(riseEvidence)
	if after < before {
		needed = fallEvidence
	}
	if most < needed || most/m.dispersion(readings[:at], readings[at:]) < needed {
		return 0, 0, 0
	}
	if math.Abs(after-before) < smallestChange*max(math.Abs(before), math.Abs(after)) {
		return 0, 0, 0
	}
	return at, before, after
}

// evidence is the log likelihood ratio of two strengths against one.
func (m Meter) evidence(a, b Reading) float64 {
	pair := [...]Reading{a, b}
	if m.exposure(a) == 0 || m.exposure(b) == 0 {
		return 0
	}
	strength := m.Strength(a.plus(b, 1)).Strength
	// The common strength weighs each side by its precision.
	var sum, weight float64
	for _, r := range pair {
		w := m.exposure(r) / m.variance(r, strength)
		sum, weight = sum+w*(r.Peak-m.perFlank*r.Flanks), weight+w*m.exposure(r)
	}
	// With few counts those weights mislead, and the pooled strength fits better.
	return min(m.misfit(a, sum/weight)+m.misfit(b, sum/weight), m.misfit(a, strength)+m.misfit(b, strength))
}

// misfit is the log likelihood that a reading loses at a strength, with the
// baseline that then suits its peak and flanks best.
func (m Meter) misfit(r Reading, strength float64) float64 {
	// The peak expects added + ratio × flanks.
	added, ratio := strength*m.exposure(r), m.perFlank
	if m.usualFlanks > 0 {
		added, ratio = 0, ratio+added/r.Flanks
	}
	ratio = max(ratio, 1e-6)
	a, b := ratio*(ratio+1), (ratio+1)*added-ratio*(r.Peak+r.Flanks)
	flanks := max((math.Sqrt(max(b*b+4*a*r.Flanks*added, 0))-b)/(2*a), 1e-9)
	return surprise(r.Peak, max(added+ratio*flanks, 1e-9)) + surprise(r.Flanks, flanks)
}

// mostMisfit bounds misfit by Pearson's statistic, which needs no logarithm.
func (m Meter) mostMisfit(r Reading, strength float64) float64 {
	expected := max(strength*m.exposure(r)+m.perFlank*r.Flanks, 1e-9)
	return (r.Peak - expected) * (r.Peak - expected) / expected
}

func (m Meter) expected(r Reading, strength float64) float64 {
	return max(strength*m.exposure(r)+m.perFlank*r.Flanks, 0.1)
}

// variance is that of the peak's count about its expectation, which the flanks' noise adds to.
func (m Meter) variance(r Reading, strength float64) float64 {
	return m.expected(r, strength) + m.perFlank*m.perFlank*r.Flanks
}

// dispersion is how much more runs of readings scatter, each about its own
// strength, than Poisson counts would, beyond chance.
func (m Meter) dispersion(runs ...[]Reading) float64 {
	// Readings are pooled until they expect so many lags.
	const enough = 10
	var sum, freedom float64
	for _, run := range runs {
		strength := m.Strength(Sum(run)).Strength
		var pool Reading
		pools := 0.0
		for _, r := range run {
			if pool = pool.plus(r, 1); m.expected(pool, strength) >= enough {
				residual := pool.Peak - m.expected(pool, strength)
				sum, pools, pool = sum+residual*residual/m.variance(pool, strength), pools+1, Reading{}
			}
		}
		freedom += max(pools-1, 0)
	}
	if freedom == 0 {
		return 1
	}
	return max(sum/freedom-math.Sqrt(2/freedom), 1)
}

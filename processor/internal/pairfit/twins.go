package pairfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// A needle is at most needleWidth wide and needleOffset from zero lag: two
	// electrodes see one spike up to 0.6 ms apart, and sorters align it to a sample or two.
	needleWidth, needleOffset = 0.6, 0.72
	// Beside a needle, the excess is under this share of it. Synchrony is wider.
	needleShoulder = 0.2
	// needleSurprise keeps chance needles out of a million pairs.
	needleSurprise = 22
	// Out to farthestNeedle, a needle is a duplicate only if it stands in a refractory period.
	farthestNeedle = 1.0
)

// needle returns the lag and number of the spikes that are counted in both units.
func (f *Fitter) needle() (lag, spikes float64) {
	level := f.level()
	// The shoulders must each hold a point of the grid.
	reach := max(needleWidth, f.step/millisecond)
	for centre := -farthestNeedle; centre < farthestNeedle+0.01; centre += fineBin {
		from, to := centre-needleWidth/2, centre+needleWidth/2
		inside := f.between(from, to)
		shoulder := max(f.between(from-reach, from).rate(), f.between(to, to+reach).rate(), level)
		excess := inside.count - level*inside.width
		if excess <= spikes || shoulder-level > needleShoulder*(inside.rate()-level) || surprise(inside.count, level*inside.width) < needleSurprise {
			continue
		}
		mean := centre + fineBin*(f.between(to-fineBin, to).count-f.between(from, from+fineBin).count)/inside.count
		if math.Abs(mean) < needleOffset && math.Abs(centre) < needleOffset || f.emptyBeside(from, to, level) {
			lag, spikes = mean, excess
		}
	}
	return lag, spikes
}

// emptyBeside reports that a millisecond on each side of some lags is surely all but empty.
func (f *Fitter) emptyBeside(from, to, level float64) bool {
	const depth, certainty = 0.2, 4
	empty := func(t tally) bool {
		return t.rate() < depth*level && surprise(t.count, level*t.width) > certainty
	}
	return empty(f.between(from-fineBin-1, from-fineBin)) && empty(f.between(to+fineBin, to+fineBin+1))
}

// continuation returns the mean lag and number of the target's spikes that carry
// on the source's bursts, if the two are one cell: they follow the source's
// spikes, but never within a refractory period.
func (f *Fitter) continuation() (lag, spikes float64) {
	// A burst's next spike comes by latest, and the rate after it is usual.
	const soonest, latest, usualTo, certainty = 1.5, 10.0, 30, 10
	const synapseWidth = 1.4
	inside, usual := f.between(soonest, latest), f.between(latest+5, usualTo)
	expected := (usual.count + 0.5) / usual.width * inside.width
	if spikes = inside.count - expected; spikes <= 0 || surprise(inside.count, expected) < certainty {
		return 0, 0
	}
	var peak moments
	sharpest := 0.0
	for i := f.at(soonest); i < f.at(latest); i++ {
		peak.add(f.centres[i], f.seen[i])
		sharpest = max(sharpest, f.between(f.edges[i], f.edges[i]+synapseWidth).count)
	}
	// Slow units show no refractory period. But a synapse does not give its target
	// a quarter of its spikes, as loosely as a burst does, and nothing at zero lag.
	loose := spikes > float64(len(f.target.times))/4 && sharpest*(1+f.source.autocorrelation().inBurst(latest)) < 0.6*spikes && f.between(-soonest, soonest).rate() < 0.2*f.level()
	if !loose && !f.sharesRefractoryPeriod() {
		return 0, 0
	}
	return peak.mean(0), spikes
}

// sharesRefractoryPeriod reports a gap that is empty, and lasts longer after the
// source's spike than any detector's dead time of about 1.6 ms.
func (f *Fitter) sharesRefractoryPeriod() bool {
	const before, after = 1.2, 1.85
	g := f.findGap(0.05, 5)
	return g.before > before && g.after > after && f.between(-before, after).rate() < 0.2*f.level()
}

// copiesBursts reports a peak that has the shape of one unit's own bursts. A sorter
// that gives some spikes of a burst to another unit leaves such a peak.
func (f *Fitter) copiesBursts(r Result) bool {
	// A shape that gains this share of what the kernel does is as good.
	const leastInBurst, faint, alike = 0.05, 0.1, 0.85
	first := f.zero + 1
	gain := func(extra []float64) (nats float64) {
		for i, e := range extra {
			if e > 0 {
				nats += f.seen[first+i]*math.Log1p(e/r.Baseline[first+i]) - e
			}
		}
		return nats
	}
	return slices.ContainsFunc([]*Unit{f.source, f.target}, func(u *Unit) bool {
		a := u.autocorrelation()
		if a.inBurst(echoReach) < leastInBurst {
			return false
		}
		extra, highest := make([]float64, f.at(echoReach)-first), slices.Max(a)
		for i := range extra {
			if rate := a.at(f.centres[first+i]); rate > faint*highest {
				extra[i] = rate * f.exposure[first+i]
			}
		}
		floats.Scale(floats.Sum(r.Causal[first:])/max(floats.Sum(extra), 1e-9), extra)
		return gain(extra) > alike*gain(r.Causal[first:])
	})
}

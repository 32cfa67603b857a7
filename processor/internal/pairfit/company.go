package pairfit

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// A volley of a few spikes cannot be told from chance, but many such can. The spikes
// that a synapse passes on are like its source's others. Those that share a volley with
// the target have company: more spikes of other units within companyReach than just beyond.
const (
	companyReach = 5 * millisecond / 2
	// One such spike may be the target's duplicate, or an input that sums with the source's.
	mostCompany = 1.25
	// A glance at a few spikes clears most pairs. The others get a fuller sample.
	companyGlance, companySample = 32, 1024
)

// inSmallVolleys reports a peak whose extra lags surely have more than mostCompany, beyond
// the source's spikes at large, and beyond those that give the lags beside the peak.
func (f *Fitter) inSmallVolleys(r Result) bool {
	const fewest, certainty, leastShare, margin = 10, 2, 0.3, 2
	from, to := r.DelayMS-r.halfWidth(), r.DelayMS+r.halfWidth()
	lo, hi := f.at(from), f.at(to)+1
	passedOn := f.lags.spikesWith(lo, hi)
	if len(passedOn) < fewest || len(f.Window) == 0 {
		return false
	}
	// Only this share of the lags at the top are extra.
	extra := floats.Sum(r.Causal[lo:hi])
	allowed := mostCompany * max(extra/(extra+floats.Sum(r.Baseline[lo:hi])), leastShare)
	if glance := f.company(passedOn, companyGlance); glance.mean(0)-glance.spread()/math.Sqrt(glance.weight) < allowed/2 {
		return false
	}
	peak := f.company(passedOn, companySample)
	exceeds := func(places []int) bool {
		usual := f.company(places, companySample)
		deviation := max(peak.spread(), usual.spread()) * math.Sqrt(1/peak.weight+1/usual.weight)
		return usual.weight < fewest || peak.mean(0)-usual.mean(0)-certainty*deviation > allowed
	}
	if peak.mean(0) <= allowed {
		return false
	}
	atLarge := make([]int, min(len(f.source.times), companySample))
	for i := range atLarge {
		atLarge[i] = i * len(f.source.times) / len(atLarge)
	}
	return exceeds(atLarge) &&
		exceeds(append(f.lags.spikesWith(f.at(from-flankReach), f.at(from-margin)), f.lags.spikesWith(f.at(to+margin), f.at(to+flankReach))...))
}

// company measures that of some places in the source's train: at most so many, evenly spread.
func (f *Fitter) company(places []int, most int) (m moments) {
	var joined []int64
	for i := range min(len(places), most) {
		place := places[i*len(places)/min(len(places), most)]
		s := f.source.times[place]
		block := sort.Search(len(f.Window)-1, func(b int) bool { return f.Window[b+1].Time[0] > s })
		times := around(f.Window, block, s-3*companyReach, s+3*companyReach, &joined)
		inner := len(Span{s - companyReach, s + companyReach}.of(times))
		others := float64(inner) - float64(len(times)-inner)/2

		// The pair's own spikes are no company.
		const mostOwn = 3
		for _, t := range f.source.times[max(place-mostOwn, 0):min(place+mostOwn+1, len(f.source.times))] {
			others -= companyWeight(float64(t - s))
		}
		for _, bin := range f.lags.bins[f.lags.starts[place]:f.lags.starts[place+1]] {
			if bin >= 0 {
				others -= companyWeight(f.centres[bin] * millisecond)
			}
		}
		m.add(others, 1)
	}
	return m
}

// companyWeight is what a spike at a lag, in nanoseconds, adds to the company.
func companyWeight(lag float64) float64 {
	switch {
	case math.Abs(lag) < companyReach:
		return 1
	case math.Abs(lag) < 3*companyReach:
		return -0.5
	}
	return 0
}

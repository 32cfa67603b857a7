package pairfit

import (
	"math"
	"sort"

	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// A volley of a few spikes cannot be told from chance, but many such can. The spikes
// that a synapse passes on are like its source's others. Those that share a volley with
// the target have company: more spikes of other units within companyReach than just beyond.
const (
	companyReach = 5 * millisecond / 2
	// One such spike may be the target's duplicate, or an input that sums with the source's.
	mostCompany = 1.25
	// A glance at a few spikes clears most pairs. The others get a fuller sample.
	companyGlance, companySample = 24, 256
)

// inSmallVolleys reports a peak whose extra lags surely have more than mostCompany, beyond
// the source's spikes at large, and beyond those that give the lags beside the peak.
func (f *Fitter) inSmallVolleys(r Result) bool {
	const fewest, certainty, leastShare = 10, 2, 0.3
	const margin, flank = 2 * millisecond, flankReach * millisecond
	from, to := r.DelayMS-r.halfWidth(), r.DelayMS+r.halfWidth()
	// Only this share of the lags at the top are extra.
	var extra, all float64
	for i := f.at(from); i <= f.at(to); i++ {
		extra, all = extra+r.Causal[i], all+r.Causal[i]+r.Baseline[i]
	}
	allowed := mostCompany * max(extra/all, leastShare)

	top := Span{int64(from * millisecond), int64(to * millisecond)}
	passedOn := f.followed(top)
	if len(passedOn) < fewest {
		return false
	}
	if glance := f.company(passedOn, companyGlance); glance.mean(0)-glance.spread()/math.Sqrt(glance.weight) < allowed/2 {
		return false
	}
	peak := f.company(passedOn, companySample)
	exceeds := func(spikes []int64) bool {
		usual := f.company(spikes, companySample)
		deviation := max(peak.spread(), usual.spread()) * math.Sqrt(1/peak.weight+1/usual.weight)
		return usual.weight < fewest || peak.mean(0)-usual.mean(0)-certainty*deviation > allowed
	}
	return exceeds(f.source.times) && exceeds(append(f.followed(Span{top.From - flank, top.From - margin}), f.followed(Span{top.To + margin, top.To + flank})...))
}

// followed returns the source's spikes that have one of the target's at some lags.
func (f *Fitter) followed(lags Span) (spikes []int64) {
	source, target := f.source.times, f.target.times
	for s, t := 0, 0; s < len(source) && t < len(target); {
		lag := target[t] - source[s]
		if uint64(lag-lags.From) < uint64(lags.To-lags.From) {
			spikes = append(spikes, source[s])
		}
		// A sign mask in place of a branch, which would be mispredicted half the time.
		early := -int((lag - lags.From) >> 63)
		s, t = s+1-early, t+early
	}
	return spikes
}

// company measures that of at most so many of some spikes, evenly spread.
func (f *Fitter) company(spikes []int64, most int) (m moments) {
	for i := range min(len(spikes), most) {
		s := spikes[i*len(spikes)/min(len(spikes), most)]
		others := func(reach int64) float64 {
			near := Span{s - reach, s + reach}
			return float64(f.spikesIn(near) - len(near.of(f.source.all)) - len(near.of(f.target.all)))
		}
		inner := others(companyReach)
		m.add(inner-(others(3*companyReach)-inner)/2, 1)
	}
	return m
}

func (f *Fitter) spikesIn(span Span) (spikes int) {
	first := sort.Search(len(f.Window), func(b int) bool { return f.Window[b].Time[len(f.Window[b].Time)-1] >= span.From })
	for _, block := range f.Window[first:] {
		if block.Time[0] >= span.To {
			break
		}
		spikes += kernel.Search(block.Time, span.To) - kernel.Search(block.Time, span.From)
	}
	return spikes
}

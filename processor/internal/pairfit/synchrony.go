package pairfit

import (
	"math"
	"slices"
)

// besideSynchrony reports a forward peak in a model where another term has a positive
// height. That is mostly a peak at or before zero lag, but a wave or the events count too.
func (r Result) besideSynchrony() bool {
	return r.Excess > 0 && slices.ContainsFunc(r.model.terms, func(t term) bool { return t.kind != forward && t.height > 0 })
}

// halfWidth is how far a peak's top reaches on each side of its delay.
func (r Result) halfWidth() float64 { return max(float64(r.Peak.Spread), 2*fineBin) }

// topAndBeyond returns the lags at a peak's top, and some that come after the peak.
func (f *Fitter) topAndBeyond(r Result) (top, beyond tally) {
	const flank = 2
	half := r.halfWidth()
	return f.between(r.DelayMS-half, r.DelayMS+half), f.between(r.DelayMS+2*half, r.DelayMS+2*half+flank)
}

// shoulder reports a peak that is only the edge of one at zero lag, which has none of
// the central shapes: the lags never fall by a third between the two.
func (f *Fitter) shoulder(r Result) bool {
	const stretch, fallen = 2 * fineBin, 2.0 / 3
	if !r.besideSynchrony() {
		return false
	}
	top, beyond := f.topAndBeyond(r)
	for from := -fineBin / 2; from+stretch < r.DelayMS; from += fineBin {
		if valley := f.between(from, from+stretch); valley.width > 0 && valley.rate()-beyond.rate() < fallen*(top.rate()-beyond.rate()) {
			return false
		}
	}
	return true
}

// sharpness scores how far a peak stands above the lags on each side. It is for a peak
// beside synchrony, where the valley between the two is too narrow for the scan's bins.
func (f *Fitter) sharpness(r Result) float64 {
	const valleyWidth = 4 * fineBin
	if !r.besideSynchrony() {
		return 0
	}
	kernel := r.model.find(forward)
	top, beyond := f.topAndBeyond(r)
	from := min(r.DelayMS-r.halfWidth(), kernel.shape.onset+fineBin)
	nats := min(top.above(f.between(from-valleyWidth, from)), top.above(beyond))
	return max(nats-kernel.search, 0) / math.Ln10
}

// tooSoon reports a peak that lies where a needle may, or whose top is a needle. It
// holds too few spikes for a duplicate, but is no synapse.
func (f *Fitter) tooSoon(r Result) bool {
	top, highest := 0.0, 0.0
	for i, extra := range r.Causal {
		if extra > highest*f.widths[i] {
			top, highest = f.centres[i], extra/f.widths[i]
		}
	}
	after := f.at(top + needleWidth)
	return r.DelayMS < needleOffset || top < needleOffset && r.Causal[after] < needleShoulder*highest*f.widths[after]
}

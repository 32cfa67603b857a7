package pairfit

import (
	"math"
	"slices"
)

// besideSynchrony reports a forward peak with another at or before zero lag.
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

// above is the log likelihood ratio of a higher rate than another's.
func (t tally) above(o tally) float64 {
	if t.width == 0 || o.width == 0 || t.rate() <= o.rate() {
		return 0
	}
	common := (t.count + o.count) / (t.width + o.width)
	return surprise(t.count, common*t.width) + surprise(o.count, common*o.width)
}

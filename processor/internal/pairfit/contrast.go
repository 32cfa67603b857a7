package pairfit

import "math"

// Contrast measures the synapse of the last fit in each of two spans, and returns
// the standard error of the difference. Each span gets a baseline of its own, since
// a drug may change the rates, the rhythm and the synchrony along with the synapse.
// It reports false unless both units fired in both.
func (f *Fitter) Contrast(whole Result, spans [2]Span) (sides [2]Estimate, deviation float64, ok bool) {
	// Scatter among so many slices shows how steady the strength is within a span.
	const slicesInSpan = 40
	var meters [2]Meter
	var totals [2]Reading
	var dispersions [2]float64
	for i, span := range spans {
		source, target := f.source.within(span), f.target.within(span)
		if len(source.times) == 0 || len(target.times) == 0 {
			return sides, 0, false
		}
		part := Fitter{Trials: f.Trials.within(span)}
		r := part.refit(whole, source, target)
		readings := r.Meter.Read(span.Divide(slicesInSpan))
		meters[i], totals[i], dispersions[i] = r.Meter, Sum(readings), r.Meter.dispersion(readings)
		sides[i] = r.Meter.Strength(totals[i])
		sides[i].Deviation = max(sides[i].Deviation, r.fitError*r.Meter.yield/r.Meter.exposure(totals[i])) * math.Sqrt(dispersions[i])
	}
	// A count that is low by chance also understates its own error, so each side
	// has at least the error that the common strength would give it.
	common := whole.Meter.Strength(totals[0].plus(totals[1], 1)).Strength
	for i, m := range meters {
		usual := math.Sqrt(m.variance(totals[i], common)*dispersions[i]) / m.exposure(totals[i])
		deviation = math.Hypot(deviation, max(sides[i].Deviation, usual))
	}
	return sides, deviation, deviation < math.Inf(1)
}

// refit fits some of a pair's spikes, with the kernel and the gap of them all.
func (f *Fitter) refit(whole Result, source, target *Unit) Result {
	f.load(whole.lattice, source, target)
	f.leaveOut(whole.gap)
	m, kernel := f.flat(), whole.model.find(forward)
	f.candidates = []shape{*kernel.shape}
	m.roughness = whole.model.roughness
	m = f.improve(f.extend(m, *kernel), topRoughness)
	r := Result{lattice: f.lattice}
	f.measure(&r, m)
	r.Meter.usualFlanks = whole.Meter.usualFlanks
	return r
}

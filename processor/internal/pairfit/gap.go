package pairfit

import "math"

// gap is the lags about zero at which the two units are seldom seen together.
// It is dead time if it is short, and a shared refractory period if it is long.
type gap struct {
	// before and after are its reach on each side, and zero if there is no gap.
	before, after float64
	// evidence is its log likelihood ratio.
	evidence float64
}

// findGap looks for lags whose rate is nearer to depth times the level than to the level.
func (f *Fitter) findGap(depth, certainty float64) gap {
	const longest = 5
	level := f.level()
	evidence := func(i int) float64 { return tally{f.seen[i], f.widths[i]}.sunk(depth, level) }
	// A needle may stand in a gap.
	inNeedle := func(i int) bool {
		return math.Abs(f.centres[i]) < needleOffset && f.seen[i] > 1.5*level*f.widths[i] && surprise(f.seen[i], level*f.widths[i]) > 6
	}
	var reach, total [2]float64
	for side, direction := range [...]int{-1, 1} {
		sum := 0.0
		for i := f.zero; math.Abs(f.centres[i]) < longest; i += direction {
			if !inNeedle(i) {
				if sum += evidence(i); i == f.zero {
					sum /= 2
				}
			}
			if sum > total[side] {
				reach[side], total[side] = math.Abs(f.centres[i])+max(fineBin, f.widths[i])/2, sum
			}
		}
	}
	// Mutual inhibition leaves the middle standing, and a gap does not.
	middle, covered := 0.0, false
	for i := f.at(-min(reach[0], earliest) + 0.01); i <= f.at(min(reach[1], earliest)-0.01); i++ {
		if !inNeedle(i) {
			middle, covered = middle+evidence(i), covered || f.widths[i] > 0
		}
	}
	if min(reach[0], reach[1]) == 0 || total[0]+total[1] < certainty || covered && middle <= 0 {
		return gap{}
	}
	// Inhibition may carry on from one side, so the gap is not much wider there.
	const lopsided = 0.6
	return gap{min(reach[0], reach[1]+lopsided), min(reach[1], reach[0]+lopsided), total[0] + total[1]}
}

// blindAfter reports a trough that is deep before any synapse could act, with no gap
// before zero lag. A large spike hides a small one that follows it.
func (f *Fitter) blindAfter(r Result) bool {
	const certainty = 3
	depth := min(max(1+r.model.find(forward).height, 0.05), 0.9)
	return r.gap.before < 2*fineBin && f.between(0, earliest).sunk(depth, f.level()) > certainty
}

// piledOnRim reports a peak at the edge of a gap that holds no more than the gap
// lost. A detector that is blind for a while reports those spikes as it recovers.
func (f *Fitter) piledOnRim(r Result) bool {
	const reach, margin = 1, 1.2
	inside := f.between(-r.gap.before, r.gap.after)
	return r.gap != (gap{}) && r.DelayMS < r.gap.after+reach && r.Excess < margin*(f.level()*inside.width-inside.count)
}

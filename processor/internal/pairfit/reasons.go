package pairfit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// veto names what a peak or trough is, if it is plainly no synapse whatever it gains.
func (f *Fitter) veto(r Result) string {
	// The last rules take time, and most peaks are chance.
	const notable = 2
	switch {
	case r.Excess < 0 && f.blindAfter(r), r.Excess > 0 && f.piledOnRim(r):
		return partial.DeadTime
	case r.Excess <= 0:
		return ""
	case f.tooSoon(r), f.shoulder(r):
		return partial.Synchrony
	case r.Score < notable:
		return ""
	case f.copiesBursts(r):
		return partial.Echo
	case f.inSmallVolleys(r):
		return partial.Volley
	}
	return ""
}

// Cause names what, other than a synapse, best accounts for the lags about one
// at which the scan saw a peak or trough.
func (f *Fitter) Cause(r Result, lagMS float64) string {
	near := func(counts []float64) float64 { return floats.Sum(counts[f.at(lagMS-1) : f.at(lagMS+1)+1]) }
	if lost, all := near(r.inVolleys), near(r.inVolleys)+near(f.seen); lost > max(3*math.Sqrt(all), all/3) {
		return partial.Volley
	}
	if r.gap != (gap{}) && lagMS < r.gap.after+2*rimReach {
		return partial.DeadTime
	}
	if r.veto != "" {
		return r.veto
	}
	cause, largest := partial.SharedActivity, 0.05
	if r.model != nil {
		for _, t := range r.model.terms {
			name := [...]string{backward: partial.Echo, central: partial.Synchrony, rhythm: partial.SharedRhythm, echo: partial.Echo, locked: partial.Event}[t.kind]
			if effect := math.Abs(t.height * t.values[f.at(lagMS)]); name != "" && effect > largest {
				cause, largest = name, effect
			}
		}
	}
	return cause
}

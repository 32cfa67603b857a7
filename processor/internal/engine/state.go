package engine

import (
	"slices"

	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// Fork returns an engine that can slide on without changing this one, until this
// one slides again. It stores no counts, so it takes little memory.
func (e *Engine) Fork() *Engine {
	fork := new(*e)
	fork.registry, fork.sources = e.clone(), slices.Clone(e.sources)
	for number, s := range e.sources {
		if s != nil {
			fork.sources[number] = new(*s)
		}
	}
	return fork
}

// Save puts the units, the window and the rows in state.
func (e *Engine) Save(state *snapshot.State) {
	state.Window, state.History = slices.Clone(e.window), e.history
	state.DelayBins, state.LagBins, state.FirstLagMS = e.config.Bins, e.config.Method.Lags().Bins, e.config.Method.Lags().FirstLagMS
	state.Units = make([]snapshot.Unit, len(e.slots))
	for number, u := range e.slots {
		saved := &state.Units[number]
		saved.Label, saved.Spikes = u.label, u.spikes
		if number >= len(e.sources) || e.sources[number] == nil || e.sources[number].table == nil {
			continue
		}
		s := e.sources[number]
		fit := s.moments.Fit()
		saved.Mean, saved.SD = fit.Mean, fit.SD
		saved.CutMean, saved.CutSD, saved.Edges = s.cut.Fit.Mean, s.cut.Fit.SD, s.cut.Edges
		s.readers.Add(1)
		state.Rows = append(state.Rows, &snapshot.Row{Source: uint32(number), Counts: s.counts, Readers: s.readers})
	}
}

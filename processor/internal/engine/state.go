package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// Fork returns an engine that can slide on without changing this one. Call
// release when done with it, and before this engine slides again.
func (e *Engine) Fork() (fork *Engine, release func()) {
	fork = new(*e)
	fork.registry, fork.sources = e.clone(), slices.Clone(e.sources)
	var shared []*atomic.Int32
	for number, s := range e.sources {
		if s == nil {
			continue
		}
		fork.sources[number] = new(*s)
		if s.readers != nil {
			s.readers.Add(1)
			shared = append(shared, s.readers)
		}
	}
	return fork, func() {
		for _, readers := range shared {
			readers.Add(-1)
		}
	}
}

// Save puts the units, the window and the rows in state.
func (e *Engine) Save(state *snapshot.State) {
	state.Window = slices.Clone(e.window)
	state.DelayBins, state.LagBins, state.FirstLagMS = e.config.layout()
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
		state.Rows = append(state.Rows, &snapshot.Row{
			Source: uint32(number), Stride: s.counts.Stride, Narrow: s.counts.Narrow, Wide: s.counts.Wide, Readers: s.readers,
		})
	}
}

func (c Config) layout() (delayBins, lagBins, firstLagMS int) {
	return c.Bins, c.Method.Lags().Bins, c.Method.Lags().FirstLagMS
}

// Restore returns the engine that saved state, when its window ended at end.
func Restore(config Config, state *snapshot.State, end int64) (*Engine, error) {
	if delays, lags, first := config.layout(); delays != state.DelayBins || lags != state.LagBins || first != state.FirstLagMS {
		return nil, errors.New("its histograms have other bins than these settings give")
	}
	e := New(config)
	e.end = end
	for number, saved := range state.Units {
		e.slots = append(e.slots, unit{label: saved.Label, last: math.MinInt64})
		if saved.Label == "" {
			e.free = append(e.free, uint32(number))
		} else {
			e.numbers[saved.Label] = uint32(number)
		}
	}
	if err := e.restoreWindow(state.Window); err != nil {
		return nil, err
	}
	rows := map[uint32]*snapshot.Row{}
	for _, saved := range state.Rows {
		rows[saved.Source] = saved
	}
	e.sources = make([]*source, len(e.slots))
	for number, times := range e.window.Trains(len(e.slots), e.owns) {
		if times == nil {
			continue
		}
		s := e.newSource(uint32(number))
		s.times, e.sources[number] = times, s
		s.moments.Add(times)
		if len(times) < ace.MinSpikes {
			continue
		}
		if err := s.restoreRow(config, state.Units[number], rows[uint32(number)]); err != nil {
			return nil, fmt.Errorf("unit %q: %w", e.slots[number].label, err)
		}
	}
	return e, nil
}

func (e *Engine) restoreWindow(blocks []snapshot.Block) error {
	latest := int64(Always)
	for _, block := range blocks {
		if err := e.Check(block); err != nil {
			return err
		}
		for i, t := range block.Time {
			if t < latest || t >= e.end {
				return errors.New("the window's spikes are out of order")
			}
			latest = t
			e.slots[block.Unit[i]].spikes++
		}
		if len(block.Time) > 0 {
			e.window = append(e.window, block)
			e.spikes += int64(len(block.Time))
		}
	}
	return nil
}

// Check reports a block whose spikes do not all belong to registered units.
func (e *Engine) Check(block snapshot.Block) error {
	unknown := func(number uint32) bool { return int(number) >= len(e.slots) || e.slots[number].label == "" }
	if len(block.Unit) != len(block.Time) || slices.ContainsFunc(block.Unit, unknown) {
		return errors.New("a spike belongs to no unit")
	}
	return nil
}

func (s *source) restoreRow(config Config, saved snapshot.Unit, counts *snapshot.Row) error {
	if counts == nil || max(len(counts.Narrow), len(counts.Wide)) != config.rowBins()*counts.Stride {
		return errors.New("its histograms are missing")
	}
	if len(saved.Edges) != config.Bins || saved.Edges[0] != 0 || !slices.IsSorted(saved.Edges) {
		return errors.New("its bin edges are not in order")
	}
	s.cut = ace.Cut{Fit: ace.Fit{Mean: saved.CutMean, SD: saved.CutSD}, Edges: saved.Edges}
	s.table = kernel.NewTable(s.cut.Edges)
	// The row takes the stride that the kernel needs when it next moves.
	s.counts = kernel.Counts{Narrow: counts.Narrow, Wide: counts.Wide, Stride: counts.Stride}
	if s.readers = counts.Readers; s.readers == nil {
		s.readers = new(atomic.Int32)
	} else {
		// The counts still belong to a running engine, so neither may write to them.
		s.readers.Add(1)
	}
	return nil
}

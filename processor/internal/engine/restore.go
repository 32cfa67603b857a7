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

// Restore returns the engine that saved state, when its window ended at end.
// Counts that are missing, of an earlier window or in other lag bins are brought
// up to date from the spikes.
func Restore(config Config, state *snapshot.State, end int64) (*Engine, error) {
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
	known := Window(slices.Concat(state.Departed, state.Window))
	if err := e.checkWindow(known); err != nil {
		return nil, err
	}
	span := snapshot.SpanOf(state.Window)
	e.window = span.Within(state.Window)
	for number, size := range e.window.Sizes(len(e.slots)) {
		e.slots[number].spikes = int64(size)
		e.spikes += int64(size)
	}
	r := restoring{state: state, known: known, span: span, trains: known.Trains(len(e.slots), e.owns), rows: map[int]*snapshot.Row{}}
	for _, saved := range state.Rows {
		r.rows[int(saved.Source)] = saved
	}
	e.sources = make([]*source, len(e.slots))
	problems := make([]error, len(e.slots))
	e.each(len(e.slots), func(w *worker, number int) { problems[number] = e.restoreSource(w, &r, number) })
	if number := slices.IndexFunc(problems, func(err error) bool { return err != nil }); number >= 0 {
		return nil, fmt.Errorf("unit %q: %w", e.slots[number].label, problems[number])
	}
	e.measureRows()
	return e, nil
}

// restoring is a state, arranged for its sources.
type restoring struct {
	state *snapshot.State
	// known and trains have the departed spikes too, and span is the window's.
	known  Window
	trains [][]int64
	span   snapshot.Span
	rows   map[int]*snapshot.Row
}

func (e *Engine) checkWindow(blocks []snapshot.Block) error {
	latest := int64(Always)
	for _, block := range blocks {
		if err := e.Check(block); err != nil {
			return err
		}
		for _, t := range block.Time {
			if t < latest || t >= e.end {
				return errors.New("the window's spikes are out of order")
			}
			latest = t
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

func (e *Engine) restoreSource(w *worker, r *restoring, number int) error {
	train := func(span snapshot.Span) []int64 {
		times := r.trains[number][kernel.Search(r.trains[number], span.From):]
		return times[:kernel.Search(times, span.Until)]
	}
	if e.slots[number].spikes == 0 || r.trains[number] == nil {
		return nil
	}
	s := e.newSource(uint32(number))
	s.times, e.sources[number] = train(r.span), s
	s.moments.Add(s.times)
	if len(s.times) < ace.MinSpikes {
		return nil
	}
	unit := r.state.Units[number]
	if len(unit.Edges) != w.Bins || r.state.DelayBins != w.Bins || unit.Edges[0] != 0 || !slices.IsSorted(unit.Edges) {
		return errors.New("its bin edges are not in order, or not as many as these settings give")
	}
	s.cut = ace.Cut{Fit: ace.Fit{Mean: unit.CutMean, SD: unit.CutSD}, Edges: unit.Edges}
	s.table = kernel.NewTable(s.cut.Edges)

	var from basis
	counted := r.span
	if saved := r.rows[number]; saved != nil {
		if saved.Len() != (r.state.DelayBins+r.state.LagBins)*saved.Stride {
			return errors.New("its histograms have the wrong size")
		}
		lags := w.Method.Lags()
		from = basis{counts: saved.Counts, delays: true, lags: lags.Bins == r.state.LagBins && lags.FirstLagMS == r.state.FirstLagMS}
		s.adopt(saved)
		if saved.Earlier != nil {
			counted, from.delays = *saved.Earlier, slices.Equal(saved.Edges, unit.Edges)
		} else if from.lags {
			return nil
		}
		from.times = train(counted)
	}
	m := move{before: counted.Within(r.known), after: e.window, start: r.span.From, oldEnd: max(counted.Until, r.span.From), stride: kernel.StrideFor(len(e.slots))}
	w.store(s, w.count(s, from, &m))
	return nil
}

func (s *source) adopt(saved *snapshot.Row) {
	if s.counts, s.readers = saved.Counts, saved.Readers; s.readers != nil {
		// The counts still belong to a running engine, so neither may write to them.
		s.readers.Add(1)
		return
	}
	s.readers = new(atomic.Int32)
	// The state must not keep the counts in memory once they are replaced.
	saved.Release()
}

package engine

import (
	"sync/atomic"

	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/method"
)

// source is one unit's share of the state. Between steps its counts are exactly
// what counting the window afresh against cut would give.
type source struct {
	// times are the unit's spikes in the window. They are only appended to and
	// dropped from the front.
	times   []int64
	moments ace.Moments
	// tolerance is the drift at which this source is recut.
	tolerance float64
	row
}

// row is empty while the source has too few spikes for a fit.
type row struct {
	cut    ace.Cut
	table  *kernel.Table
	counts kernel.Counts
	// readers counts the snapshots and forks that share counts.
	readers *atomic.Int32
}

func (e *Engine) newSource(number uint32) *source {
	// Sources that drift together would all be recut in one update, so each has
	// its own tolerance, between half and all of the setting.
	share := 0.5 + float64(hash(e.Label(number)))/(1<<33)
	return &source{tolerance: e.config.Tolerance * share}
}

// worker is one thread's scratch space.
type worker struct {
	Config
	counter kernel.Counter
	// masses are those of the source at hand, from move until score.
	masses []float64
	// spare is a row's memory that nothing uses.
	spare []uint16
	score func(method.Row) method.Report
}

func newWorker(config Config) *worker {
	return &worker{Config: config, masses: make([]float64, config.Bins), score: config.Method.NewScorer()}
}

// move brings a source up to the new window, and reports whether it has a row.
func (w *worker) move(s *source, m *move, fresh []int64) bool {
	old := s.times
	leaving := kernel.Search(old, m.start)
	staying := len(old) - leaving
	s.moments.Retire(old[:min(leaving+1, len(old))])
	if staying == 0 {
		s.times = fresh
	} else {
		s.times = append(old[leaving:], fresh...)
	}
	s.moments.Add(s.times[max(staying-1, 0):])
	if len(s.times) < ace.MinSpikes {
		s.row = row{}
		return false
	}

	fit := s.moments.Fit()
	recut := s.table == nil || s.cut.Masses(fit, w.masses) > s.tolerance
	hadRow := s.table != nil
	if recut {
		s.cut = ace.NewCut(fit, w.Bins)
		s.table = kernel.NewTable(s.cut.Edges)
		s.cut.Masses(fit, w.masses)
	}
	w.own(s, m.stride)
	// A recut leaves the lag counts good, as their bins never move.
	var fits bool
	if recut {
		fits = w.recountDelays(s, m.after)
	} else {
		fits = w.slideDelays(s, m, old, leaving)
	}
	if hadRow {
		fits = fits && w.slideLags(s, m, old, leaving)
	} else {
		fits = fits && w.recountLags(s, m.after)
	}
	if !fits {
		s.counts = kernel.Counts{Wide: make([]uint32, w.rowBins()*s.counts.Stride), Stride: s.counts.Stride}
		w.recountDelays(s, m.after)
		w.recountLags(s, m.after)
	}
	return true
}

// own gives the source counts that no one else reads, with room for every target.
func (w *worker) own(s *source, stride int) {
	if s.readers != nil && s.readers.Load() == 0 && s.counts.Stride == stride {
		return
	}
	old, size := s.counts, w.rowBins()*stride
	s.counts, s.readers = kernel.Counts{Stride: stride}, new(atomic.Int32)
	switch {
	case old.Wide != nil:
		s.counts.Wide = restride(make([]uint32, size), stride, old.Wide, old.Stride)
	case old.Narrow == nil && len(w.spare) == size:
		s.counts.Narrow, w.spare = w.spare, nil
		clear(s.counts.Narrow)
	default:
		s.counts.Narrow = restride(make([]uint16, size), stride, old.Narrow, old.Stride)
	}
}

func restride[T any](to []T, toStride int, from []T, fromStride int) []T {
	for bin := 0; bin*fromStride < len(from); bin++ {
		copy(to[bin*toStride:][:toStride], from[bin*fromStride:][:fromStride])
	}
	return to
}

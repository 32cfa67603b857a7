package engine

import (
	"slices"
	"sync/atomic"

	"github.com/spikelink/spikelink/internal/model/packed"
	"github.com/spikelink/spikelink/internal/model/partial"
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
	counts packed.Counts
	// readers counts the snapshots that share counts.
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
	delayCounter, lagCounter kernel.Counter
	// masses, and narrow or wide, are those of the source at hand. A row that is
	// unpacked here arrives in the cache much faster than counting would fetch it.
	masses []float64
	narrow []uint16
	wide   []uint32
	packer packed.Packer
	score  func(method.Row) method.Report
	// group and rest serve an engine that keeps no counts.
	group [largestGroup]member
	rest  []uint32
}

func newWorker(config Config) *worker {
	return &worker{Config: config, masses: make([]float64, config.Bins), score: config.Method.NewScorer()}
}

// follow moves a source's train and bins to the window from start on, and
// reports whether it has a row.
func (w *worker) follow(s *source, start int64, fresh []int64) bool {
	old := s.times
	leaving := kernel.Search(old, start)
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
	if fit := s.moments.Fit(); s.table == nil || s.cut.Masses(fit, w.masses) > s.tolerance {
		s.cut = ace.NewCut(fit, w.Bins)
		s.table = kernel.NewTable(s.cut.Edges)
		s.cut.Masses(fit, w.masses)
	}
	return true
}

// report scores a source's counts. Scored has what all rows have in common.
func (w *worker) report(number int, s *source, counts kernel.Counts, scored method.Row) method.Report {
	scored.Source, scored.Counts, scored.Cut, scored.Masses = number, counts, s.cut, w.masses
	found := w.score(scored)
	slices.SortFunc(found.Findings, func(a, b partial.Finding) int { return int(a.Target - b.Target) })
	return found
}

// store packs a source's counts into memory that no snapshot reads.
func (w *worker) store(s *source, counts kernel.Counts) {
	if s.readers == nil || s.readers.Load() > 0 {
		s.counts, s.readers = packed.Counts{}, new(atomic.Int32)
	}
	if counts.Narrow != nil {
		s.counts = w.packer.Pack(counts.Narrow, counts.Stride, s.counts)
	} else {
		s.counts = packed.PackWide(counts.Wide, counts.Stride, s.counts)
	}
}

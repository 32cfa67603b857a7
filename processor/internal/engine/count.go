package engine

import (
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/packed"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// move is a change from one window to a later one.
type move struct {
	before, after Window
	// The window moves to start, and the spikes from oldEnd on are new.
	start, oldEnd int64
	stride        int
}

// basis is a source as it was in the window before a move.
type basis struct {
	times  []int64
	counts packed.Counts
	// delays and lags say which of the counts are in the present bins.
	delays, lags bool
}

// delayRange is the delays from least up to but not including most.
type delayRange struct{ least, most int64 }

var allDelays = delayRange{0, forever}

// count returns a source's histograms after a move, in the worker's own memory.
func (w *worker) count(s *source, from basis, m *move) kernel.Counts {
	size := w.rowBins() * m.stride
	if from.counts.Wide == nil && w.mayBeNarrow(s) {
		w.narrow = unpack(w.narrow, size, w.Bins, m.stride, from)
		if counts := (kernel.Counts{Narrow: w.narrow, Stride: m.stride}); w.update(counts, s, from, m) {
			return counts
		}
	}
	w.wide = unpack(w.wide, size, w.Bins, m.stride, from)
	counts := kernel.Counts{Wide: w.wide, Stride: m.stride}
	w.update(counts, s, from, m)
	return counts
}

// mayBeNarrow knows that each of a source's spikes is counted at lag zero of its own column.
func (w *worker) mayBeNarrow(s *source) bool {
	return len(s.times) <= math.MaxUint16 || w.rowBins() == w.Bins
}

func unpack[T uint16 | uint32](row []T, size, delayBins, stride int, from basis) []T {
	row = slices.Grow(row[:0], size)[:size]
	packed.Unpack(row, stride, from.counts)
	if !from.delays {
		clear(row[:delayBins*stride])
	}
	if !from.lags {
		clear(row[delayBins*stride:])
	}
	return row
}

// update slides the counts that the basis has, and counts the others afresh.
// It reports false if a narrow counter wrapped.
func (w *worker) update(counts kernel.Counts, s *source, from basis, m *move) bool {
	leaving := kernel.Search(from.times, m.start)
	left, staying := from.times[:leaving], from.times[leaving:]

	// Each part of the row is finished while it is in the cache.
	w.delayCounter.Begin(counts, kernel.Retire)
	if from.delays && leaving > 0 {
		// Target spikes up to the source's first remaining spike give no delay
		// any more, even those that stay in the window.
		until := int64(forever)
		if len(staying) > 0 {
			until = staying[0] + 1
		}
		w.delays(s.table, left, m.before, Always, until)
	}
	w.delayCounter.Finish()
	w.delayCounter.Begin(counts, kernel.Add)
	if from.delays {
		w.delays(s.table, s.times, m.after, m.oldEnd, forever)
	}

	w.lagCounter.Begin(counts.From(w.Bins), kernel.Retire)
	if from.lags {
		// A lag is counted just while both of its spikes are in the window.
		w.lags(left, m.before, Always, forever)
		w.lags(staying, m.before, Always, m.start)
	}
	w.lagCounter.Finish()
	w.lagCounter.Begin(counts.From(w.Bins), kernel.Add)
	if from.lags {
		w.lags(staying, m.after, m.oldEnd, forever)
		w.lags(s.times[len(staying):], m.after, Always, forever)
	}
	if !from.delays {
		w.recount(s, m.after, !from.lags, allDelays)
	} else if !from.lags {
		w.recount(s, m.after, true)
	}
	delaysFit, lagsFit := w.delayCounter.Finish(), w.lagCounter.Finish()
	return delaysFit && lagsFit
}

// recount takes the window in pieces, so that the lags find each in the cache.
func (w *worker) recount(s *source, window Window, lags bool, delays ...delayRange) {
	bins := w.Method.Lags()
	for piece := range window.pieces(1 << 14) {
		for _, wanted := range delays {
			if wanted == allDelays {
				w.delayCounter.Delays(s.table, s.times, piece.Time, piece.Unit)
			} else {
				w.delayCounter.DelaysBetween(s.table, wanted.least, wanted.most, s.times, piece.Time, piece.Unit)
			}
		}
		if lags && bins.Bins > 0 {
			w.lagCounter.Lags(bins.Table, bins.From, bins.To, s.times, piece.Time, piece.Unit)
		}
	}
}

func (w *worker) delays(table *kernel.Table, source []int64, window Window, from, to int64) {
	for times, units := range window.between(from, to) {
		w.delayCounter.Delays(table, source, times, units)
	}
}

func (w *worker) lags(source []int64, window Window, from, to int64) {
	bins := w.Method.Lags()
	if len(source) == 0 || bins.Bins == 0 {
		return
	}
	from, to = max(from, source[0]+bins.From), min(to, source[len(source)-1]+bins.To)
	for times, units := range window.between(from, to) {
		w.lagCounter.Lags(bins.Table, bins.From, bins.To, source, times, units)
	}
}

package engine

import (
	"runtime"
	"slices"

	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/method"
)

const (
	// A thread counts a stretch of spikes for a group of sources in turn, so that
	// it is fetched from memory once. The stretch and the rows must fit in the cache.
	stretchSpikes, largestGroup, groupPlaces = 1 << 17, 16, 5 << 19
	// Counting one pair costs, for each of its spikes, about what its row saved on so many.
	pairCost = 25
	// A row is counted whole unless what it saves would pay for so many pairs.
	fewestPairs = 4
)

// once is the step of an engine that keeps no counts. It counts only the delay
// bins that the method scans, and the others for the few pairs that become findings.
type once struct {
	*Engine
	stride  int
	trains  [][]int64
	scored  method.Row
	reports []method.Report
}

// member is one source of a group.
type member struct {
	*source
	number  int
	scanned delayRange
	counts  kernel.Counts
	wrapped bool
}

func (o once) scoreAll() {
	// There must be many groups for each core, or one would end long after the others.
	units := len(o.slots)
	size := max(min(largestGroup, groupPlaces/(o.stride*o.config.rowBins()), units/(16*runtime.GOMAXPROCS(0))), 1)
	o.each((units+size-1)/size, func(w *worker, job int) {
		group := w.group[:0]
		for number := job * size; number < min((job+1)*size, units); number++ {
			if o.trains[number] == nil {
				continue
			}
			s := o.newSource(uint32(number))
			if o.sources[number] = s; w.follow(s, Always, o.trains[number]) {
				old := w.group[len(group)].counts
				group = append(group, member{source: s, number: number, scanned: o.scanned(s), counts: o.emptyRow(old, w.mayBeNarrow(s))})
			}
		}
		o.scoreGroup(w, group)
	})
}

// emptyRow reuses the memory of old.
func (o once) emptyRow(old kernel.Counts, narrow bool) kernel.Counts {
	size := o.config.rowBins() * o.stride
	if narrow {
		return kernel.Counts{Narrow: zeros(old.Narrow, size), Stride: o.stride}
	}
	return kernel.Counts{Wide: zeros(old.Wide, size), Stride: o.stride}
}

func zeros[T any](old []T, size int) []T {
	old = slices.Grow(old[:0], size)[:size]
	clear(old)
	return old
}

// scanned returns the delays that are worth counting for every target of a source.
func (o once) scanned(s *source) delayRange {
	if o.spikes < pairCost*fewestPairs*2*int64(len(s.times)) {
		return allDelays
	}
	lo, hi := o.config.Method.Scanned(s.cut.Edges)
	if hi == len(s.cut.Edges) {
		return delayRange{s.cut.Edges[lo], forever}
	}
	return delayRange{s.cut.Edges[lo], s.cut.Edges[hi]}
}

func (o once) scoreGroup(w *worker, group []member) {
	for stretch := range o.window.pieces(stretchSpikes) {
		for i := range group {
			group[i].add(w, Window{stretch})
		}
	}
	for _, m := range group {
		if m.wrapped {
			m.counts = o.emptyRow(kernel.Counts{}, false)
			m.add(w, o.window)
		}
		row := o.scored
		if m.scanned != allDelays {
			row.Complete = o.completer(w, m)
		}
		m.cut.Masses(m.cut.Fit, w.masses)
		o.reports[m.number] = w.report(m.number, m.source, m.counts, row)
	}
}

func (m *member) add(w *worker, targets Window) {
	w.delayCounter.Begin(m.counts, kernel.Add)
	w.lagCounter.Begin(m.counts.From(w.Bins), kernel.Add)
	w.recount(m.source, targets, true, m.scanned)
	delaysFit, lagsFit := w.delayCounter.Finish(), w.lagCounter.Finish()
	m.wrapped = m.wrapped || !delaysFit || !lagsFit
}

// completer returns a row's Complete. It counts pair by pair until that has cost
// what was saved, and then counts the rest of the row.
func (o once) completer(w *worker, m member) func(target int, delays []uint32) {
	budget, counted := o.spikes/pairCost, false
	return func(target int, delays []uint32) {
		if budget -= int64(len(m.times) + len(o.trains[target])); budget > 0 {
			kernel.PairDelays(delays, m.table, m.times, o.trains[target])
			return
		}
		if !counted {
			w.rest, counted = zeros(w.rest, w.Bins*o.stride), true
			w.delayCounter.Begin(kernel.Counts{Wide: w.rest, Stride: o.stride}, kernel.Add)
			w.recount(m.source, o.window, false, delayRange{0, m.scanned.least}, delayRange{m.scanned.most, forever})
			w.delayCounter.Finish()
		}
		for bin := range delays {
			delays[bin] += w.rest[bin*o.stride+target]
		}
	}
}

package engine

import (
	"iter"
	"sort"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// Window is spikes in time order, as blocks that are never empty and never
// change. Snapshots and views therefore share them freely.
type Window []snapshot.Block

// between yields the spikes with from <= t < to, a block at a time.
func (w Window) between(from, to int64) iter.Seq2[[]int64, []uint32] {
	return func(yield func([]int64, []uint32) bool) {
		first := sort.Search(len(w), func(i int) bool { return w[i].Time[len(w[i].Time)-1] >= from })
		for _, block := range w[first:] {
			if block.Time[0] >= to || from >= to {
				return
			}
			i, j := kernel.Search(block.Time, from), kernel.Search(block.Time, to)
			if i < j && !yield(block.Time[i:j], block.Unit[i:j]) {
				return
			}
		}
	}
}

// pieces yields the spikes, at most so many at a time.
func (w Window) pieces(size int) iter.Seq[snapshot.Block] {
	return func(yield func(snapshot.Block) bool) {
		for _, block := range w {
			for at := 0; at < len(block.Time); at += size {
				end := min(at+size, len(block.Time))
				if !yield(snapshot.Block{Time: block.Time[at:end], Unit: block.Unit[at:end]}) {
					return
				}
			}
		}
	}
}

// slide returns a new window, without the spikes before start and with fresh.
func (w Window) slide(start int64, fresh snapshot.Block) Window {
	next := make(Window, 0, len(w)+1)
	for times, units := range w.between(start, forever) {
		next = append(next, snapshot.Block{Time: times, Unit: units})
	}
	if len(fresh.Time) > 0 {
		next = append(next, fresh)
	}
	return next
}

// Sizes counts the spikes of each of so many units.
func (w Window) Sizes(units int) []int {
	sizes := make([]int, units)
	for _, block := range w {
		for _, unit := range block.Unit {
			sizes[unit]++
		}
	}
	return sizes
}

// Trains returns the spike times of each of so many units that is wanted.
func (w Window) Trains(units int, wanted func(unit uint32) bool) [][]int64 {
	trains := make([][]int64, units)
	for unit, size := range w.Sizes(units) {
		if size > 0 && wanted(uint32(unit)) {
			trains[unit] = make([]int64, 0, size)
		}
	}
	for _, block := range w {
		for i, unit := range block.Unit {
			if trains[unit] != nil {
				trains[unit] = append(trains[unit], block.Time[i])
			}
		}
	}
	return trains
}

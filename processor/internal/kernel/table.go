// Package kernel holds the loops that run for every spike and source, or for
// every bin and pair. Each has a portable form and, on amd64 and in part on
// arm64, vector forms with identical results.
package kernel

import (
	"math"
	"math/bits"
)

// binShift leaves 12 bits for a bin number.
const binShift = 52

// tablePadding lets vector code load a run of cells from any starting cell.
const tablePadding = 64

// Table finds a delay's bin with one load and no branch. It cuts time into cells
// so narrow that none holds two edges. A cell stores (bin+1)<<binShift less the
// delay at which that next bin begins, so adding the delay carries into the bin
// number exactly when the delay has reached the edge.
type Table struct {
	cells []uint64
	shift uint64
	// top is the last edge. Longer delays are clamped to it.
	top int64
	// short has the cells in 32 bits, with the bin from bit shortShift up, so that
	// a vector holds twice as many. It is nil if a cell is too long for that.
	short      []uint32
	shortShift uint64
}

// NewTable takes the bins' lower edges, ascending from 0; at most 4095.
func NewTable(edges []int64) *Table {
	narrowest := int64(math.MaxInt64)
	for b := 1; b < len(edges); b++ {
		if width := edges[b] - edges[b-1]; width > 0 {
			narrowest = min(narrowest, width)
		}
	}
	t := &Table{shift: uint64(min(bits.Len64(uint64(narrowest))-1, binShift)), top: edges[len(edges)-1]}
	t.cells = make([]uint64, t.top>>t.shift+1+tablePadding)
	// A vector's run of cells must span less than 2³² ns, too.
	if t.shortShift = uint64(32 - bits.Len(uint(max(len(edges), tablePadding)))); t.shift <= t.shortShift {
		t.short = make([]uint32, len(t.cells))
	}
	bin := 0
	for cell := range t.cells[:len(t.cells)-tablePadding] {
		start := uint64(cell) << t.shift
		for bin+1 < len(edges) && uint64(edges[bin+1]) <= start {
			bin++
		}
		next := start + 1<<t.shift
		if bin+1 < len(edges) {
			next = min(next, uint64(edges[bin+1]))
		}
		t.cells[cell] = uint64(bin+1)<<binShift - next
		if t.short != nil {
			t.short[cell] = uint32(uint64(bin+1)<<t.shortShift - next)
		}
	}
	return t
}

// Bin returns the bin of a delay that is not negative.
func (t *Table) Bin(delay int64) int {
	d := uint64(min(delay, t.top))
	return int((t.cells[d>>(t.shift&63)] + d) >> binShift)
}

package pairfit

import (
	"math"
	"sort"
)

const millisecond = 1e6

// Lags are in milliseconds, unless they are integers.
const (
	// Bins are fineBin wide out to fineReach, where sorters' faults and most
	// synapses lie, and 1 ms wide beyond. Every whole millisecond is a centre.
	fineBin, fineReach = 0.2, 6.5
	// tick divides every edge. Edges lie edgeShift late, clear of the lags that
	// common sample rates give, even with times printed to 10 µs.
	tick, edgeShift int64 = 100_000, 12_000
)

// Bins is the layout of a correlogram, with the shapes that are sought in it. It
// never changes.
type Bins struct {
	edges, centres []float64
	// zero is the bin of simultaneous spikes. Bins are symmetric about it.
	zero int
	// reach is the longest lag in nanoseconds, and binOf has each tick's bin.
	reach int64
	binOf []int16

	curvature []bend
	bands     [][3]float64
	dictionary
}

// NewBins returns the layout that finds delays up to longest, and expects them
// up to usual, in milliseconds.
func NewBins(usual, longest int) *Bins {
	// Beyond the longest delay there must be a baseline, and a few cycles of a rhythm.
	span := float64(max(longest+15, 40))
	b := &Bins{reach: int64((span + 0.5) * millisecond)}
	for ticks := -b.reach / tick; ticks < b.reach/tick; {
		edge, width := float64(ticks*tick)/millisecond, 1.0
		if math.Abs(edge+fineBin/2) < fineReach {
			width = fineBin
		}
		for range int(math.Round(width * millisecond / float64(tick))) {
			b.binOf, ticks = append(b.binOf, int16(len(b.edges))), ticks+1
		}
		b.edges, b.centres = append(b.edges, edge), append(b.centres, edge+width/2)
	}
	b.edges, b.zero = append(b.edges, span+0.5), len(b.centres)/2
	b.curvature, b.dictionary = b.bends(), b.shapes(float64(usual), float64(longest))
	b.bands = bandsOf(b.curvature)
	return b
}

// at returns the bin that holds a lag, or the nearest.
func (b *Bins) at(lag float64) int {
	return min(max(sort.SearchFloat64s(b.edges, lag)-1, 0), len(b.centres)-1)
}

// lattice places lags in bins. Where spike times are on a grid, it first rounds
// each lag to that grid, and a bin's exposure is the grid points in it. So no
// grid leaves a comb.
type lattice struct {
	*Bins
	// step is the grid in nanoseconds, or zero.
	step float64
}

// bin returns a lag's bin, or -1 if it is out of reach.
func (l lattice) bin(lag int64) int {
	if l.step > 0 {
		lag = int64(math.RoundToEven(float64(lag)/l.step) * l.step)
	}
	if ticks := uint64(lag+l.reach-edgeShift) / uint64(tick); ticks < uint64(len(l.binOf)) {
		return int(l.binOf[ticks])
	}
	return -1
}

// exposures fills widths with the milliseconds of lag that each bin counts.
func (l lattice) exposures(widths []float64) {
	for i := range widths {
		if widths[i] = l.edges[i+1] - l.edges[i]; l.step > 0 {
			points := func(edge float64) float64 { return math.Ceil((edge*millisecond + float64(edgeShift)) / l.step) }
			widths[i] = (points(l.edges[i+1]) - points(l.edges[i])) * l.step / millisecond
		}
	}
}

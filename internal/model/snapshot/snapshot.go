// Package snapshot is a processor's state as plain data: the hand-over between
// the processor, which does no I/O, and the checkpoint files.
package snapshot

import (
	"encoding/json"
	"sync/atomic"

	"github.com/spikelink/spikelink/message"
)

// State is everything that a processor needs to carry on. It shares memory with
// the running processor, so it is read-only, but safe to read from any goroutine.
type State struct {
	Rig string
	// Shard numbers this state among Shards; a whole processor is 0 of 1.
	Shard, Shards int
	// Recording, Seq and End describe the latest update; End is in nanoseconds.
	Recording string
	Seq       uint64
	End       int64
	// Progress holds the clocks and counters. Only the processor reads it.
	Progress json.RawMessage

	// Units is indexed by the unit numbers used below. An entry with an empty
	// label is a free slot.
	Units []Unit
	// Window holds the spikes that the histograms describe, in time order.
	// How they are split into blocks does not matter.
	Window []Block
	// Pending holds spikes that no update covers yet, in any order.
	Pending Block

	// A row has DelayBins of ACE's bins, then LagBins bins of 1 ms, the first
	// of them centred on FirstLagMS. LagBins is 0 for the ace method.
	DelayBins, LagBins, FirstLagMS int
	Rows                           []*Row

	// Announced lists the edges that have appeared and not yet vanished.
	Announced []message.Link
}

// Unit is one unit's moments and bin edges. Only sources with a row have more
// than a label and a count.
type Unit struct {
	Label  string
	Spikes int64
	// Mean and SD describe the window's inter-spike intervals, in nanoseconds.
	Mean, SD float64
	// CutMean and CutSD are the moments from which Edges were cut.
	CutMean, CutSD float64
	// Edges are the lower edges of the delay bins, in nanoseconds.
	Edges []int64
}

// Block is a run of spikes in columns.
type Block struct {
	Time []int64
	Unit []uint32
}

// Row is one source's histograms against every target. The count for a bin and
// a target is at bin*Stride+target, in Narrow or, when that is nil, in Wide.
// Targets from Stride up have no counts. The source's own column holds its
// intervals and its autocorrelation.
type Row struct {
	Source uint32
	Stride int
	Narrow []uint16
	Wide   []uint32
	// Readers, when set, counts the snapshots that share these counts. The
	// processor copies a row before it changes one that is still shared.
	Readers *atomic.Int32
}

// Release tells the processor that this row is no longer read, which saves it
// a copy. Release each row once it is written. A second call does nothing.
func (r *Row) Release() {
	if r.Readers != nil {
		r.Readers.Add(-1)
	}
	r.Narrow, r.Wide, r.Readers = nil, nil, nil
}

// Release releases every row.
func (s *State) Release() {
	for _, row := range s.Rows {
		row.Release()
	}
}

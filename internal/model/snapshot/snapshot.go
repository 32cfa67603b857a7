// Package snapshot is a processor's state as plain data: the hand-over between
// the processor, which does no I/O, and the checkpoint files.
package snapshot

import (
	"encoding/json"
	"slices"
	"sync/atomic"

	"github.com/spikelink/spikelink/internal/model/packed"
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
	// Departed holds spikes from before the window, which some Earlier rows still count.
	Departed []Block
	// History is equal in two states if one window slid on to the other, so that
	// they have the same spikes where they overlap. Nil says nothing.
	History *History
	// Pending holds spikes that no update covers yet, in any order.
	Pending Block

	// A row has DelayBins of ACE's bins, then LagBins bins of 1 ms, the first
	// of them centred on FirstLagMS. LagBins is 0 for the ace method.
	DelayBins, LagBins, FirstLagMS int
	// Rows may lack a source, which is then counted afresh.
	Rows []*Row

	// Announced lists the edges that have appeared and not yet vanished.
	Announced []message.Link
}

// History is known by its address. It has a size so that each has its own.
type History struct{ _ byte }

// Span is the times with From <= t < Until.
type Span struct {
	From  int64 `json:"from_ns"`
	Until int64 `json:"until_ns"`
}

// SpanOf returns the shortest span that holds blocks in time order.
func SpanOf(blocks []Block) (span Span) {
	found := false
	for _, block := range blocks {
		if len(block.Time) == 0 {
			continue
		}
		if !found {
			span.From, found = block.Time[0], true
		}
		span.Until = block.Time[len(block.Time)-1] + 1
	}
	return span
}

// Within returns the parts of blocks, in time order, that lie in the span. None is empty.
func (s Span) Within(blocks []Block) (parts []Block) {
	for _, block := range blocks {
		i, _ := slices.BinarySearch(block.Time, s.From)
		if j, _ := slices.BinarySearch(block.Time, s.Until); i < j {
			parts = append(parts, Block{Time: block.Time[i:j], Unit: block.Unit[i:j]})
		}
	}
	return parts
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

// Row is one source's histograms against every target. The source's own column
// holds its intervals and its autocorrelation.
type Row struct {
	Source uint32
	packed.Counts
	// Earlier, when set, is the window that the row counts in place of the state's,
	// and Edges are its delay bins as they were then.
	Earlier *Span
	Edges   []int64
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
	r.Counts, r.Readers = packed.Counts{}, nil
}

// Release releases every row.
func (s *State) Release() {
	for _, row := range s.Rows {
		row.Release()
	}
}

// Turns returns among how many successive checkpoints rows with so many counts
// in all are shared out. That bounds what each writes, and what it keeps shared.
func Turns(counts int64) int {
	if counts <= 8<<20 {
		return 1
	}
	return 8
}

package engine

import (
	"runtime"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// rowMemory is the bytes that so many places of the stored rows take.
type rowMemory struct{ places, bytes int64 }

func (e *Engine) measureRows() {
	e.rows = rowMemory{}
	for _, s := range e.sources {
		if s != nil {
			e.rows.places += int64(s.counts.Len())
			e.rows.bytes += s.counts.Bytes()
		}
	}
}

// Memory returns the most that the engine needs, in bytes, once it has so many
// more units and spikes. A count is taken to need one byte until it needs more.
func (e *Engine) Memory(moreUnits, moreSpikes int) int64 {
	const (
		// A spike is in the window, and in its source's train, which has room to grow.
		windowBytes, trainBytes = 12, 16
		tableBytes              = 16 << 10
		// A thread unpacks a row into narrow and wide counts, and may hold a spare.
		scratchBytes = 2 + 4 + 1
	)
	shards := int64(e.config.Shards)
	stride := int64(kernel.StrideFor(max(len(e.slots), e.Units()+moreUnits)))
	rows, rowPlaces := (int64(e.Units()+moreUnits)+shards-1)/shards, stride*int64(e.config.rowBins())
	counts := e.rows.bytes + max(rows*rowPlaces-e.rows.places, 0)
	// The rows that a checkpoint is writing may be copied.
	counts += counts / int64(snapshot.Turns(rows*rowPlaces))
	scratch := min(rows, int64(runtime.GOMAXPROCS(0))) * rowPlaces * scratchBytes
	spikes := (e.spikes + int64(moreSpikes)) * (windowBytes + trainBytes/shards)
	return counts + scratch + spikes + rows*(tableBytes+stride*e.config.Method.PairBytes())
}

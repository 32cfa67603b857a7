package engine

import "github.com/spikelink/spikelink/processor/internal/kernel"

// Memory returns the most that the engine needs, in bytes, once it has so many
// more units and spikes.
func (e *Engine) Memory(moreUnits, moreSpikes int) int64 {
	const (
		// Every row may be copied once while a checkpoint reads it.
		copies = 2
		// A spike is in the window, and in its source's train, which has room to grow.
		windowBytes, trainBytes = 12, 16
		tableBytes              = 12 << 10
	)
	shards := int64(e.config.Shards)
	stride := int64(kernel.StrideFor(max(len(e.slots), e.Units()+moreUnits)))
	rows := (int64(e.Units()+moreUnits) + shards - 1) / shards
	narrowRows := rows
	for _, s := range e.sources {
		if s != nil && s.counts.Wide != nil {
			narrowRows++
		}
	}
	spikes := e.spikes + int64(moreSpikes)
	bytes := copies*narrowRows*stride*int64(e.config.rowBins())*2 + rows*tableBytes + spikes*(windowBytes+trainBytes/shards)
	return bytes + rows*stride*e.config.Method.PairBytes()
}

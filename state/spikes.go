package state

import (
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

const rowsPerBatch = 1 << 16

func spikeFields(*snapshot.State, arrow.DataType) []arrow.Field {
	return []arrow.Field{{Name: "time_ns", Type: arrow.PrimitiveTypes.Int64}, {Name: "unit", Type: labelType}}
}

func (e *encoder) writeWindow(emit emitFunc) error { return e.writeSpikes(emit, e.state.Window...) }

func (e *encoder) writePending(emit emitFunc) error { return e.writeSpikes(emit, e.state.Pending) }

// writeSpikes makes batches of one size, however the blocks are cut.
func (e *encoder) writeSpikes(emit emitFunc, blocks ...snapshot.Block) error {
	var times []int64
	var codes []int32
	flush := func() error {
		if len(times) == 0 {
			return nil
		}
		err := emit(arrowfile.Numbers(times), e.labelColumn(codes))
		times, codes = times[:0], codes[:0]
		return err
	}
	for _, block := range blocks {
		for i, slot := range block.Unit {
			code, err := e.code(slot)
			times, codes = append(times, block.Time[i]), append(codes, code)
			if err == nil && len(times) == rowsPerBatch {
				err = flush()
			}
			if err != nil {
				return err
			}
		}
	}
	return flush()
}

func (d *decoder) readWindow(batch arrow.Record) error {
	var block snapshot.Block
	err := d.appendSpikes(&block, batch)
	d.state.Window = append(d.state.Window, block)
	return err
}

func (d *decoder) readPending(batch arrow.Record) error {
	return d.appendSpikes(&d.state.Pending, batch)
}

func (d *decoder) appendSpikes(block *snapshot.Block, batch arrow.Record) error {
	codes, err := d.codesOf(batch.Column(1))
	if err != nil {
		return err
	}
	block.Time = append(block.Time, valuesOf[int64](batch.Column(0))...)
	block.Unit = slices.Grow(block.Unit, len(codes))
	for _, code := range codes {
		block.Unit = append(block.Unit, uint32(d.slots[code]))
	}
	return nil
}

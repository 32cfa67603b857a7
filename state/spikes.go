package state

import (
	"errors"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

const rowsPerBatch = 1 << 16

func spikeFields(layout) []arrow.Field {
	return []arrow.Field{{Name: "time_ns", Type: arrow.PrimitiveTypes.Int64}, {Name: "unit", Type: labelType}}
}

func (e *encoder) writeWindow(emit emitFunc) error { return e.writeSpikes(emit, e.window...) }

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
	times, first := valuesOf[int64](batch.Column(0)), 0
	codes, slots := d.labelsOf(batch, 1)
	if from := d.manifest.WindowFrom; from != nil {
		first, _ = slices.BinarySearch(times, *from)
	}
	// Nothing is counted any more for a unit that has gone.
	if departed := appendKnown(snapshot.Block{}, times[:first], codes, slots); len(departed.Time) > 0 {
		d.state.Departed = append(d.state.Departed, departed)
	}
	block := appendKnown(snapshot.Block{}, times[first:], codes[first:], slots)
	if len(block.Time) < len(times)-first {
		return errUnknownUnit
	}
	if len(block.Time) > 0 {
		d.state.Window = append(d.state.Window, block)
	}
	return nil
}

func (d *decoder) readPending(batch arrow.Record) error {
	codes, slots := d.labelsOf(batch, 1)
	want := len(d.state.Pending.Time) + len(codes)
	if d.state.Pending = appendKnown(d.state.Pending, valuesOf[int64](batch.Column(0)), codes, slots); len(d.state.Pending.Time) < want {
		return errUnknownUnit
	}
	return nil
}

var errUnknownUnit = errors.New("it has a unit that units.arrow lacks")

func appendKnown(block snapshot.Block, times []int64, codes []int32, slots []int) snapshot.Block {
	block.Time, block.Unit = slices.Grow(block.Time, len(times)), slices.Grow(block.Unit, len(times))
	for i, t := range times {
		if slot := slots[codes[i]]; slot != gone {
			block.Time, block.Unit = append(block.Time, t), append(block.Unit, uint32(slot))
		}
	}
	return block
}

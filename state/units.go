package state

import (
	"errors"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/message"
)

const unitsPerBatch = 1024

func unitFields(*snapshot.State, arrow.DataType) []arrow.Field {
	return []arrow.Field{
		{Name: "unit", Type: arrow.BinaryTypes.String},
		{Name: "spikes", Type: arrow.PrimitiveTypes.Int64},
		{Name: "mean_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "sd_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "cut_mean_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "cut_sd_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "edges_ns", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64)},
		{Name: "slot", Type: arrow.PrimitiveTypes.Int32},
		{Name: "stride", Type: arrow.PrimitiveTypes.Int32},
	}
}

// maxStride bounds the padding that is kept. Past the last slot a row has no counts.
func maxStride(slots int) int { return (slots/32 + 16) * 64 }

func (e *encoder) writeUnits(emit emitFunc) error {
	strides := map[int]int{}
	for _, row := range e.state.Rows {
		strides[int(row.Source)] = min(row.Stride, maxStride(len(e.state.Units)))
	}
	b := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(unitFields(nil, nil), nil))
	for batch := range slices.Chunk(e.slots, unitsPerBatch) {
		for _, slot := range batch {
			unit := e.state.Units[slot]
			b.Field(0).(*array.StringBuilder).Append(unit.Label)
			b.Field(1).(*array.Int64Builder).Append(unit.Spikes)
			for i, moment := range []float64{unit.Mean, unit.SD, unit.CutMean, unit.CutSD} {
				b.Field(2 + i).(*array.Float64Builder).Append(moment)
			}
			edges := b.Field(6).(*array.ListBuilder)
			edges.Append(true)
			edges.ValueBuilder().(*array.Int64Builder).AppendValues(unit.Edges, nil)
			b.Field(7).(*array.Int32Builder).Append(int32(slot))
			b.Field(8).(*array.Int32Builder).Append(int32(strides[slot]))
		}
		if err := emit(b.NewRecord().Columns()...); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) readUnits(batch arrow.Record) error {
	moment := func(column, row int) float64 { return valuesOf[float64](batch.Column(column))[row] }
	edges := batch.Column(6).(*array.List)
	for i := range int(batch.NumRows()) {
		slot, stride := int(valuesOf[int32](batch.Column(7))[i]), int(valuesOf[int32](batch.Column(8))[i])
		if slot < 0 || slot >= len(d.state.Units) || len(d.slots) > 0 && slot <= d.slots[len(d.slots)-1] {
			return errors.New("its slots are out of order or out of range")
		}
		if stride < 0 || stride > maxStride(len(d.state.Units)) {
			return errors.New("a stride is out of range")
		}
		from, to := edges.ValueOffsets(i)
		d.state.Units[slot] = snapshot.Unit{
			Label:  textAt(batch.Column(0), i),
			Spikes: valuesOf[int64](batch.Column(1))[i],
			Mean:   moment(2, i), SD: moment(3, i), CutMean: moment(4, i), CutSD: moment(5, i),
			Edges: append([]int64(nil), valuesOf[int64](edges.ListValues())[from:to]...),
		}
		d.slots, d.strides = append(d.slots, slot), append(d.strides, stride)
	}
	return nil
}

func textAt(column arrow.Array, row int) string {
	return strings.Clone(column.(*array.String).Value(row))
}

// An announced edge can outlast its units, so its labels are plain strings.
func linkFields(*snapshot.State, arrow.DataType) []arrow.Field {
	return []arrow.Field{{Name: "source", Type: arrow.BinaryTypes.String}, {Name: "target", Type: arrow.BinaryTypes.String}}
}

func (e *encoder) writeAnnounced(emit emitFunc) error {
	for links := range slices.Chunk(e.state.Announced, rowsPerBatch) {
		sources, targets := make([]string, len(links)), make([]string, len(links))
		for i, link := range links {
			sources[i], targets[i] = link.Source, link.Target
		}
		if err := emit(arrowfile.Strings(sources), arrowfile.Strings(targets)); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) readAnnounced(batch arrow.Record) error {
	for i := range int(batch.NumRows()) {
		d.state.Announced = append(d.state.Announced, message.Link{Source: textAt(batch.Column(0), i), Target: textAt(batch.Column(1), i)})
	}
	return nil
}

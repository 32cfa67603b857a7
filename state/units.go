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

func unitFields(l layout) []arrow.Field {
	fields := []arrow.Field{
		{Name: "unit", Type: arrow.BinaryTypes.String},
		{Name: "spikes", Type: arrow.PrimitiveTypes.Int64},
		{Name: "mean_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "sd_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "cut_mean_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "cut_sd_ns", Type: arrow.PrimitiveTypes.Float64},
		{Name: "edges_ns", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64)},
		{Name: "slot", Type: arrow.PrimitiveTypes.Int32},
	}
	if l.format == 1 {
		fields = append(fields, arrow.Field{Name: "stride", Type: arrow.PrimitiveTypes.Int32})
	}
	return fields
}

func (e *encoder) writeUnits(emit emitFunc) error {
	b := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(unitFields(e.layout()), nil))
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
		slot := int(valuesOf[int32](batch.Column(7))[i])
		if slot < d.nextSlot || slot >= len(d.state.Units) {
			return errors.New("its slots are out of order or out of range")
		}
		d.state.Units[slot] = snapshot.Unit{
			Label:  textAt(batch.Column(0), i),
			Spikes: valuesOf[int64](batch.Column(1))[i],
			Mean:   moment(2, i), SD: moment(3, i), CutMean: moment(4, i), CutSD: moment(5, i),
			Edges: listAt(edges, i),
		}
		d.slots[d.state.Units[slot].Label], d.nextSlot = slot, slot+1
	}
	return nil
}

func listAt(column *array.List, row int) []int64 {
	from, to := column.ValueOffsets(row)
	return append([]int64(nil), valuesOf[int64](column.ListValues())[from:to]...)
}

func textAt(column arrow.Array, row int) string {
	return strings.Clone(column.(*array.String).Value(row))
}

// An announced edge can outlast its units, so its labels are plain strings.
func linkFields(layout) []arrow.Field {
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

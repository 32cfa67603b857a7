package state

import (
	"errors"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/model/packed"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// A batch of pairs is one source against every unit. In memory a source's counts
// lie bin by bin, and in the file pair by pair, so each row is transposed.

type counter interface{ uint16 | uint32 }

// histogram is a column of counts, and the bins of a row that it holds.
type histogram struct {
	name        string
	first, bins int
}

func histograms(delayBins, lagBins int) []histogram {
	all := []histogram{{"delay_counts", 0, delayBins}, {"lag_counts", delayBins, lagBins}}
	return slices.DeleteFunc(all, func(h histogram) bool { return h.bins == 0 })
}

func pairFields(l layout) []arrow.Field {
	fields := []arrow.Field{{Name: "source", Type: labelType}, {Name: "target", Type: labelType}}
	for _, h := range histograms(l.delayBins, l.lagBins) {
		fields = append(fields, arrow.Field{Name: h.name, Type: arrow.FixedSizeListOf(int32(h.bins), l.count)})
	}
	if l.format > 1 {
		// The file may outlast these edges in units.arrow.
		fields = append(fields, arrow.Field{Name: "edges_ns", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64)})
	}
	return fields
}

// countType is the narrowest type that holds every count.
func countType(rows []*snapshot.Row) arrow.DataType {
	if slices.ContainsFunc(rows, func(row *snapshot.Row) bool { return needsWide(row.Wide) }) {
		return arrow.PrimitiveTypes.Uint32
	}
	return arrow.PrimitiveTypes.Uint16
}

func needsWide(counts []uint32) bool { return len(counts) > 0 && slices.Max(counts) > math.MaxUint16 }

func (e *encoder) writePairs(emit emitFunc) error {
	if countType(e.rows).ID() == arrow.UINT32 {
		return writeRows[uint32](e, emit)
	}
	return writeRows[uint16](e, emit)
}

func writeRows[T counter](e *encoder, emit emitFunc) error {
	units, stride, bins := len(e.slots), len(e.state.Units), e.state.DelayBins+e.state.LagBins
	sources, targets, unpacked := make([]int32, units), make([]int32, units), make([]T, bins*stride)
	for i := range targets {
		targets[i] = int32(i)
	}
	// The columns share these buffers, which each row fills anew.
	columns, parts := []arrow.Array{e.labelColumn(sources), e.labelColumn(targets)}, histograms(e.state.DelayBins, e.state.LagBins)
	counts := make([][]T, len(parts))
	for i, h := range parts {
		counts[i] = make([]T, units*h.bins)
		columns = append(columns, arrowfile.FixedSizeLists(counts[i], h.bins))
	}
	for _, row := range e.rows {
		source, err := e.code(row.Source)
		if err != nil {
			return err
		}
		if row.Len() == 0 || row.Len() < row.Stride*bins {
			return errors.New("a row is shorter than its bins, or was released already")
		}
		packed.Unpack(unpacked, stride, row.Counts)
		row.Release()
		for i := range sources {
			sources[i] = source
		}
		for i, h := range parts {
			toPairs(counts[i], unpacked[h.first*stride:], stride, h.bins, e.slots)
		}
		if err := emit(append(columns, edgesColumn(units, int(source), e.state.Units[row.Source].Edges))...); err != nil {
			return err
		}
	}
	return nil
}

// edgesColumn has the edges in one of its rows, and empty lists in the others.
func edgesColumn(rows, at int, edges []int64) arrow.Array {
	b := array.NewListBuilder(memory.DefaultAllocator, arrow.PrimitiveTypes.Int64)
	b.Reserve(rows)
	b.AppendEmptyValues(at + 1)
	b.ValueBuilder().(*array.Int64Builder).AppendValues(edges, nil)
	b.AppendEmptyValues(rows - at - 1)
	return b.NewArray()
}

// tile is how many targets are transposed together, so that their pairs stay in the cache.
const tile = 64

// toPairs fills pairs with the counts of the targets in slots.
func toPairs[T counter](pairs, row []T, stride, bins int, slots []int) {
	for targets := range slices.Chunk(slots, tile) {
		for bin := range bins {
			from, to := row[bin*stride:][:stride], pairs[bin:]
			for i, slot := range targets {
				to[i*bins] = from[slot]
			}
		}
		pairs = pairs[len(targets)*bins:]
	}
}

// toRow is the inverse of toPairs.
func toRow[R, T counter](row []R, pairs []T, stride, bins int, slots []int) {
	for targets := range slices.Chunk(slots, tile) {
		for bin := range bins {
			from, to := pairs[bin:], row[bin*stride:][:stride]
			for i, slot := range targets {
				if slot != gone {
					to[slot] = R(from[i*bins])
				}
			}
		}
		pairs = pairs[len(targets)*bins:]
	}
}

func (d *decoder) readPairs(batch arrow.Record) error {
	source, targets, err := d.sourceOf(batch)
	if err != nil || targets[source] == gone || d.hasRow[targets[source]] {
		return err
	}
	row, parts := &snapshot.Row{Source: uint32(targets[source]), Earlier: d.file.Earlier}, histograms(d.state.DelayBins, d.state.LagBins)
	var counts []arrow.Array
	wide := false
	for _, column := range batch.Columns()[2:][:len(parts)] {
		values := column.(*array.FixedSizeList).ListValues()
		counts = append(counts, values)
		wide = wide || values.DataType().ID() == arrow.UINT32 && needsWide(valuesOf[uint32](values))
	}
	stride := len(d.state.Units)
	if size := stride * (d.state.DelayBins + d.state.LagBins); wide {
		row.Counts = packed.Counts{Stride: stride, Wide: fillRow(make([]uint32, size), stride, parts, counts, targets)}
	} else {
		d.narrow = append(d.narrow[:0], make([]uint16, size)...)
		row.Counts = d.packer.Pack(fillRow(d.narrow, stride, parts, counts, targets), stride, packed.Counts{})
	}
	if edges, ok := batch.Column(int(batch.NumCols()) - 1).(*array.List); ok && row.Earlier != nil {
		row.Edges = listAt(edges, source)
	}
	d.state.Rows, d.hasRow[targets[source]] = append(d.state.Rows, row), true
	return nil
}

// sourceOf returns the slot of each row's target, and the row whose target is the source.
func (d *decoder) sourceOf(batch arrow.Record) (source int, slots []int, err error) {
	sources, sourceSlots := d.labelsOf(batch, 0)
	targets, slots := d.labelsOf(batch, 1)
	whole := len(targets) > 0 && len(targets) == len(slots) && slices.Equal(slots, sourceSlots)
	for i, target := range targets {
		whole = whole && int(target) == i && sources[i] == sources[0]
	}
	if !whole || d.file.Earlier == nil && (len(slots) != len(d.slots) || slices.Contains(slots, gone)) {
		return 0, nil, errors.New("a batch is not one source against every unit")
	}
	return int(sources[0]), slots, nil
}

func fillRow[R counter](row []R, stride int, parts []histogram, counts []arrow.Array, slots []int) []R {
	for i, h := range parts {
		if counts[i].DataType().ID() == arrow.UINT32 {
			toRow(row[h.first*stride:], valuesOf[uint32](counts[i]), stride, h.bins, slots)
		} else {
			toRow(row[h.first*stride:], valuesOf[uint16](counts[i]), stride, h.bins, slots)
		}
	}
	return row
}

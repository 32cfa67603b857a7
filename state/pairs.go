package state

import (
	"errors"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// A batch of pairs.arrow is one source against every unit. In memory a source's
// counts lie bin by bin, and in the file pair by pair, so each row is transposed.

type counter interface{ uint16 | uint32 }

// histogram is a column of counts, and the bins of a row that it holds.
type histogram struct {
	name        string
	first, bins int
}

func histograms(s *snapshot.State) []histogram {
	all := []histogram{{"delay_counts", 0, s.DelayBins}, {"lag_counts", s.DelayBins, s.LagBins}}
	return slices.DeleteFunc(all, func(h histogram) bool { return h.bins == 0 })
}

func pairFields(s *snapshot.State, count arrow.DataType) []arrow.Field {
	fields := []arrow.Field{{Name: "source", Type: labelType}, {Name: "target", Type: labelType}}
	for _, h := range histograms(s) {
		fields = append(fields, arrow.Field{Name: h.name, Type: arrow.FixedSizeListOf(int32(h.bins), count)})
	}
	return fields
}

// countType is the narrowest type that holds every count.
func countType(rows []*snapshot.Row) arrow.DataType {
	if slices.ContainsFunc(rows, func(row *snapshot.Row) bool { return row.Narrow == nil && needsWide(row.Wide) }) {
		return arrow.PrimitiveTypes.Uint32
	}
	return arrow.PrimitiveTypes.Uint16
}

func needsWide(counts []uint32) bool { return len(counts) > 0 && slices.Max(counts) > math.MaxUint16 }

func (e *encoder) writePairs(emit emitFunc) error {
	if e.count.ID() == arrow.UINT32 {
		return writeRows[uint32](e, emit)
	}
	return writeRows[uint16](e, emit)
}

func writeRows[T counter](e *encoder, emit emitFunc) error {
	units, parts := len(e.slots), histograms(e.state)
	sources, targets := make([]int32, units), make([]int32, units)
	for i := range targets {
		targets[i] = int32(i)
	}
	// The columns share these buffers, which each row fills anew.
	columns := []arrow.Array{e.labelColumn(sources), e.labelColumn(targets)}
	counts := make([][]T, len(parts))
	for i, h := range parts {
		counts[i] = make([]T, units*h.bins)
		columns = append(columns, arrowfile.FixedSizeLists(counts[i], h.bins))
	}
	for _, row := range e.state.Rows {
		source, err := e.code(row.Source)
		if err != nil {
			return err
		}
		if max(len(row.Narrow), len(row.Wide)) < row.Stride*(e.state.DelayBins+e.state.LagBins) {
			return errors.New("a row is shorter than its bins, or was released already")
		}
		for i := range sources {
			sources[i] = source
		}
		for i, h := range parts {
			if row.Narrow != nil {
				toPairs(counts[i], row.Narrow[h.first*row.Stride:], row.Stride, h.bins, e.slots)
			} else {
				toPairs(counts[i], row.Wide[h.first*row.Stride:], row.Stride, h.bins, e.slots)
			}
		}
		row.Release()
		if err := emit(columns...); err != nil {
			return err
		}
	}
	return nil
}

// tile is how many targets are transposed together, so that their pairs stay in the cache.
const tile = 64

// toPairs fills pairs with the counts of the targets in slots, which is sorted.
func toPairs[T, R counter](pairs []T, row []R, stride, bins int, slots []int) {
	counted, _ := slices.BinarySearch(slots, stride)
	clear(pairs[counted*bins:])
	for targets := range slices.Chunk(slots[:counted], tile) {
		for bin := range bins {
			from, to := row[bin*stride:][:stride], pairs[bin:]
			for i, slot := range targets {
				to[i*bins] = T(from[slot])
			}
		}
		pairs = pairs[len(targets)*bins:]
	}
}

// toRow is the inverse of toPairs.
func toRow[R, T counter](row []R, pairs []T, stride, bins int, slots []int) {
	counted, _ := slices.BinarySearch(slots, stride)
	for targets := range slices.Chunk(slots[:counted], tile) {
		for bin := range bins {
			from, to := pairs[bin:], row[bin*stride:][:stride]
			for i, slot := range targets {
				to[slot] = R(from[i*bins])
			}
		}
		pairs = pairs[len(targets)*bins:]
	}
}

func (d *decoder) readPairs(batch arrow.Record) error {
	source, err := d.sourceOf(batch)
	if err != nil {
		return err
	}
	row := &snapshot.Row{Source: uint32(d.slots[source]), Stride: d.strides[source]}
	var counts []arrow.Array
	wide := false
	for _, column := range batch.Columns()[2:] {
		values := column.(*array.FixedSizeList).ListValues()
		counts = append(counts, values)
		wide = wide || values.DataType().ID() == arrow.UINT32 && needsWide(valuesOf[uint32](values))
	}
	if wide {
		row.Wide = readRow[uint32](d, counts, row.Stride)
	} else {
		row.Narrow = readRow[uint16](d, counts, row.Stride)
	}
	d.state.Rows = append(d.state.Rows, row)
	return nil
}

func (d *decoder) sourceOf(batch arrow.Record) (int32, error) {
	sources, err := d.codesOf(batch.Column(0))
	if err != nil {
		return 0, err
	}
	targets, err := d.codesOf(batch.Column(1))
	if err != nil {
		return 0, err
	}
	whole := len(targets) > 0 && len(targets) == len(d.slots) && len(d.state.Rows) < len(d.slots)
	for i, target := range targets {
		whole = whole && int(target) == i && sources[i] == sources[0]
	}
	if !whole {
		return 0, errors.New("a batch is not one source against every unit")
	}
	return sources[0], nil
}

func readRow[R counter](d *decoder, counts []arrow.Array, stride int) []R {
	row := make([]R, stride*(d.state.DelayBins+d.state.LagBins))
	for i, h := range histograms(d.state) {
		if counts[i].DataType().ID() == arrow.UINT32 {
			toRow(row[h.first*stride:], valuesOf[uint32](counts[i]), stride, h.bins, d.slots)
		} else {
			toRow(row[h.first*stride:], valuesOf[uint16](counts[i]), stride, h.bins, d.slots)
		}
	}
	return row
}

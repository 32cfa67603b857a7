// Package arrowspikes turns Arrow columns, of whatever type pyarrow, pandas or
// polars gave them, into the Unit and Time columns of a message.Batch. It marks
// missing values and leaves the verdict on them to its caller: a message is
// refused for one, and a file only counts it.
package arrowspikes

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"unsafe"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/model/label"
)

// NoUnit stands for a null or NaN unit.
const NoUnit = math.MaxUint32

// AppendUnits appends each row's index in labels. The column holds integers,
// whole floats, text, or a dictionary of these: 3, 3.0 and "3" are one unit.
func AppendUnits(units []uint32, column arrow.Array, labels *label.Table) ([]uint32, error) {
	unitAt, err := unitReader(column, labels)
	if err != nil {
		return nil, err
	}
	units = slices.Grow(units, column.Len())
	hasNulls := column.NullN() > 0
	for row := range column.Len() {
		unit := uint32(NoUnit)
		if !hasNulls || column.IsValid(row) {
			if unit, err = unitAt(row); err != nil {
				return nil, err
			}
		}
		units = append(units, unit)
	}
	return units, nil
}

type unitFunc func(row int) (uint32, error)

func unitReader(column arrow.Array, labels *label.Table) (unitFunc, error) {
	switch column := column.(type) {
	case *array.Null:
		return func(int) (uint32, error) { return NoUnit, nil }, nil
	case *array.Dictionary:
		return dictionaryReader(column, labels)
	case *array.Uint64:
		return func(row int) (uint32, error) {
			var digits [20]byte
			return labels.Text(strconv.AppendUint(digits[:0], column.Value(row), 10))
		}, nil
	}
	if at := integers(column); at != nil {
		return func(row int) (uint32, error) { return labels.Number(at(row)) }, nil
	}
	if at := floats(column); at != nil {
		return func(row int) (uint32, error) { return floatUnit(at(row), labels) }, nil
	}
	if at := Texts(column); at != nil {
		return func(row int) (uint32, error) {
			// Text only reads its argument, so this view of the string is safe.
			text := at(row)
			return labels.Text(unsafe.Slice(unsafe.StringData(text), len(text)))
		}, nil
	}
	return nil, fmt.Errorf("units are of type %s: they must be integers or strings", column.DataType())
}

func floatUnit(id float64, labels *label.Table) (uint32, error) {
	if math.IsNaN(id) {
		return NoUnit, nil
	}
	if id != math.Trunc(id) || math.Abs(id) > 1<<53 {
		return 0, fmt.Errorf("unit %v is not an integer or a string", id)
	}
	return labels.Number(int64(id))
}

// dictionaryReader adds only the entries that rows use.
func dictionaryReader(column *array.Dictionary, labels *label.Table) (unitFunc, error) {
	values := column.Dictionary()
	valueAt, err := unitReader(values, labels)
	if err != nil {
		return nil, err
	}
	// Each entry's unit plus 1. It is no longer than the batch, so that many
	// short batches of one long dictionary stay cheap.
	known := make([]uint32, min(values.Len(), column.Len()))
	return func(row int) (uint32, error) {
		entry := column.GetValueIndex(row)
		if entry < len(known) && known[entry] != 0 {
			return known[entry] - 1, nil
		}
		if values.IsNull(entry) {
			return NoUnit, nil
		}
		unit, err := valueAt(entry)
		if entry < len(known) {
			known[entry] = unit + 1
		}
		return unit, err
	}, nil
}

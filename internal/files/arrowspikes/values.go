package arrowspikes

import (
	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
)

// Texts returns a reader of a column's rows, or nil if it holds no text. A null
// reads as "". The strings share the column's memory.
func Texts(column arrow.Array) func(row int) string {
	var at func(int) string
	switch column := column.(type) {
	case *array.Dictionary:
		if valueAt := Texts(column.Dictionary()); valueAt != nil {
			at = func(row int) string { return valueAt(column.GetValueIndex(row)) }
		}
	case interface{ Value(int) string }:
		at = column.Value
	case interface{ ValueString(int) string }:
		at = column.ValueString
	}
	if at == nil || column.NullN() == 0 {
		return at
	}
	return func(row int) string {
		if column.IsNull(row) {
			return ""
		}
		return at(row)
	}
}

// Numbers returns a reader of a column's rows, or nil if it holds no numbers.
// What a null reads as is undefined.
func Numbers(column arrow.Array) func(row int) float64 {
	if at := integers(column); at != nil {
		return func(row int) float64 { return float64(at(row)) }
	}
	if column, ok := column.(*array.Uint64); ok {
		return func(row int) float64 { return float64(column.Value(row)) }
	}
	return floats(column)
}

// integers reads every integer type that fits an int64.
func integers(column arrow.Array) func(row int) int64 {
	switch column := column.(type) {
	case *array.Int8:
		return widened(column.Int8Values())
	case *array.Int16:
		return widened(column.Int16Values())
	case *array.Int32:
		return widened(column.Int32Values())
	case *array.Int64:
		return widened(column.Int64Values())
	case *array.Uint8:
		return widened(column.Uint8Values())
	case *array.Uint16:
		return widened(column.Uint16Values())
	case *array.Uint32:
		return widened(column.Uint32Values())
	}
	return nil
}

func widened[T ~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32](values []T) func(int) int64 {
	return func(row int) int64 { return int64(values[row]) }
}

func floats(column arrow.Array) func(row int) float64 {
	switch column := column.(type) {
	case *array.Float32:
		return func(row int) float64 { return float64(column.Value(row)) }
	case *array.Float64:
		return column.Value
	case *array.Decimal128:
		scale := column.DataType().(*arrow.Decimal128Type).Scale
		if -38 <= scale && scale <= 38 {
			return func(row int) float64 { return column.Value(row).ToFloat64(scale) }
		}
	}
	return nil
}

package arrowspikes

import (
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/model/nanos"
)

// NoTime stands for a time that is null, NaN or out of range.
const NoTime = math.MinInt64

// Clock says what a column of plain numbers counts.
type Clock struct {
	// Scale is the nanoseconds in one count, a power of ten. Zero means samples.
	Scale int64
	// Rate is the samples in one second.
	Rate float64
}

// Seconds is the clock of a column named time.
var Seconds = Clock{Scale: 1e9}

// OwnClock returns the clock that a duration or timestamp type states.
func OwnClock(dataType arrow.DataType) (Clock, bool) {
	if temporal, ok := dataType.(arrow.TemporalWithUnit); ok {
		return Clock{Scale: int64(temporal.TimeUnit().Multiplier())}, true
	}
	return Clock{}, false
}

// AppendTimes appends each row's time in nanoseconds. A column whose type has
// a clock of its own is read by that one.
func AppendTimes(times []int64, column arrow.Array, clock Clock) ([]int64, error) {
	if own, ok := OwnClock(column.DataType()); ok {
		clock = own
	}
	timeAt, err := timeReader(column, clock)
	if err != nil {
		return nil, err
	}
	times = slices.Grow(times, column.Len())
	hasNulls := column.NullN() > 0
	for row := range column.Len() {
		t, ok := int64(0), !hasNulls || column.IsValid(row)
		if ok {
			t, ok = timeAt(row)
		}
		if !ok {
			t = NoTime
		}
		times = append(times, t)
	}
	return times, nil
}

func timeReader(column arrow.Array, clock Clock) (func(row int) (int64, bool), error) {
	counts := integers(column)
	switch column := column.(type) {
	case *array.Null:
		return func(int) (int64, bool) { return 0, false }, nil
	case *array.Duration:
		counts = widened(column.DurationValues())
	case *array.Timestamp:
		counts = widened(column.TimestampValues())
	case *array.Uint64:
		return func(row int) (int64, bool) {
			t, ok := clock.fromInt(int64(column.Value(row)))
			return t, ok && column.Value(row) <= math.MaxInt64
		}, nil
	}
	if counts != nil {
		return func(row int) (int64, bool) { return clock.fromInt(counts(row)) }, nil
	}
	if at := floats(column); at != nil {
		return func(row int) (int64, bool) { return clock.fromFloat(at(row)) }, nil
	}
	return nil, fmt.Errorf("times are of type %s: they must be numbers, durations or timestamps", column.DataType())
}

func (c Clock) fromInt(count int64) (int64, bool) {
	switch {
	case c.Scale == 1 || c.Scale == 0 && c.Rate == 1e9:
		return count, -nanos.Max < count && count < nanos.Max
	case c.Scale == 0:
		return nanos.FromSample(count, c.Rate)
	}
	limit := nanos.Max / c.Scale
	return count * c.Scale, -limit < count && count < limit
}

func (c Clock) fromFloat(count float64) (int64, bool) {
	switch {
	case c.Scale != 0:
		return nanos.FromFloat(count, c.Scale)
	case count == math.Trunc(count) && math.Abs(count) < 1<<62:
		return c.fromInt(int64(count))
	}
	return nanos.FromSeconds(count / c.Rate)
}

package npy

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Optional returns a file that only adds to what is known of units. It returns
// nil if there is none, and with a warning if it cannot be read.
func Optional(path string, b *format.Builder) *arrays.Array {
	if !format.Exists(path) || format.IsFolder(path) {
		return nil
	}
	b.Used(path)
	view, err := View(path)
	if err != nil {
		b.Warnf("some units may lack a position: %v", err)
	}
	return view
}

// Points returns the rows of an N × 2 or N × 3 array as x and y, or nil.
func Points(a *arrays.Array) (points [][2]float64) {
	if !a.Is(arrays.Numbers) || len(a.Shape) != 2 || a.Shape[1] < 2 {
		return nil
	}
	for i, value := range a.Floats() {
		if points == nil {
			points = make([][2]float64, a.Shape[0])
		}
		if axis := a.Index(i, 1); axis < 2 {
			points[a.Index(i, 0)][axis] = value
		}
	}
	return points
}

// Mean is an average in the making, which passes over NaN.
type Mean struct{ sum, n float64 }

// Add adds a value.
func (m *Mean) Add(value float64) {
	if !math.IsNaN(value) {
		m.sum, m.n = m.sum+value, m.n+1
	}
}

// Value is NaN if nothing was added.
func (m Mean) Value() float64 { return m.sum / m.n }

// EachOfUnits hands over the values of an array that has a row for each spike,
// with the unit that the file at unitsPath gives that spike.
func EachOfUnits(values *arrays.Array, unitsPath string, b *format.Builder, use func(unit uint32, column int, v arrays.Value)) error {
	var ids *Array
	var id *Field
	var problem error
	var unit uint32
	last := math.MaxInt
	defer func() {
		if ids != nil {
			ids.Close()
		}
	}()
	if len(values.Shape) == 0 {
		return fmt.Errorf("%s has no row for each spike", values.Name)
	}
	rows, width := values.Shape[0], values.Len()/max(values.Shape[0], 1)
	err := values.Each(func(position int, v arrays.Value) {
		row, column := position/width, position%width
		if values.ColumnMajor {
			row, column = position%rows, position/rows
		}
		if row < last && problem == nil {
			if ids != nil {
				ids.Close()
			}
			ids, id, problem = openIDs(unitsPath, rows, values.Name)
		}
		if problem != nil {
			return
		}
		if row != last && ids.Next() {
			number, _ := ids.Int(id)
			unit = b.NumberedUnit(number)
		}
		last = row
		use(unit, column, v)
	})
	return cmp.Or(problem, err)
}

func openIDs(path string, rows int, beside string) (*Array, *Field, error) {
	ids, err := Open(path)
	if err != nil {
		return nil, nil, err
	} else if ids.Len != int64(rows) {
		return ids, nil, fmt.Errorf("%s has %d rows for %d spikes", beside, rows, ids.Len)
	}
	id, err := ids.Numbers("")
	return ids, id, err
}

package npy

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// ReadSpikes adds the spikes of two files: one of times, and one of their units.
func ReadSpikes(timesPath, unitsPath string, clock format.Clock, b *format.Builder) error {
	b.Used(timesPath, unitsPath)
	times, err := Open(timesPath)
	if err != nil {
		return err
	}
	defer times.Close()
	units, err := Open(unitsPath)
	if err != nil {
		return err
	}
	defer units.Close()
	return AddSpikes(times, units, clock, b)
}

// AddSpikes is ReadSpikes for arrays that are open.
func AddSpikes(times, units *Array, clock format.Clock, b *format.Builder) error {
	if times.Len != units.Len {
		return fmt.Errorf("%s has %d times, but %s has %d units", times.Name, times.Len, filepath.Base(units.Name), units.Len)
	}
	if err := b.Expect(times.Len); err != nil {
		return err
	}
	time, err := times.Numbers("")
	if err != nil {
		return err
	}
	unit, err := units.Field("")
	if err != nil {
		return err
	}
	var named label.Spellings
	for times.Next() && units.Next() {
		var index uint32
		if unit.isText() {
			index, _ = named.Unit(units.value(unit), func() (uint32, error) { return b.Unit(units.Label(unit)), nil })
		} else if id, whole := units.Int(unit); whole {
			index = b.NumberedUnit(id)
		} else {
			return fmt.Errorf("%s: the unit %s is not a whole number", units.Name, units.Label(unit))
		}
		times.Add(time, index, clock, b)
	}
	return cmp.Or(times.Err(), units.Err())
}

// Add adds a spike at the time in the present row.
func (a *Array) Add(time *Field, unit uint32, clock format.Clock, b *format.Builder) {
	b.AddValue(unit, a.Value(time), clock)
}

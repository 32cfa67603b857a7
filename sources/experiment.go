package sources

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/marks"
	"github.com/spikelink/spikelink/sources/internal/nwb"
)

// UnitInfo is where a unit lies, in µm, and what it is.
type UnitInfo = unitinfo.Info

// Info returns what is known of the unit Labels[unit].
func (r *Recording) Info(unit int) UnitInfo {
	if unit >= len(r.units) {
		return UnitInfo{}
	}
	return r.units[unit].Info
}

// addUnitInfo lays the user's table over what the recording's own files say.
func (r *Recording) addUnitInfo(path string) error {
	// Some converters fill the columns that they must have with one value.
	if first := r.Info(0); len(r.units) > 1 && first.X == 0 && first.Y == 0 &&
		!slices.ContainsFunc(r.units, func(u format.Unit) bool { return u.Info.X != 0 || u.Info.Y != 0 }) {
		for i := range r.units {
			r.units[i].Info.Placed = false
		}
	}
	if path == "" {
		return nil
	}
	table, err := unitinfo.Read(path)
	if err != nil {
		return fmt.Errorf("--unit-info: %w", err)
	}
	r.Files = append(r.Files, path)
	var absent []string
	for i := range r.units {
		unit := &r.units[i]
		given, listed := table[unit.Label]
		if unit.Info = unit.Info.With(given); given.Label != "" {
			unit.SetQuality(given.Label)
		}
		if !listed {
			absent = append(absent, unit.Label)
		}
	}
	if len(absent) == len(r.units) {
		var named []string
		for name := range table {
			named = append(named, name)
		}
		slices.SortFunc(named, label.Compare)
		return fmt.Errorf("--unit-info: %s names no unit of the recording: it has %s, and the recording %s", path, cmp.Or(format.List(named), "none"), format.List(absent))
	} else if len(absent) > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%s has no row for %s: %s", path, format.Count(len(absent), "unit"), format.List(absent)))
	}
	return nil
}

// addMarks reads the events and epochs that options name, in place of the recording's own.
func (r *Recording) addMarks(options Options) (err error) {
	reader := marks.Reader{SampleRate: cmp.Or(options.SampleRate, r.SampleRate), First: r.Time[0], Last: r.Time[r.Len()-1]}
	if r.Format == nwb.Format.Name {
		reader.NWB = r.Path
	}
	if options.Events != "" {
		r.Events, err = reader.Events(options.Events)
	}
	if options.Epochs != "" && err == nil {
		r.Epochs, err = reader.Epochs(options.Epochs)
	}
	r.Files, r.Warnings = append(r.Files, reader.Files...), append(r.Warnings, reader.Warnings...)
	return err
}

func inOrder(all []message.Mark) []message.Mark {
	slices.SortStableFunc(all, func(a, b message.Mark) int { return cmp.Compare(a.Time, b.Time) })
	return all
}

package unittext

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// openWithAmplitudes opens a table of one unit's times, beside their amplitudes or
// trials, and returns the column of the times. Unless forced, it refuses one that
// may have a column of units.
func openWithAmplitudes(file string, forced bool) (*textfile.Table, int, error) {
	table, err := textfile.OpenTable(file, isHeader)
	if err != nil {
		return nil, 0, err
	}
	time := max(columns.TimeRole.First(table.Header), 0)
	fits := isHeader(table.Header) && columns.UnitRole.First(table.Header) < 0 || table.Header == nil && table.Width() > 1 && isRising(table.Sample(0))
	for column := range table.Width() {
		switch cells := table.Sample(column); {
		case column == time || forced:
		case table.Header == nil:
			// Another unit's times rise, perhaps under its number.
			isTrain := isRising(cells) || len(cells) > 2 && isRising(cells[1:])
			fits = fits && (columns.AreAmplitudes(file, cells) || columns.ContentOf(cells) == columns.Fractions && !isTrain)
		case table.Header[column] != "" && besideTimes.First(table.Header[column:column+1]) < 0:
			alike := len(cells) > 2 && len(slices.CompactFunc(slices.Clone(cells), bytes.Equal)) == 1 && !textfile.IsNumber(cells[0])
			fits = fits && (alike || slices.Contains([]columns.Content{columns.Unusable, columns.Fractions}, columns.ContentOf(cells)))
		}
	}
	if fits && (table.Header != nil || table.Width() <= mostColumns) {
		return table, time, nil
	}
	table.Close()
	return nil, 0, errors.New("it is not a table of times and amplitudes")
}

// mostColumns is the widest table with no header that is taken for one unit's.
const mostColumns = 4

var besideTimes = slices.Concat(columns.AmplitudeRole, columns.TrialRole)

func isHeader(names []string) bool {
	time := columns.TimeRole.First(names)
	// A table of trials has times too, such as start_time.
	return time >= 0 && (columns.AmplitudeRole.First(names) >= 0 || columns.TrialRole.First(names) >= 0 && timeTitle.MatchString(names[time]))
}

// isRising passes over padding. It is false of ids in order, which repeat.
func isRising(cells [][]byte) bool {
	cells = slices.DeleteFunc(slices.Clone(cells), func(cell []byte) bool {
		return textfile.IsMissing(cell) || textfile.Value(cell) == 0 || textfile.Value(cell) == -1
	})
	rises := 0
	for i := 1; i < len(cells); i++ {
		if textfile.Value(cells[i]) > textfile.Value(cells[i-1]) {
			rises++
		}
	}
	return 10*rises >= 9*(len(cells)-1) && slices.ContainsFunc(cells, textfile.IsNumber)
}

func readWithAmplitudes(file, name string, b *format.Builder) error {
	table, time, err := openWithAmplitudes(file, b.Forced)
	if err != nil {
		return err
	}
	defer table.Close()
	clock, err := b.ClockOfColumn(columns.NamesWithUnits(table, time)[time], 0)
	trial := columns.TrialRole.First(table.Header)
	if table.Width() == 2 && time == 0 && trial < 0 {
		b.Notef("the second column is taken for amplitudes, and is not used")
	} else if table.Width() > 2 || trial < 0 {
		b.Notef("column %s holds the times, and the others are not used", table.Name(time))
	}
	for unit := b.Unit(name); err == nil && table.Next(); {
		if trial >= 0 {
			b.SetPart("column "+table.Name(trial), table.Cell(trial))
		}
		err = b.AddCell(unit, table, time, clock)
	}
	return cmp.Or(err, table.Err())
}

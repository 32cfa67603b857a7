package unittext

import (
	"errors"
	"slices"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// openWithAmplitudes opens a table of one unit's times and their amplitudes, and
// returns the column of the times. It refuses one that may have a column of units.
func openWithAmplitudes(file string) (*textfile.Table, int, error) {
	table, err := textfile.OpenTable(file, func(names []string) bool {
		return columns.TimeRole.First(names) >= 0 && columns.AmplitudeRole.First(names) >= 0
	})
	if err != nil {
		return nil, 0, err
	}
	time := max(columns.TimeRole.First(table.Header), 0)
	named := columns.AmplitudeRole.First(table.Header) >= 0 && columns.TimeRole.First(table.Header) >= 0 && columns.UnitRole.First(table.Header) < 0
	for column := range table.Width() {
		content := columns.ContentOf(table.Sample(column))
		named = named && (content < columns.Whole && content != columns.Text || column == time || table.Header[column] == "" || columns.AmplitudeRole.First(table.Header[column:column+1]) == 0)
	}
	if named || table.Header == nil && table.Width() == 2 && isRising(table.Sample(0)) && areAmplitudes(table.Sample(1)) {
		return table, time, nil
	}
	table.Close()
	return nil, 0, errors.New("it is not a table of times and amplitudes")
}

func areAmplitudes(cells [][]byte) bool {
	return columns.AreAmplitudes(cells) || columns.ContentOf(cells) == columns.Fractions && !isRising(cells)
}

// isRising is false of ids in order, which repeat.
func isRising(cells [][]byte) bool {
	rises := 0
	for i := 1; i < len(cells); i++ {
		if textfile.Value(cells[i]) > textfile.Value(cells[i-1]) {
			rises++
		}
	}
	return 10*rises >= 9*(len(cells)-1) && slices.ContainsFunc(cells, textfile.IsNumber)
}

func readWithAmplitudes(file, name string, b *format.Builder) error {
	table, time, err := openWithAmplitudes(file)
	if err != nil {
		return err
	}
	defer table.Close()
	clock, err := b.ClockOfColumn(columns.NamesWithUnits(table, time)[time], 0)
	if table.Width() == 2 && time == 0 {
		b.Notef("the second column is taken for amplitudes, and is not used")
	} else {
		b.Notef("column %s holds the times, and the others are not used", table.Name(time))
	}
	for unit := b.Unit(name); err == nil && table.Next(); {
		err = b.AddCell(unit, table, time, clock)
	}
	return errors.Join(err, table.Err())
}

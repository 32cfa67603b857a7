// Package axion reads the spike lists that Axion's multiwell systems export.
package axion

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format is a spike list of a whole plate. Each well is a group.
var Format = format.Format{Name: "axion", Claim: claim, Read: read}

// electrodeName is a well and a position in it, such as D3_31.
var electrodeName = regexp.MustCompile(`^([A-Z]\d{1,2})_\d\d$`)

var (
	timeRole      = textfile.NewRole(`time(?: .*)?`)
	electrodeRole = textfile.NewRole(`electrode(?: .*)?`)
	otherListRole = textfile.NewRole(`(?:size|unit)(?: .*)?`)
)

// isHeader passes over the lists of bursts, which have the same two columns and
// a size, and over tables of sorted units.
func isHeader(names []string) bool {
	return timeRole.First(names) >= 0 && electrodeRole.First(names) >= 0 && otherListRole.First(names) < 0
}

func claim(file string) string {
	if !slices.Contains([]string{".csv", ".tsv", ".txt"}, format.Extension(file)) {
		return ""
	}
	table, err := textfile.OpenTable(file, isHeader)
	if err != nil {
		return ""
	}
	defer table.Close()
	if electrode := electrodeRole.First(table.Header); isHeader(table.Header) &&
		(strings.EqualFold(table.Header[0], "Investigator") || slices.ContainsFunc(table.Sample(electrode), electrodeName.Match)) {
		return file
	}
	return ""
}

func read(path string, b *format.Builder) error {
	table, err := textfile.OpenTable(path, isHeader)
	if err != nil {
		return err
	}
	defer table.Close()
	if !isHeader(table.Header) {
		return errors.New("there is no row with the columns Time (s) and Electrode of a spike list")
	}
	time, electrode := timeRole.First(table.Header), electrodeRole.First(table.Header)
	clock, err := b.ClockOfColumn(table.Header[time], 0)
	if err != nil {
		return err
	}
	var units label.Spellings
	for table.Next() && !bytes.EqualFold(table.Cell(0), []byte("Well Information")) {
		name := table.Cell(electrode)
		// Settings fill the first columns, and may run on after the last spike.
		if len(name) == 0 && len(table.Cell(time)) == 0 {
			continue
		}
		unit, err := units.Unit(name, func() (uint32, error) { return newElectrode(name, b) })
		if err != nil {
			return table.Errorf("%w", err)
		}
		if err := b.AddCell(unit, table, time, clock); err != nil {
			return err
		}
	}
	place(table, b)
	return table.Err()
}

// place puts electrodes on their well's grid, by the column and row in their
// names. The pitch is the nominal one of the plate, which the file does not state.
func place(table *textfile.Table, b *format.Builder) {
	pitch, at := 350.0, map[uint32][2]float64{}
	for unit := range uint32(b.Units()) {
		if name := b.Label(unit); electrodeName.MatchString(name) {
			at[unit] = [2]float64{float64(name[len(name)-2]) - '1', float64(name[len(name)-1]) - '1'}
		}
		if max(at[unit][0], at[unit][1]) >= 4 { // wells of 64 electrodes
			pitch = 200
		}
	}
	if pitch == 200 && bytes.Contains(bytes.Join(table.Sample(1), nil), []byte("CytoView")) {
		pitch = 300
	}
	for unit, grid := range at {
		b.Info(unit).Place(pitch*grid[0], pitch*grid[1])
	}
}

func newElectrode(name []byte, b *format.Builder) (uint32, error) {
	if len(name) == 0 {
		return 0, errors.New("the row has a time but no electrode")
	}
	unit := b.Unit(textfile.Label(name))
	if match := electrodeName.FindSubmatch(name); match != nil {
		b.SetGroup(unit, string(match[1]))
	} else if !textfile.IsNumber(name) { // single-well systems number their electrodes
		return 0, errors.New(textfile.Quote(name) + " is not an electrode such as D3_31")
	}
	return unit, nil
}

// Package table reads spikes from delimited text.
package table

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format is a table with one spike on each row.
var Format = format.Format{Name: "table", Claim: claim, Read: read}

var extensions = []string{".csv", ".tsv", ".tab", ".txt", ".dat", ".times", ".spikes"}

// enoughRows is how many show that text with no header is a table, and not notes.
const enoughRows = 20

func claim(file string) string {
	extension := format.Extension(file)
	if !slices.Contains(extensions, extension) {
		return ""
	}
	table, err := open(file, format.Options{})
	if err != nil {
		return ""
	}
	defer table.Close()
	if holdsSpikes(file, table, extension == ".csv" || extension == ".tsv") {
		return file
	}
	return ""
}

// holdsSpikes tells a table of spikes from a folder's notes, from its other
// tables, such as its true connections, and from one unit's times.
func holdsSpikes(file string, table *textfile.Table, surelyTable bool) bool {
	named := columns.IsHeader(table.Header, format.Options{})
	choice, err := columns.Choose(table.Header, contentsOf(table), format.Options{})
	if err != nil {
		return named && surelyTable // so that the user learns which flag to give
	}
	times, units, spikes := table.Sample(choice.Time), table.Sample(choice.Unit[0]), 0
	for i := range times {
		if textfile.IsNumber(times[i]) && len(units[i]) > 0 {
			spikes++
		}
	}
	if named {
		return surelyTable || spikes > len(times)/2
	}
	if spikes <= len(times)/2 || table.Width() == 2 && columns.AreAmplitudes(file, units) || choice.OnlyTimeIsNamed() {
		return false
	}
	_, timeUnit := format.ClockNamed(string(units[0])) // as in "0.5 s"
	return !timeUnit && (surelyTable || spikes >= enoughRows)
}

func open(path string, options format.Options) (*textfile.Table, error) {
	return textfile.OpenTable(path, func(names []string) bool { return columns.IsHeader(names, options) })
}

func read(path string, b *format.Builder) error {
	table, err := open(path, b.Options)
	if errors.Is(err, textfile.ErrBinary) {
		return fmt.Errorf("%w, and in no known format of spikes", err)
	} else if err != nil {
		return err
	}
	defer table.Close()
	choice, err := columns.Choose(table.Header, contentsOf(table), b.Options)
	if err != nil {
		return err
	}
	if table.Above > 0 {
		b.Notef("passed over %s above the table", format.Count(table.Above, "row"))
	}
	choice.Explain(b)
	clock, err := b.ClockOfColumn(columns.NamesWithUnits(table, choice.Time)[choice.Time], statedRate(table, choice.Rate))
	if err != nil {
		return err
	}
	r := reader{table: table, b: b, units: columns.NewUnits(choice, b).FollowTrials(), time: choice.Time, clock: clock}
	if info, err := os.Stat(path); err == nil {
		r.fileBytes = info.Size()
	}
	if err := r.readAll(); err != nil {
		return err
	}
	if table.Commented > 0 {
		b.Notef("passed over %s marked as a comment", format.Count(table.Commented, "row"))
	}
	return nil
}

func contentsOf(table *textfile.Table) []columns.Content {
	contents := make([]columns.Content, table.Width())
	for i := range contents {
		contents[i] = columns.ContentOf(table.Sample(i))
		if len(contents) > 2 && isRowNumbers(table, i) {
			contents[i] = columns.Unusable
		}
	}
	return contents
}

// isRowNumbers knows the index that pandas and R write, with or without a header.
func isRowNumbers(table *textfile.Table, column int) bool {
	if table.Header == nil {
		cells := table.Sample(column)
		return column == 0 && len(cells) >= enoughRows && textfile.IsCount(cells)
	}
	name := table.Header[column]
	return name == "" || name == "index" || strings.HasPrefix(name, "Unnamed: ")
}

// statedRate returns the value of a column of sample rates, or 0 unless it has just one.
func statedRate(table *textfile.Table, column int) (rate float64) {
	if column == columns.None {
		return 0
	}
	for _, cell := range table.Sample(column) {
		switch value := textfile.Value(cell); {
		case textfile.IsMissing(cell):
		case rate == 0 || rate == value:
			rate = value
		default:
			return 0
		}
	}
	return rate
}

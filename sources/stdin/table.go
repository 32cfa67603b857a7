package stdin

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// suspectWhole is how many whole times in a row, from the first, cast doubt on seconds.
const suspectWhole = 20

var errTooManyUnits = fmt.Errorf("%s has more than %d different units: check --unit-column", inputName, wire.MaxUnits)

// table reads rows whose layout is known.
type table struct {
	sink      bridge.Sink
	separator byte
	width     int
	choice    columns.Choice
	clock     format.Clock
	units     *columns.Units
	// labels is given no spikes: it is where units keeps its labels.
	labels *format.Builder
	cells  [][]byte
	// points is true once a time has had a decimal point, after which a comma is none.
	points bool
	// doubts counts down while times that nothing states to be seconds are whole.
	doubts int
	// guessed is true of a table with no header, and rows counts its spikes.
	guessed bool
	rows    int
}

// onTrial reports whether the layout may have been learnt from lines that only
// looked like spikes, so that a line which does not fit is reason to learn again.
func (t *table) onTrial() bool { return t.guessed && t.rows < enoughWhole }

func (r *reader) newTable(separator byte, names []string, choice columns.Choice) (*table, error) {
	labels := format.NewBuilder(r.options)
	clock, err := choice.Clock(0, labels)
	if err != nil {
		return nil, err
	}
	t := &table{
		sink: r.sink, separator: separator, width: len(names), choice: choice, clock: clock,
		units: columns.NewUnits(choice, labels), labels: labels,
	}
	if _, stated := format.ClockInName(names[choice.Time]); !stated && r.options.TimeUnit == "" && clock == format.Seconds {
		t.doubts = suspectWhole
	}
	r.sink.Log().Info().Msgf("reading times in %v from column %s, and units from column %s", clock, choice.Name(choice.Time), choice.Name(choice.Unit[0]))
	return t, nil
}

// Cell implements columns.Row.
func (t *table) Cell(column int) []byte {
	if column >= len(t.cells) {
		return nil
	}
	return t.cells[column]
}

func (t *table) row(text []byte) error {
	if t.cells = textfile.Split(t.cells[:0], text, t.separator); len(t.cells) == 0 {
		return nil
	}
	if len(t.cells) > t.width && slices.ContainsFunc(t.cells[t.width:], func(cell []byte) bool { return len(cell) > 0 }) {
		return fmt.Errorf("%s has %d values where the table has %d columns", textfile.Quote(text), len(t.cells), t.width)
	}
	time, err := t.time(t.Cell(t.choice.Time))
	if err != nil {
		return err
	}
	unit, err := t.units.Of(t)
	if err != nil {
		return err
	} else if unit >= wire.MaxUnits {
		return errTooManyUnits
	}
	for _, warning := range t.labels.Warnings {
		t.sink.Log().Warn().Msg(warning)
	}
	t.labels.Warnings = nil
	// Wells are separate cultures, and are never paired.
	well := ""
	if t.choice.Well != columns.None {
		well = textfile.Label(t.Cell(t.choice.Well))
	}
	feed, err := t.sink.Feed(well)
	if err == nil {
		feed.Spike(t.labels.Label(unit), time)
		t.rows++
	}
	return err
}

func (t *table) time(cell []byte) (int64, error) {
	var mark byte
	if !t.points && !t.clock.InSamples() && bytes.IndexByte(cell, ',') >= 0 {
		mark = ','
	}
	number, err := textfile.Decimal(cell, mark)
	if err != nil {
		return 0, err
	}
	time, ok := t.clock.Parse(number)
	if !ok {
		return 0, fmt.Errorf("%s in column %s is not a time", textfile.Quote(cell), t.choice.Name(t.choice.Time))
	}
	t.points = t.points || mark == 0 && bytes.IndexByte(cell, '.') >= 0
	if t.doubts > 0 && time%1e9 != 0 {
		t.doubts = 0
	} else if t.doubts > 0 {
		if t.doubts--; t.doubts == 0 {
			t.sink.Log().Warn().Msg(errWhole.Error())
		}
	}
	return time, nil
}

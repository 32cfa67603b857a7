package stdin

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
)

const (
	// maxHeld is how many rows may leave their layout in doubt.
	maxHeld = 100
	// enoughWhole is how many rows of whole numbers show which column is in order.
	enoughWhole = 16
)

var (
	errNoRow = errors.New(`expected a time and a unit, such as "1.2504,3", or a JSON message`)
	errWhole = errors.New("all times are whole numbers, so they may not be seconds: give --time-unit or --sample-rate")
)

// row is a line, split by the separator that finds the most numbers in it.
type row struct {
	line
	separator byte
	cells     [][]byte
	numbers   int
}

func rowOf(l line) (best row) {
	l.text = bytes.Clone(l.text)
	for separator, cells := range textfile.Splits(l.text) {
		numbers := len(slices.DeleteFunc(slices.Clone(cells), func(cell []byte) bool { return !textfile.IsNumber(cell) }))
		if len(cells) > 1 && numbers > best.numbers {
			best = row{l, separator, cells, numbers}
		}
	}
	// A line such as "drift: 1.5" is a sorter's chatter, or a piece of indented JSON.
	if bytes.Contains(l.text, []byte(": ")) && best.separator == ' ' || bytes.Contains(l.text, []byte(`":`)) {
		return row{}
	}
	return best
}

// learn holds lines until a header or the rows themselves show the layout.
func (r *reader) learn(l line) error {
	if header, err := r.tryHeader(l.text); header {
		return err
	}
	next := rowOf(l)
	if next.numbers == 0 {
		r.judge(l, errNoRow)
		return nil
	}
	if len(r.held) > 0 && (r.held[0].separator != next.separator || len(r.held[0].cells) != len(next.cells)) {
		r.dropHeld()
	}
	r.held = append(r.held, next)
	return r.guess(len(r.held) == maxHeld)
}

// dropHeld gives up on rows that turned out to be a title or a sorter's chatter.
func (r *reader) dropHeld() {
	for _, held := range r.held {
		r.judge(held.line, errNoRow)
	}
	r.held = nil
}

// tryHeader begins a new table if the line names its columns.
func (r *reader) tryHeader(text []byte) (isHeader bool, err error) {
	for separator, cells := range textfile.Splits(text) {
		names := textfile.Names(cells, separator)
		if slices.ContainsFunc(cells, textfile.IsNumber) || !columns.IsHeader(names, r.options) {
			continue
		}
		choice, err := columns.Choose(names, make([]columns.Content, len(names)), r.options)
		if err == nil {
			r.dropHeld()
			r.table, err = r.newTable(separator, names, choice)
		}
		return true, err
	}
	return false, nil
}

// guess begins a table with no header if the held rows leave no doubt. With
// last set there will be no more evidence, and doubt is an error.
func (r *reader) guess(last bool) error {
	rows := r.held
	// One line with words in it, such as "Sorter 1.5", may be a title.
	if len(rows) == 0 || len(rows) == 1 && rows[0].numbers < len(rows[0].cells) && !last {
		return nil
	}
	choice, err := r.choose(rows, last)
	switch {
	case err != nil && !last:
		return nil
	case err != nil && r.understood: // chatter between JSON messages
		r.dropHeld()
		return nil
	case err != nil:
		return fmt.Errorf("%s from line %d: %w", inputName, rows[0].number, err)
	}
	if r.table, err = r.newTable(rows[0].separator, make([]string, len(rows[0].cells)), choice); err != nil {
		return err
	}
	r.table.guessed = true
	for _, held := range rows {
		r.judge(held.line, r.table.row(held.text))
	}
	r.held = nil
	return nil
}

func (r *reader) choose(rows []row, last bool) (columns.Choice, error) {
	contents := make([]columns.Content, len(rows[0].cells))
	for i := range contents {
		// A few rows do not show which numbers repeat.
		contents[i] = min(columns.ContentOf(cellsOf(rows, i)), columns.Whole)
	}
	o := r.options
	if o.TimeUnit == "" && o.SampleRate == 0 && !slices.Contains(contents, columns.Fractions) && !slices.ContainsFunc(rows, row.hasPoint) {
		return columns.Choice{}, errWhole
	}
	bothWhole := slices.Equal(contents, []columns.Content{columns.Whole, columns.Whole})
	if bothWhole && o.TimeColumn == "" && o.UnitColumn == "" && (last || len(rows) >= enoughWhole) {
		o.TimeColumn = "1"
		if rises(cellsOf(rows, 1)) > rises(cellsOf(rows, 0)) {
			o.TimeColumn = "2"
		}
	}
	return columns.Choose(nil, contents, o)
}

func (r row) hasPoint() bool {
	return slices.ContainsFunc(r.cells, func(cell []byte) bool { return textfile.IsNumber(cell) && bytes.ContainsAny(cell, ".,") })
}

// cellsOf returns a column without its missing values.
func cellsOf(rows []row, column int) (cells [][]byte) {
	for _, r := range rows {
		cells = append(cells, r.cells[column])
	}
	return slices.DeleteFunc(cells, textfile.IsMissing)
}

// rises counts steps up less steps down, which is higher for times than for units.
func rises(cells [][]byte) (n int) {
	for i := 1; i < len(cells); i++ {
		if step := textfile.Value(cells[i]) - textfile.Value(cells[i-1]); step > 0 {
			n++
		} else if step < 0 {
			n--
		}
	}
	return n
}

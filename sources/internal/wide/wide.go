// Package wide reads text with a column, or a row, of times for each unit.
// Blanks, NaN and the zeros around a train are padding.
package wide

import (
	"bytes"
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Columns and Rows name their units by the header or the first cell, or else by position from 1.
var (
	Columns = format.Format{Name: "unit-columns", Claim: format.ClaimIf(hasColumns, extensions...), Recognises: hasColumns, Read: readColumns}
	Rows    = format.Format{Name: "unit-rows", Claim: format.ClaimIf(hasRows, extensions...), Recognises: hasRows, Read: readRows}
)

var extensions = []string{".csv", ".tsv", ".txt", ".gz"}

// notUnit is what NeuroExplorer and others export beside the units.
var notUnit = regexp.MustCompile(`(?i)^(sweep_?(start|stop)|allfile.*|start(stop)?|stop|strobed|(evt|event)_?\d*|stim(ulus|uli)?(_?times?)?|(grand )?totals?|sum|mean|average|index|unnamed: 0|keyboard\d*|.*_wf(_ts)?)$`)

// nameAndTime is the first cell of a line such as "unit 1: 0.25, 0.5".
var nameAndTime = regexp.MustCompile(`^(.+?)(?:[:=]?\t|[:=] +)(-?\d[\d.,eE+-]*)$`)

var trialName = regexp.MustCompile(`(?i)^(trial|sweep)[ _]?\d+$`)

func hasColumns(file string) bool {
	return withTop(file, func(t *top) error { return t.require(t.isColumns()) }) == nil
}
func hasRows(file string) bool {
	return withTop(file, func(t *top) error { return t.require(t.isRows()) }) == nil
}

func (t *top) require(condition bool) error {
	if !condition {
		return errors.New("it has another layout")
	}
	return nil
}

// reader adds the cells of a file to its units.
type reader struct {
	*top
	b     *format.Builder
	clock format.Clock
	uses  map[string]int
	left  []string
}

func newReader(t *top, title string, b *format.Builder) (r *reader, err error) {
	b.MayBePadded()
	r = &reader{top: t, b: b, uses: map[string]int{}}
	r.clock, err = b.ClockOfColumn(title, 0)
	return r, err
}

// unit reports false for a name that is not a unit's.
func (r *reader) unit(name string, position int) (uint32, bool) {
	if notUnit.MatchString(name) {
		r.left = append(r.left, name)
		return 0, false
	}
	if trialName.MatchString(name) {
		r.b.Warnf("what look like trials are each read as a unit: a table with columns for trial, unit and time would keep them apart")
	}
	name = cmp.Or(name, strconv.Itoa(position))
	if r.uses[name]++; r.uses[name] > 1 {
		name += "#" + strconv.Itoa(r.uses[name])
	}
	return r.b.Unit(name), true
}

func (r *reader) add(unit uint32, cell []byte) error {
	if len(cell) == 0 || cell[0]-'0' > 9 && textfile.IsMissing(cell) {
		return nil
	}
	number, err := textfile.Decimal(cell, r.mark)
	if err != nil {
		return err
	}
	return r.b.AddText(unit, number, r.clock)
}

func (r *reader) explain(layout string) {
	r.b.Notef("read a %s of times for each unit", layout)
	if r.left != nil {
		r.b.Notef("passed over what are not units: %s", format.List(r.left))
	}
}

func readColumns(path string, b *format.Builder) error {
	return withTop(path, func(t *top) error {
		header, skip := t.header()
		names := textfile.Names(header, t.separator)
		title := t.unitOfTime
		if i := slices.IndexFunc(names, func(name string) bool { _, ok := format.ClockInName(name); return ok && len(name) > 2 }); i >= 0 {
			title = names[i]
		}
		r, err := newReader(t, title, b)
		if err != nil {
			return err
		}
		var units []uint32
		var isUnit []bool
		first := count(t.hasRowNumbers(skip))
		err = t.each(skip, func(cells [][]byte) error {
			if slices.EqualFunc(cells, header, slices.Equal) {
				return nil
			} else if t.separator == ' ' && len(cells) < len(units) {
				return errors.New("the row is short, and spaces do not show which columns have ended: separate them with commas or tabs")
			}
			for column, cell := range cells {
				if column == len(units) {
					name := ""
					if column < len(names) {
						name = textfile.Label([]byte(names[column]))
					}
					unit, ok := uint32(0), false
					if t.isText(column, skip) {
						r.left = append(r.left, name)
					} else if column >= first {
						unit, ok = r.unit(name, column+1-first)
					}
					units, isUnit = append(units, unit), append(isUnit, ok)
				}
				if header != nil && column >= len(names) && len(cell) > 0 {
					return errors.New("the row has more values than the header has names")
				} else if isUnit[column] {
					if err := r.add(units[column], cell); err != nil {
						return err
					}
				}
			}
			return nil
		})
		r.explain("column")
		return err
	})
}

func readRows(path string, b *format.Builder) error {
	return withTop(path, func(t *top) error {
		r, err := newReader(t, t.unitOfTime, b)
		if err != nil {
			return err
		}
		skip, named := t.rowStart()
		position := 0
		err = t.each(skip, func(cells [][]byte) error {
			name := ""
			if position++; named && len(cells) > 0 {
				if joined := nameAndTime.FindSubmatch(cells[0]); joined != nil {
					name, cells[0] = textfile.Label(joined[1]), joined[2]
				} else {
					name, cells = textfile.Label(bytes.TrimSuffix(cells[0], []byte(":"))), cells[1:]
				}
			}
			unit, isUnit := r.unit(name, position)
			for i := 0; i < len(cells) && isUnit; i++ {
				if err := r.add(unit, cells[i]); err != nil {
					return err
				}
			}
			return nil
		})
		r.explain("row")
		return err
	})
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

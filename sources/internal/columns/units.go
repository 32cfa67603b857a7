package columns

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// ErrNoUnit is wrapped by the error for a row whose unit or well is empty.
var ErrNoUnit = errors.New("the row has no value")

var summary = regexp.MustCompile(`(?i)^((grand )?totals?|sum|summe|gesamt|average|mean):?$`)

// Row gives the cells of a table's present row as text.
type Row interface{ Cell(column int) []byte }

// Units finds each row's unit. It allocates only for a unit that is new.
type Units struct {
	choice Choice
	b      *format.Builder
	// keyed are the columns whose cells, joined, are a key of known.
	keyed  []int
	key    []byte
	known  label.Spellings
	sites  map[uint32]string
	warned bool
}

// NewUnits returns a finder that adds units to b.
func NewUnits(choice Choice, b *format.Builder) *Units {
	keyed := slices.DeleteFunc(append(slices.Clone(choice.Unit), choice.Well, choice.site), func(c int) bool { return c == None })
	return &Units{choice: choice, b: b, keyed: keyed, sites: map[uint32]string{}}
}

// Columns lists the columns that Of reads, some perhaps twice.
func (u *Units) Columns() []int {
	if u.choice.Quality == None {
		return u.keyed
	}
	return append(slices.Clone(u.keyed), u.choice.Quality)
}

// Of returns the unit of a row.
func (u *Units) Of(row Row) (uint32, error) {
	key := row.Cell(u.keyed[0])
	if len(u.keyed) > 1 {
		u.key = u.key[:0]
		for _, column := range u.keyed {
			u.key = append(append(u.key, row.Cell(column)...), 0)
		}
		key = u.key
	}
	return u.known.Unit(key, func() (uint32, error) { return u.add(row) })
}

func (u *Units) add(row Row) (uint32, error) {
	c := &u.choice
	name, well, err := u.label(row)
	if err != nil {
		return 0, err
	}
	unit := u.b.Unit(name)
	u.b.SetGroup(unit, well)
	if c.Quality != None && !textfile.IsMissing(row.Cell(c.Quality)) && !textfile.IsNumber(row.Cell(c.Quality)) {
		u.b.SetQuality(unit, textfile.String(row.Cell(c.Quality)))
	}
	if c.site != None {
		return unit, u.checkSite(unit, textfile.Label(row.Cell(c.site)))
	}
	return unit, nil
}

// label begins with the well, since ids repeat between wells.
func (u *Units) label(row Row) (name, well string, err error) {
	c := &u.choice
	var parts []string
	for _, column := range c.Unit {
		part, err := u.part(row, column)
		if err != nil {
			return "", "", err
		}
		parts = append(parts, part)
	}
	name = strings.Join(parts, ":")
	if c.Well != None {
		if well, err = u.part(row, c.Well); err != nil {
			return "", "", err
		}
		if !slices.Contains(c.Unit, c.Well) {
			name = format.InWell(well, name)
		}
	}
	return name, well, label.Check(name)
}

func (u *Units) part(row Row, column int) (string, error) {
	cell := row.Cell(column)
	if len(cell) == 0 {
		return "", fmt.Errorf("%w in column %s", ErrNoUnit, u.choice.Name(column))
	}
	switch {
	case summary.Match(cell):
		return "", fmt.Errorf("%s begins a summary, not a spike: remove that row", textfile.Quote(cell))
	case textfile.IsMissing(cell):
		u.b.Warnf("%s in column %s is read as a name, not as a missing value", textfile.Quote(cell), u.choice.Name(column))
	case !utf8.Valid(cell):
		u.b.Warnf("names in column %s are not UTF-8, and are read as Windows-1252", u.choice.Name(column))
	}
	return textfile.Label(cell), nil
}

// checkSite guards against merging the units of sorters that count from 1 on
// each tetrode. A channel listed after the unit is more often where a spike
// peaked, which does vary.
func (u *Units) checkSite(unit uint32, site string) error {
	c := &u.choice
	first, seen := u.sites[unit]
	if !seen {
		u.sites[unit] = site
	}
	if !seen || first == site || u.warned {
		return nil
	}
	problem := fmt.Sprintf("unit %s occurs with both %q and %q in column %s: give --unit-column %q if these are different units, or --unit-column %q if they are one",
		label.Printable(u.b.Label(unit)), first, site, c.Name(c.site), c.names[c.site]+"+"+c.names[c.Unit[0]], c.names[c.Unit[0]])
	if c.site < c.Unit[0] || c.site == bundleRole.First(c.names) {
		return errors.New(problem)
	}
	u.b.Warnf("%s", problem)
	u.warned = true
	return nil
}

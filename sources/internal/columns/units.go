package columns

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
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
	sites  map[[2]int]string
	warned bool
	// area is one of keyed, or None.
	area int
	// trialName is empty unless trials are followed.
	trialName string
}

// NewUnits returns a finder that adds units to b.
func NewUnits(choice Choice, b *format.Builder) *Units {
	keyed := slices.DeleteFunc(slices.Concat(choice.Unit, choice.sites, []int{choice.Well}), func(c int) bool { return c == None })
	area := unitinfo.AreaRole.First(choice.names)
	if !slices.Contains(keyed, area) {
		area = None
	}
	return &Units{area: area, choice: choice, b: b, keyed: keyed, sites: map[[2]int]string{}}
}

// FollowTrials makes Of tell the builder which trial each row belongs to, if the table says.
func (u *Units) FollowTrials() *Units {
	if u.choice.trials != nil {
		u.trialName = "column " + u.choice.list(u.choice.trials)
	}
	return u
}

// Columns lists the columns that Of reads, some perhaps twice.
func (u *Units) Columns() []int {
	return slices.DeleteFunc(slices.Concat(u.keyed, u.choice.trials, []int{u.choice.Quality}), func(c int) bool { return c == None })
}

// Keyed lists the columns that decide a row's unit. It is nil if Of must see every row.
func (u *Units) Keyed() []int {
	if u.trialName != "" {
		return nil
	}
	return u.keyed
}

// Of returns the unit of a row.
func (u *Units) Of(row Row) (uint32, error) {
	if u.trialName != "" {
		u.b.SetPart(u.trialName, u.join(row, u.choice.trials))
	}
	return u.known.Unit(u.join(row, u.keyed), func() (uint32, error) { return u.add(row) })
}

// join returns some cells as one key, which is valid until the next call.
func (u *Units) join(row Row, columns []int) []byte {
	if len(columns) == 1 {
		return row.Cell(columns[0])
	}
	u.key = u.key[:0]
	for _, column := range columns {
		u.key = append(append(u.key, row.Cell(column)...), 0)
	}
	return u.key
}

func (u *Units) add(row Row) (uint32, error) {
	c := &u.choice
	name, well, err := u.label(row)
	if err != nil {
		return 0, err
	}
	unit := u.b.Unit(name)
	u.b.SetGroup(unit, well)
	if u.area != None && !textfile.IsNumber(row.Cell(u.area)) {
		u.b.Info(unit).Area = textfile.String(row.Cell(u.area))
	}
	if c.Quality != None && !textfile.IsMissing(row.Cell(c.Quality)) && !textfile.IsNumber(row.Cell(c.Quality)) {
		u.b.SetQuality(unit, textfile.String(row.Cell(c.Quality)))
	}
	for _, column := range c.sites {
		if err := u.checkSite(unit, column, textfile.Label(row.Cell(column))); err != nil {
			return 0, err
		}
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
func (u *Units) checkSite(unit uint32, column int, site string) error {
	c := &u.choice
	first, seen := u.sites[[2]int{int(unit), column}]
	if !seen {
		u.sites[[2]int{int(unit), column}] = site
	}
	if !seen || first == site {
		return nil
	}
	problem := fmt.Sprintf("unit %s occurs with both %q and %q in column %s: give --unit-column %q if these are different units, or --unit-column %q if they are one",
		label.Printable(u.b.Label(unit)), first, site, c.Name(column), c.names[column]+"+"+c.names[c.Unit[0]], c.names[c.Unit[0]])
	if column < c.Unit[0] || channelRole.First(c.names[column:column+1]) == None {
		return errors.New(problem)
	}
	if !u.warned {
		u.b.Warnf("%s", problem)
	}
	u.warned = true
	return nil
}

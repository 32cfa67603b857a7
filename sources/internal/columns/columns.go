// Package columns decides which columns of a table, in text or in Arrow, hold
// the times and the units. Where that is not plain, it names the flag to give.
package columns

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// None is the position of a column that the table lacks.
const None = -1

// Content is what a column holds, as far as its type or its first rows show.
type Content int

// A column that is Unusable, such as an empty one or the row numbers, is read only by name.
const (
	Unusable Content = iota
	Text
	Fractions
	Whole
	// Distinct is whole numbers that hardly repeat.
	Distinct
)

// ContentOf goes by most of the cells, so that one bad cell is refused by its line.
func ContentOf(cells [][]byte) Content {
	var words, fractions, whole int
	distinct := map[float64]bool{}
	for _, cell := range cells {
		switch value := textfile.Value(cell); {
		case textfile.IsMissing(cell):
		case !textfile.IsNumber(cell):
			words++
		case value != math.Trunc(value):
			fractions++
		default:
			whole++
			distinct[value] = true
		}
	}
	switch {
	case words > fractions+whole:
		return Text
	case fractions > 0:
		return Fractions
	case whole == 0:
		return Unusable
	case len(distinct) > whole*3/4:
		return Distinct
	}
	return Whole
}

// Choice is the positions of the columns to read.
type Choice struct {
	Time int
	// Unit is the columns that together name a unit.
	Unit                []int
	Well, Quality, Rate int

	// sites say where each spike was picked up. Ids may repeat between them.
	sites []int
	// trials together name the trial, such as a session and a trial within it.
	trials []int
	// names has a name for every column, which is empty where the table gives none.
	names   []string
	guessed bool
}

// Choose takes the columns that the user gave, then those with telling names,
// and then those that the contents leave no doubt about.
func Choose(names []string, contents []Content, options format.Options) (c Choice, err error) {
	c = Choice{Time: None, names: make([]string, len(contents))}
	copy(c.names, names)
	if err := c.takeGiven(options); err != nil {
		return c, err
	}
	c.Well, c.Rate = WellRole.First(c.free()), rateRole.First(c.free())
	if c.Time == None {
		if c.Time, err = c.named(TimeRole, "times", "--time-column"); err != nil {
			return c, err
		}
	}
	if c.Unit == nil {
		if err := c.takeNamedUnit(contents); err != nil {
			return c, err
		}
	}
	c.trials = TrialRole.Find(c.free())
	if err := c.guess(contents, options); err != nil {
		return c, err
	}
	c.Quality = QualityRole.First(c.free())
	if c.Well == None {
		c.Well = WellRole.First(c.names) // the user made it part of the unit
	}
	return c, nil
}

func (c *Choice) takeGiven(options format.Options) (err error) {
	if options.TimeColumn != "" {
		if c.Time, err = c.given("--time-column", options.TimeColumn); err != nil {
			return err
		}
	}
	parts := strings.Split(options.UnitColumn, "+")
	if options.UnitColumn == "" {
		return nil
	} else if indexOf(c.names, options.UnitColumn) != None {
		parts = []string{options.UnitColumn}
	}
	for _, part := range parts {
		column, err := c.given("--unit-column", part)
		if err != nil {
			return err
		}
		if column == c.Time {
			return fmt.Errorf("--time-column and --unit-column are both column %s", c.Name(column))
		}
		c.Unit = append(c.Unit, column)
	}
	return nil
}

func (c *Choice) given(flag, text string) (int, error) {
	if n, err := strconv.Atoi(text); err == nil && 1 <= n && n <= len(c.names) {
		return n - 1, nil
	}
	if column := indexOf(c.names, text); column != None {
		return column, nil
	}
	return None, fmt.Errorf("%s is %q, but the columns are %s", flag, text, c.listAll())
}

// free returns the names with those of the time and the unit blanked.
func (c *Choice) free() []string {
	names := slices.Clone(c.names)
	for i := range names {
		if i == c.Time || slices.Contains(c.Unit, i) {
			names[i] = ""
		}
	}
	return names
}

func (c *Choice) named(r textfile.Role, what, flag string) (int, error) {
	if found := r.Find(c.free()); len(found) > 1 {
		return None, fmt.Errorf("the %s could be in any of the columns %s: choose one with %s", what, c.list(found), flag)
	}
	return r.First(c.free()), nil
}

func (c *Choice) takeNamedUnit(contents []Content) error {
	unit, err := c.named(UnitRole, "units", "--unit-column")
	if unit != None {
		c.Unit = []int{unit}
		if c.sites = BundleRole.Find(c.free()); c.sites == nil {
			c.sites = channelRole.Find(c.free())
		}
		// An area that differs from spike to spike is that under its waveform.
		c.sites = append(c.sites, slices.DeleteFunc(PlaceRole.Find(c.free()), func(i int) bool { return contents[i] == Fractions || contents[i] == Distinct })...)
	}
	return err
}

// guess fills in a time or a unit that no name gave, where the table has no other column that it could be.
func (c *Choice) guess(contents []Content, options format.Options) error {
	c.guessed = c.Time == None || c.Unit == nil
	holding := func(kinds ...Content) (found []int) {
		for i, content := range contents {
			if slices.Contains(kinds, content) && i != c.Time && i != c.Well && i != c.Rate && !slices.Contains(c.trials, i) && AmplitudeRole.First(c.names[i:i+1]) == None &&
				!slices.Contains(c.Unit, i) {
				found = append(found, i)
			}
		}
		return found
	}
	if c.Time == None {
		times := holding(Fractions)
		if times == nil {
			times = holding(Whole, Distinct)
		}
		// Whole times need a flag anyway, so its presence vouches for them.
		if len(times) > 1 && holding(Fractions) == nil && (options.TimeUnit != "" || options.SampleRate != 0) {
			times = holding(Distinct)
		}
		if len(times) != 1 || len(holding(Text, Fractions, Whole, Distinct))+min(len(c.Unit), 1) > 2 {
			return fmt.Errorf("cannot tell which of the columns (%s) holds the times: give --time-column and --unit-column, or if each unit has a column or a row of its own, --format unit-columns or unit-rows", c.listAll())
		}
		c.Time = times[0]
	}
	if c.Unit == nil {
		if c.Unit = holding(Text, Whole, Distinct); len(c.Unit) == 0 {
			return fmt.Errorf("none of the columns (%s) seems to hold the units: give --unit-column, or --format unit-text for one unit's times", c.listAll())
		} else if len(c.Unit) > 1 {
			return fmt.Errorf("the units could be in any of the columns %s: choose one with --unit-column", c.list(c.Unit))
		}
	}
	return nil
}

// Clock returns the clock of the times. The rate is one that the table states, or 0.
func (c *Choice) Clock(rate float64, b *format.Builder) (format.Clock, error) {
	return b.ClockOfColumn(c.names[c.Time], rate)
}

// OnlyTimeIsNamed reports whether the units were guessed beside a known name for the times.
func (c *Choice) OnlyTimeIsNamed() bool { return c.guessed && TimeRole.Find(c.names) != nil }

// Explain tells the user what they might not expect.
func (c *Choice) Explain(b *format.Builder) {
	if c.guessed || TimeRole.Find(c.free()) != nil {
		b.Notef("took column %s for the times and column %s for the units; --time-column and --unit-column change that", c.Name(c.Time), c.list(c.Unit))
	}
}

// Name returns a column's quoted name, or else its position from 1, for a message.
func (c *Choice) Name(column int) string {
	if c.names[column] == "" {
		return strconv.Itoa(column + 1)
	}
	return textfile.Quote([]byte(c.names[column]))
}

func (c *Choice) list(columns []int) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = c.Name(column)
	}
	return format.List(names)
}

func (c *Choice) listAll() string {
	all := make([]int, len(c.names))
	for i := range all {
		all[i] = i
	}
	return c.list(all)
}

// AreAmplitudes reports whether the numbers beside a file's times are mostly
// below -1, as ids never are, or vary widely in a file that is named for one unit.
func AreAmplitudes(file string, cells [][]byte) bool {
	const mostClasses = 8
	negative, distinct := 0, map[string]bool{}
	for _, cell := range cells {
		if distinct[string(cell)] = true; textfile.Value(cell) < -1 {
			negative++
		}
	}
	return 2*negative > len(cells) || len(distinct) > mostClasses && unitFile.MatchString(filepath.Base(file)) && ContentOf(cells) != Text
}

var unitFile = regexp.MustCompile(`(?i)(^|[^a-z])(unit|neuron|cell|cluster)[ _-]?\d`)

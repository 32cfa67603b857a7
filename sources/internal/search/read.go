package search

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// column is a vector, or one line of a matrix.
type column struct {
	*arrays.Array
	axis, line int
}

func whole(a *arrays.Array) column { return column{a, 0, none} }

func (c column) each(use func(row int, v arrays.Value)) error {
	if c.line == none {
		return c.Each(use)
	} else if len(c.Shape) != 2 || c.line >= c.Shape[c.axis] {
		return fmt.Errorf("an array of the shape %v is unlike the others", c.Shape)
	}
	row := 0
	return c.Each(func(position int, v arrays.Value) {
		if c.Index(position, c.axis) == c.line {
			use(row, v)
			row++
		}
	})
}

// values is a column of ids, as an index in Labels for each spike.
type values struct {
	label.Table
	of []uint32
}

func valuesOf(c column, rows int) (v *values, err error) {
	if v = new(values); c.Is(arrays.Text) || c.Is(arrays.List) {
		var texts []string
		if c.Is(arrays.Text) {
			texts, err = c.Strings()
		} else {
			texts = c.Labels()
		}
		for _, text := range texts {
			v.of = append(v.of, v.Index(textfile.String([]byte(strings.TrimSpace(text)))))
		}
	} else {
		v.of = make([]uint32, 0, rows)
		err = c.each(func(_ int, id arrays.Value) {
			index, _ := v.Number(id.Int)
			if !id.Whole {
				index = v.Index(id.String())
			}
			v.of = append(v.of, index)
		})
	}
	if err == nil && len(v.of) != rows {
		err = fmt.Errorf("%q has %d values for %d times", c.Name, len(v.of), rows)
	}
	return v, err
}

// join makes v's values those of both columns, as in "site:id". It reports how
// many sites there are, and the most that one id has.
func (v *values) join(sites *values) (all, most int) {
	var joined label.Table
	known, spread := map[[2]uint32]uint32{}, make([]int, len(v.Labels))
	for row, id := range v.of {
		pair := [2]uint32{sites.of[row], id}
		if _, ok := known[pair]; !ok {
			known[pair] = joined.Index(sites.Labels[pair[0]] + ":" + v.Labels[id])
			spread[id]++
		}
		v.of[row] = known[pair]
	}
	v.Table = joined
	return len(sites.Labels), slices.Max(append(spread, 0))
}

// reader adds one candidate's spikes.
type reader struct {
	candidate
	b      *format.Builder
	clock  format.Clock
	prefix string
	// trial names the array beside the times that gives each spike's trial, or is empty.
	trial string
}

func (c candidate) read(prefix string, b *format.Builder) (err error) {
	r := reader{candidate: c, b: b, prefix: prefix}
	if r.clock, err = c.findClock(b); err != nil {
		return err
	}
	largest := c.largest()
	if names := largest.siblings(); c.matrix == nil {
		if i := columns.TrialRole.First(names); i >= 0 && largest.beside(names[i]).Len() == largest.Len() && !slices.Contains(c.ids, names[i]) {
			r.trial = names[i]
		}
	}
	if c.ids == nil && r.trial == "" && (c.matrix == nil || c.matrix.ids == nil) && largest.keyed(trialKey) == "" {
		b.MayBePadded()
	}
	c.warnOfUnusedIDs(b)
	if c.doubt != "" {
		b.Warnf("%s", c.doubt)
	}
	if c.matrix != nil && c.matrix.times == none {
		return r.addLines(largest)
	} else if c.counts != "" {
		return r.addCounted(largest)
	}
	units := c.properties()
	for i, m := range c.members {
		if c.rank < conventional && len(c.members) > 1 && m.isSignal() {
			b.Warnf("left out %s, whose values are not times", label.Printable(cmp.Or(m.Name, "cell "+m.keyed(unitKey))))
			continue
		}
		if trial := m.keyed(trialKey); trial != "" {
			b.SetPart("the trials of "+label.Printable(c.name), []byte(trial))
		}
		if err := r.addMember(m, units[i]); err != nil {
			return err
		}
	}
	return nil
}

// warnOfUnusedIDs guards against reading several units as one.
func (c candidate) warnOfUnusedIDs(b *format.Builder) {
	times := c.largest()
	if c.ids != nil || c.counts != "" || c.rank == conventional || !times.IsVector() || times.Len() < 8 {
		return
	}
	for _, name := range times.siblings() {
		ids := times.beside(name)
		if ids == nil || idRole.First([]string{wordsOf(name)}) < 0 || siteRole.First([]string{name}) == 0 && len(c.members) > 1 {
			continue
		}
		if first, _ := ids.Head(sampleValues); ids.Is(arrays.Other) || len(first) > 0 && slices.Max(first) > slices.Min(first) && ids.Len() >= times.Len()/2 {
			b.Warnf("%s may give the units of the %d times beside it, but is not a vector of as many ids, and is not used", label.Printable(ids.Describe()), times.Len())
		}
	}
}

// isSignal knows a voltage among units' trains. Times that are out of order have few below zero.
func (m member) isSignal() bool {
	if !m.IsVector() {
		return false
	}
	s, _ := sampleOf(m.Array) // Reading it meets the error again.
	return s.values >= fewValues && 3*s.falls > s.values && 3*s.negative > s.values
}

// keyed joins the keys that have a role.
func (m member) keyed(role keyRole) string {
	var names []string
	for _, k := range m.keys {
		if k.role == role {
			names = append(names, k.name)
		}
	}
	return strings.Join(names, ":")
}

func (r reader) add(u unit) uint32 {
	name := r.prefix + cmp.Or(u.name, "1")
	if u.well != "" {
		name = format.InWell(u.well, name)
	}
	index := r.b.Unit(name)
	r.b.SetGroup(index, u.well)
	*r.b.Info(index) = u.Info
	if r.b.SetQuality(index, u.Label); r.describe != nil {
		r.describe(index, r.b)
	}
	return index
}

func (r reader) addMember(m member, u unit) (err error) {
	times, rows := whole(m.Array), m.Len()
	if r.matrix != nil {
		if times = (column{m.Array, r.matrix.axis, r.matrix.times}); len(m.Shape) == 2 {
			rows = m.Shape[1-r.matrix.axis]
		}
	} else if !m.IsVector() {
		return fmt.Errorf("%s has a matrix among its vectors: %s", r.name, m.Describe())
	}
	if err := r.b.Expect(int64(rows)); err != nil {
		return err
	}
	ids, units, err := r.unitsOf(m, u, rows)
	if err != nil {
		return err
	}
	var trials *values
	if r.trial != "" {
		if trials, err = valuesOf(whole(m.beside(r.trial)), rows); err != nil {
			return err
		}
	}
	return times.each(func(row int, t arrays.Value) {
		unit := units[0]
		if ids != nil {
			unit = units[ids[row]]
		}
		if trials != nil && (row == 0 || trials.of[row] != trials.of[row-1]) {
			r.b.SetPart(strconv.Quote(r.trial), []byte(trials.Labels[trials.of[row]]))
		}
		if unit == noUnit {
			r.b.AddInvalid()
		} else {
			r.b.AddValue(unit, t, r.clock)
		}
	})
}

const noUnit = math.MaxUint32

// unitsOf returns a member's units, and unless there is just one, which each spike has.
func (r reader) unitsOf(m member, u unit, rows int) (of, units []uint32, err error) {
	var ids *values
	switch {
	case r.matrix != nil && r.matrix.ids != nil:
		ids, err = r.matrix.readIDs(m.Array, rows)
	case r.ids != nil:
		ids, err = r.readIDs(m, rows)
	default:
		return nil, []uint32{r.add(u)}, nil
	}
	if err != nil {
		return nil, nil, err
	}
	names, inWells := m.siblings(), false
	if i := columns.WellRole.First(names); i >= 0 && m.beside(names[i]).Len() == rows {
		wells, err := valuesOf(whole(m.beside(names[i])), rows)
		if inWells = true; err != nil {
			return nil, nil, err
		}
		ids.join(wells)
	}
	units = slices.Repeat([]uint32{noUnit}, len(ids.Labels))
	for _, id := range ids.of {
		name, each := ids.Labels[id], u
		if name == "NaN" && r.describe != nil {
			name = "0" // unsorted
		}
		if units[id] != noUnit || name == "NaN" || name == "" {
			continue
		} else if inWells {
			each.well, name, _ = strings.Cut(name, ":")
		}
		each.name = strings.TrimPrefix(u.name+":"+name, ":")
		units[id] = r.add(each)
	}
	return ids.of, units, nil
}

func (r reader) readIDs(m member, rows int) (*values, error) {
	name, site := r.ids[len(r.ids)-1], r.site
	if len(r.ids) > 1 {
		site = r.ids[0]
	}
	source := whole(m.beside(name))
	if source.Is(arrays.Numbers) && slices.Equal(source.Shape, []int{rows, 4}) { // Spike2 sorts by the first of its codes.
		source.axis, source.line = 1, 0
	}
	ids, err := valuesOf(source, rows)
	if err != nil || site == "" {
		return ids, err
	}
	sites, err := valuesOf(whole(m.beside(site)), rows)
	if err != nil {
		return nil, err
	}
	joined := &values{ids.Table, slices.Clone(ids.of)}
	// Sorters that count on each electrode give one id to most of them. Where
	// a channel is only where each spike peaked, an id has a few neighbours.
	switch all, most := joined.join(sites); {
	case len(r.ids) > 1:
	case most == 1:
		return ids, nil
	case 2*most > all || siteRole.First([]string{site}) < 0 || columns.BundleRole.First([]string{site}) == 0:
		r.b.Warnf("ids repeat between the values of %q, so both name a unit; --variable %s takes the ids alone", site, label.Printable(r.name))
	default:
		r.b.Warnf("some ids occur with several values of %q: give --variable %s if those are different units", site, label.Printable(r.path+"+"+site+"+"+name))
		return ids, nil
	}
	return joined, nil
}

// addLines reads a matrix with a line for each unit, padded with NaN or zeros.
func (r reader) addLines(m member) error {
	units := r.addUnits(m, m.Shape[r.matrix.axis])
	return m.Each(func(position int, t arrays.Value) {
		if !math.IsNaN(t.Float) && !math.IsInf(t.Float, 0) {
			r.b.AddValue(units[m.Index(position, r.matrix.axis)], t, r.clock)
		}
	})
}

func (r reader) addCounted(m member) error {
	ends := endsOf(m.beside(r.counts), m.Len())
	if ends == nil {
		return fmt.Errorf("the counts in %s do not add up to the %d times in %s", r.counts, m.Len(), r.path)
	} else if err := r.b.Expect(int64(m.Len())); err != nil {
		return err
	}
	units, at := r.addUnits(m, len(ends)), 0
	return m.Each(func(position int, t arrays.Value) {
		for position == ends[at] {
			at++
		}
		r.b.AddValue(units[at], t, r.clock)
	})
}

// addUnits adds the n units that share one array, and that others beside it describe.
func (r reader) addUnits(m member, n int) (indexes []uint32) {
	f := &family{}
	for i := range n {
		f.members = append(f.members, member{m.Array, []key{{name: strconv.Itoa(i + 1)}}, m.parent, []int{i}})
	}
	for _, u := range (candidate{family: f}).properties() {
		indexes = append(indexes, r.add(u))
	}
	return indexes
}

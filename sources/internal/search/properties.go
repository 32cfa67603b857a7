package search

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// unit is what the arrays beside a member say of it.
type unit struct {
	name, well string
	unitinfo.Info
}

var (
	xRole = slices.Concat(textfile.NewRole(`trilat x`), unitinfo.XRole)
	yRole = slices.Concat(textfile.NewRole(`trilat y`), unitinfo.YRole)
)

// property returns each member's value of the first field with a role that has
// one for each: a field of its own struct, or an element of an array beside its List.
func (f *family) property(role textfile.Role, accept func(values []string) bool) []string {
	first := f.members[0]
	names := first.siblings()
	for _, pattern := range role {
		for _, i := range (textfile.Role{pattern}).Find(names) {
			values, listed := make([]string, len(f.members)), map[*member][]string{}
			for j, m := range f.members {
				if len(m.positions) != 1 {
					values[j] = m.beside(names[i]).Label()
					continue
				}
				if _, ok := listed[m.parent]; !ok {
					listed[m.parent] = f.listBeside(m, names[i])
				}
				if all := listed[m.parent]; m.positions[0] < len(all) {
					values[j] = all[m.positions[0]]
				}
			}
			for j, value := range values {
				if values[j] = textfile.String([]byte(value)); textfile.IsMissing([]byte(value)) {
					values[j] = ""
				}
			}
			if slices.Max(values) != "" && (accept == nil || accept(values)) {
				return values
			}
		}
	}
	return make([]string, len(f.members))
}

// listBeside returns an array beside m's List, if it has about a value for each unit.
func (f *family) listBeside(m member, name string) []string {
	last := f.members[len(f.members)-1]
	if a := m.parent.Get(name); a.Len() <= maxUnits && (last.parent != m.parent || len(last.positions) == 1 && a.Len() > last.positions[0] && a.Len() <= 2*last.positions[0]+16) {
		return a.Labels()
	}
	return nil
}

// properties names the members by an array of distinct names, or else by their keys.
func (c candidate) properties() []unit {
	units := make([]unit, len(c.members))
	for i, m := range c.members {
		units[i] = unit{name: m.keyed(unitKey), well: m.keyed(wellKey)}
	}
	if c.ids != nil && c.rank == conventional {
		for i, name := range c.property(nameRole, nil) {
			units[i].name = cmp.Or(name, units[i].name)
		}
	}
	if c.ids != nil || c.matrix != nil && c.matrix.ids != nil || c.largest().keyed(trialKey) != "" {
		return units
	}
	words := func(values []string) bool { return !textfile.IsNumber([]byte(slices.Max(values))) }
	names := c.property(nameRole, func(values []string) bool {
		distinct := slices.Compact(slices.Sorted(slices.Values(values)))
		return len(distinct) == len(values) && distinct[0] != "" && !slices.ContainsFunc(values, isVerdict)
	})
	verdicts := c.property(qualityRole, func(values []string) bool { return words(values) && !slices.Equal(values, names) })
	wells, clusters := c.property(wellRole, func(values []string) bool { return slices.Min(values) != slices.Max(values) }), c.property(clusterRole, nil)
	areas, shanks, xs, ys := c.property(unitinfo.AreaRole, words), c.property(unitinfo.ShankRole, nil), c.property(xRole, nil), c.property(yRole, nil)
	grid := c.members[0].parent.electrodePositions()
	for i, m := range c.members {
		u := &units[i]
		u.name, u.well = cmp.Or(names[i], u.name), cmp.Or(u.well, wells[i])
		if slices.Max(wells[:1]) != "" || wells[len(wells)-1] != "" {
			u.well = cmp.Or(u.well, "unknown")
		}
		u.well = cmp.Or(u.well, m.ownAttribute("well"))
		areas[i], verdicts[i] = cmp.Or(areas[i], m.ownAttribute("area", "location")), cmp.Or(verdicts[i], m.ownAttribute("quality", "KSLabel"))
		u.Info = unitinfo.Info{Area: areas[i], Shank: shanks[i], Label: verdicts[i], Cluster: clusters[i]}
		if u.Place(numberIn(cmp.Or(xs[i], "0")), numberIn(ys[i])); len(m.positions) == 1 {
			if u.UID = m.positions[0] + 1; len(grid) == 2*len(units) {
				u.Place(grid[i], grid[len(units)+i])
			}
		}
	}
	return units
}

// ownAttribute returns an HDF5 attribute of a unit's times, or of the unit's group.
func (m member) ownAttribute(names ...string) (value string) {
	for _, name := range names {
		if value = cmp.Or(value, m.Attr(name)); m.parent != nil && len(m.parent.keys) > 0 {
			value = cmp.Or(value, m.parent.Attr(name))
		}
	}
	return textfile.String([]byte(value))
}

func isVerdict(text string) bool {
	return slices.Contains([]string{"good", "mua", "noise", "bad"}, strings.ToLower(text))
}

// electrodePositions reads the layout with sCount, which has every x and then every y.
func (m *member) electrodePositions() []float64 {
	if m == nil {
		return nil
	}
	return m.Get("epos").Floats()
}

func numberIn(text string) float64 {
	if value, err := strconv.ParseFloat(text, 64); err == nil {
		return value
	}
	return math.NaN()
}

// findClock takes the time unit from a convention, an attribute, a field or the
// name. Whole numbers beside a sample rate are samples, and the rest are seconds,
// with a note either way.
func (c candidate) findClock(b *format.Builder) (format.Clock, error) {
	m := c.largest()
	name := lastOf(strings.TrimSuffix(strings.TrimSuffix(c.path, "*"), "."))
	if len(name) < 2 {
		name = ""
	}
	if own, ok := format.ClockInName(m.Name); ok && len(m.Name) > 1 {
		name = "in " + own.Unit()
	}
	rate := c.rate
	for at := &m; at != nil; at = at.parent {
		rate = cmp.Or(rate, numberOrZero(at.setting(rateRole, "sampling_rate", "sample_rate", "sampling_frequency", "SamplingRate", "fs", "Fs")))
	}
	for at := &m; at != nil && c.clock == (format.Clock{}); at = at.parent {
		if stated, ok := format.ClockNamed(at.setting(clockRole, "time_unit", "time_units", "units", "unit")); ok {
			name = "in " + stated.Unit()
			break
		}
	}
	if c.clock != (format.Clock{}) {
		return b.Clock(c.clock)
	}
	// No rig samples spikes as slowly as a signal beside them may be.
	const leastRate = 1000
	if _, stated := format.ClockInName(name); !stated && b.TimeUnit == "" && b.SampleRate == 0 && rate >= leastRate && c.isWhole() {
		b.Notef("times are whole numbers, and are read as samples at the file's rate of %v Hz; --time-unit changes that", rate)
		name = "samples"
	}
	return b.ClockOfColumn(name, rate)
}

func numberOrZero(text string) float64 {
	value, _ := strconv.ParseFloat(text, 64)
	return value
}

// setting returns one of some attributes, or else a Group's field that has a role.
func (m member) setting(role textfile.Role, attributes ...string) string {
	for _, name := range attributes {
		if value := m.Attr(name); value != "" {
			return value
		}
	}
	if !m.Is(arrays.Group) {
		return ""
	}
	names := member{parent: &m}.siblings()
	if i := role.First(names); i >= 0 {
		return m.Get(names[i]).Label()
	}
	return ""
}

func (c candidate) isWhole() bool {
	fractions := 0
	err := c.largest().Each(func(_ int, v arrays.Value) { fractions += count(!v.Whole && !math.IsNaN(v.Float)) })
	if c.matrix != nil && c.matrix.times != none {
		fractions = 0
		err = column{c.largest().Array, c.matrix.axis, c.matrix.times}.each(func(_ int, v arrays.Value) { fractions += count(!v.Whole) })
	}
	return err == nil && fractions == 0
}

// Package search finds the spikes among a file's named arrays, by their shapes
// and names. It says what it chose, and where several fit it asks for --variable.
package search

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// rank is how sure it is that a candidate holds spikes.
type rank int

const (
	// onlyByName is never chosen for the user.
	onlyByName rank = iota
	possible
	plausible
	namedSpikes
	// conventional is the layout of a known program.
	conventional
)

// candidate is one way to read spikes from a family of arrays.
type candidate struct {
	*family
	rank rank
	// name is what --variable takes, and layout says how it is read.
	name, layout string
	// ids name the arrays beside the times that together give each spike's unit.
	ids []string
	// site, if set, is joined to the ids should they repeat between its values.
	site string
	// counts names the array beside the times that says where each unit's end.
	counts string
	// matrix says how to read times that are a matrix.
	matrix *matrixLayout
	// doubt is a warning for when it is read.
	doubt string

	// The rest is set by conventions. The zero clock is one that is not stated.
	clock    format.Clock
	rate     float64
	describe func(unit uint32, b *format.Builder)
	refusal  error
}

// Holds reports whether a file seems to hold spikes, for the search of a folder.
func Holds(root *arrays.Array, b *format.Builder) bool {
	all, err := find(root, "", b)
	return err == nil && len(all) > 0 && all[0].rank > possible
}

// Read adds the spikes among root's arrays. The prefix goes before each unit's name.
func Read(root *arrays.Array, prefix string, b *format.Builder) error {
	names := strings.Split(b.Variable, ",")
	if len(names) == 1 || strings.Contains(b.Variable, ":") || root.Get(b.Variable) != nil {
		return readVariable(root, b.Variable, prefix, b)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) { // such as an array for each area
		start, _, _ := strings.Cut(name, "+")
		if err := readVariable(root, name, prefix+start+":", b); err != nil {
			return err
		}
	}
	return nil
}

func readVariable(root *arrays.Array, variable, prefix string, b *format.Builder) error {
	all, err := find(root, variable, b)
	if err != nil {
		return err
	}
	name, roles, _ := strings.Cut(variable, ":")
	if slices.ContainsFunc(all, func(c candidate) bool { return c.name == variable }) {
		name, roles = variable, ""
	}
	chosen, err := choose(all, name, root, b)
	if err != nil {
		return err
	}
	if err := chosen.assignRoles(roles, b); err != nil {
		return err
	}
	return chosen.read(prefix, b)
}

// find returns the candidates, the surest first.
func find(root *arrays.Array, variable string, b *format.Builder) ([]candidate, error) {
	w := walker{families: map[string]*family{}, variable: variable}
	if err := w.visit(member{Array: root}, "", 0); err != nil {
		return nil, err
	}
	all := w.conventional
	for _, f := range w.order {
		all = append(all, f.candidates(variable, b)...)
	}
	// Times that have ids or counts beside them are not also one unit's, and counts are not times.
	explained, counts := map[*arrays.Array]bool{}, map[*arrays.Array]bool{}
	for _, c := range all {
		if (c.ids != nil || c.counts != "") && c.rank > onlyByName {
			for _, m := range c.members {
				explained[m.Array] = true
				if c.counts != "" {
					counts[m.beside(c.counts)] = true
				}
			}
		}
	}
	for i, c := range all {
		if times := c.largest().Array; c.rank < conventional && (counts[times] || c.ids == nil && c.counts == "" && explained[times]) {
			all[i].rank = onlyByName
		}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.rank, a.rank) })
	return all, nil
}

func choose(all []candidate, name string, root *arrays.Array, b *format.Builder) (candidate, error) {
	where := func(keep func(candidate) bool) []candidate {
		return slices.DeleteFunc(slices.Clone(all), func(c candidate) bool { return !keep(c) })
	}
	likely := where(func(c candidate) bool { return c.rank > onlyByName })
	fitting := likely
	if name != "" {
		// The start of a name will do, such as the variable that holds the struct.
		fitting = where(func(c candidate) bool {
			return c.name == name || strings.HasPrefix(c.name, name+".") || strings.HasPrefix(c.name, name+"+")
		})
		exact := slices.IndexFunc(fitting, func(c candidate) bool { return c.name == name })
		if exact >= 0 && (fitting[exact].rank > onlyByName || len(fitting[exact].members) > 1 || fitting[exact].ids != nil) {
			fitting = fitting[exact : exact+1]
			fitting[0].site = ""
		}
	}
	best := slices.DeleteFunc(slices.Clone(fitting), func(c candidate) bool { return c.rank < fitting[0].rank })
	best = withoutCopies(best)
	switch {
	case len(best) > 1:
		return candidate{}, fmt.Errorf("the spikes could be in any of %s: choose one with --variable, or several with commas between", list(best))
	case len(best) == 0 && name != "" && len(likely) > 0:
		return candidate{}, fmt.Errorf("--variable is %q, but the spikes could be in %s", name, list(likely))
	case len(best) == 0:
		return candidate{}, nothingFound(root)
	case best[0].refusal != nil:
		return candidate{}, best[0].refusal
	}
	b.Notef("read %s as %s", label.Printable(best[0].name), best[0].layout)
	if byName, _ := rankOfName(best[0].path); name == "" && best[0].rank == possible && byName < namedSpikes {
		b.Warnf("only its shape suggests that %s holds spikes", label.Printable(best[0].name))
	}
	if others := where(func(c candidate) bool { return c.rank > possible && c.name != best[0].name }); name == "" && len(others) > 0 {
		b.Notef("--variable reads another in its place: %s", list(others))
	}
	return best[0], nil
}

// withoutCopies settles on an array that is called just spike times, if its
// rivals have as many values. They are then the same spikes as bins, say, or by site.
func withoutCopies(rivals []candidate) []candidate {
	plain := slices.DeleteFunc(slices.Clone(rivals), func(c candidate) bool { return !plainTimes.MatchString(wordsOf(c.path)) })
	if len(plain) == 1 && !slices.ContainsFunc(rivals, func(c candidate) bool { return c.size() != plain[0].size() }) {
		return plain
	}
	return rivals
}

func list(candidates []candidate) string {
	var names []string
	for _, c := range candidates {
		names = append(names, c.name+" ("+c.layout+")")
	}
	return format.List(names)
}

func nothingFound(root *arrays.Array) error {
	members, _ := root.Members()
	path := ""
	for len(members) == 1 && members[0].Is(arrays.Group) {
		path = join(path, members[0].Name)
		members, _ = members[0].Members()
	}
	var held []string
	for _, m := range members {
		held = append(held, join(path, m.Describe()))
	}
	return fmt.Errorf("found no spike times among its arrays (%s): name them with --variable, or save them as a vector for each unit, or as times beside ids; binned rasters are not read",
		cmp.Or(format.List(held), "none"))
}

// assignRoles takes the end of a name such as "spikes:unit,trial", which says what each index counts.
func (c *candidate) assignRoles(text string, b *format.Builder) error {
	keys := c.largest().keys
	if text == "" {
		if len(keys) == 2 && keys[0].role == unitKey && keys[1].role == unitKey && c.isFullGrid() {
			b.Warnf("each of the %d cells of %s is read as a unit: if one index counts trials, give --variable %[2]s:unit,trial or %[2]s:trial,unit",
				len(c.members), label.Printable(c.name))
		}
		if len(keys) > 2 && !slices.ContainsFunc(keys, func(k key) bool { return k.role != unitKey }) {
			b.Warnf("each of the %d cells of %s is read as a unit: if an index counts trials or epochs, say which, as in --variable %[2]s:trial%s",
				len(c.members), label.Printable(c.name), strings.Repeat(",unit", len(keys)-1))
		}
		if len(keys) == 1 && keys[0].role == unitKey && c.ids != nil && len(c.members) > 1 && c.rank < conventional {
			b.Notef("each of its %d groups has units of its own: if they are trials, give --variable %s:trial", len(c.members), label.Printable(c.name))
		}
		return nil
	}
	var roles []keyRole
	for word := range strings.SplitSeq(text, ",") {
		roles = append(roles, keyRole(slices.Index([]string{"unit", "trial", "well"}, word)))
	}
	if len(roles) != len(keys) || slices.Contains(roles, -1) {
		return fmt.Errorf("--variable: %s varies along %s, so the colon needs that many of unit, trial and well, with commas between", c.name, format.Count(len(keys), "dimension"))
	}
	for i, m := range c.members {
		c.members[i].keys = slices.Clone(m.keys)
		for j := range min(len(m.keys), len(roles)) {
			c.members[i].keys[j].role = roles[j]
		}
	}
	return nil
}

// isFullGrid is true of units by trials. Tetrodes by clusters nearly always has many gaps.
func (f *family) isFullGrid() bool {
	const fewest = 12
	rows, columns := map[string]bool{}, map[string]bool{}
	for _, m := range f.members {
		if len(m.keys) != 2 {
			return false
		}
		rows[m.keys[0].name], columns[m.keys[1].name] = true, true
	}
	return len(f.members) >= fewest && min(len(rows), len(columns)) > 1 && 4*len(f.members) >= 3*len(rows)*len(columns)
}

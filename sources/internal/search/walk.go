package search

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// keyRole is what an index counts.
type keyRole int

const (
	unitKey keyRole = iota
	trialKey
	wellKey
)

// key is an index, from 1, or a name in a series, on the way to an array.
type key struct {
	name string
	role keyRole
}

// member is an array, and the way to it.
type member struct {
	*arrays.Array
	keys []key
	// parent is the nearest Group above, and positions are those in the Lists since.
	parent    *member
	positions []int
}

// family is the arrays whose paths differ only in their keys, such as units(i).times.
type family struct {
	path    string
	members []member
}

func (f *family) largest() (largest member) {
	for _, m := range f.members {
		if m.Len() > largest.Len() {
			largest = m
		}
	}
	return largest
}

// size counts the values, up to a number that cannot overflow.
func (f *family) size() (values int64) {
	for _, m := range f.members {
		values = min(values+int64(m.Len()), 1<<60)
	}
	return values
}

// siblings returns the names of the other members of m's parent.
func (m member) siblings() (names []string) {
	if m.parent != nil {
		members, _ := m.parent.Members()
		for _, other := range members {
			if other != m.Array {
				names = append(names, other.Name)
			}
		}
	}
	return names
}

// beside returns the array that stands where m does, under another name.
func (m member) beside(name string) *arrays.Array {
	if m.parent == nil {
		return nil
	}
	a := m.parent.Get(name)
	for _, position := range m.positions {
		members, _ := a.Members()
		if !a.Is(arrays.List) || position >= len(members) {
			return nil
		}
		a = members[position]
	}
	return a
}

// walker sorts a file's arrays of numbers into families.
type walker struct {
	families     map[string]*family
	order        []*family
	conventional []candidate
	// variable is the user's choice, which may lie inside a convention or a series.
	variable string
}

func (w *walker) visit(m member, path string, depth int) error {
	if depth > arrays.MaxDepth {
		return arrays.ErrTooDeep
	}
	if m.Is(arrays.Numbers) && m.Len() > 0 {
		if w.families[path] == nil {
			w.families[path] = &family{path: path}
			w.order = append(w.order, w.families[path])
		}
		w.families[path].members = append(w.families[path].members, m)
	}
	members, err := m.Members()
	if err != nil || len(members) == 0 {
		return err
	}
	if len(m.keys) == 0 {
		if known, ok := byConvention(m, path); ok {
			if w.conventional = append(w.conventional, known); w.variable == "" {
				return nil
			}
		}
	}
	if m.Is(arrays.Group) {
		return w.visitGroup(m, members, path, depth)
	}
	for i := range members {
		if err := w.visit(m.element(i, path), path, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// element returns a member of a List that has been loaded.
func (m member) element(position int, path string) member {
	members, _ := m.Members()
	e := member{members[position], slices.Clip(m.keys), m.parent, append(slices.Clip(m.positions), position)}
	role := roleOfName(wordsOf(lastOf(path)))
	if len(m.positions) > 0 || len(m.Axes()) > 1 { // The name cannot say which index it means.
		role = unitKey
	}
	for axis, size := range m.Shape {
		if size > 1 {
			e.keys = append(e.keys, key{strconv.Itoa(m.Index(position, axis) + 1), role})
		}
	}
	return e
}

func roleOfName(words string) keyRole {
	switch strings.TrimSuffix(words, "s") {
	case "trial", "sweep":
		return trialKey
	case "well":
		return wellKey
	}
	return unitKey
}

func (w *walker) visitGroup(group member, members []*arrays.Array, path string, depth int) error {
	// A few vectors may as well be times and ids as a unit each.
	const few = 8
	series, stem := seriesIn(members, path, slices.ContainsFunc(group.keys, func(k key) bool { return k.role == unitKey }))
	for _, a := range members {
		m := member{Array: a, keys: group.keys, parent: &group}
		if !series[a] || len(series) <= few && a.IsVector() || w.variable != "" && strings.HasPrefix(w.variable, join(path, a.Name)) {
			if err := w.visit(m, join(path, a.Name), depth+1); err != nil {
				return err
			}
		}
		if series[a] {
			m.keys = append(slices.Clip(m.keys), key{textfile.String([]byte(a.Name)), roleOfName(stem)})
			if a.Is(arrays.Numbers) {
				m.parent = &member{parent: &group} // Its siblings are units, and not its ids.
			}
			if err := w.visit(m, join(path, stem+"*"), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func join(path, name string) string { return strings.TrimPrefix(path+"."+name, ".") }

func lastOf(path string) string { return path[strings.LastIndex(path, ".")+1:] }

// seriesIn finds the members of a Group that are each a unit, a trial or a
// well, and the stem of their names if they share one. In a Group that is one
// of several, such as a unit's struct, only names that say so make a series.
func seriesIn(members []*arrays.Array, path string, oneOfSeveral bool) (series map[*arrays.Array]bool, stem string) {
	var telling, numbered, others, matrices []*arrays.Array
	ofUnits := unitStem.MatchString(strings.TrimSuffix(wordsOf(lastOf(path)), "s")) && path != ""
	for _, a := range members {
		stem, hasNumber := stemOf(a.Name)
		words := wordsOf(a.Name)
		mayBeUnit := a.IsVector() || ofUnits && a.Is(arrays.Group)
		if oneOfSeveral {
			mayBeUnit = mayBeUnit && hasNumber && spikeWords.MatchString(words)
		}
		switch rank, _ := rankOfName(a.Name); {
		case !a.IsVector() && !a.Is(arrays.Group) && !a.Is(arrays.List):
			if a.Is(arrays.Numbers) && hasNumber && rank > onlyByName && len(stem) > 1 && unitStem.MatchString(stem) {
				matrices = append(matrices, a)
			}
		case hasNumber && roleOfName(stem) != unitKey, hasNumber && rank > onlyByName && unitStem.MatchString(stem):
			telling = append(telling, a)
		case rank == onlyByName || !mayBeUnit:
		case hasNumber:
			numbered = append(numbered, a)
		case (a.Len() > 1 || !a.IsVector()) && !timeWords.MatchString(words) && idRole.First([]string{a.Name}) < 0 && !strings.HasSuffix(words, " ids"):
			others = append(others, a)
		}
	}
	if telling == nil && len(matrices) > 1 {
		telling = matrices
	}
	chosen := slices.Concat(telling, numbered)
	if len(telling) > len(numbered) {
		chosen = telling
	} else if len(chosen) < len(others) {
		chosen = append(chosen, others...)
	}
	if len(chosen) < 2 && (len(telling) == 0 || len(wordsOf(telling[0].Name)) == 1) {
		return nil, ""
	}
	series = map[*arrays.Array]bool{}
	stem, _ = stemOf(chosen[0].Name)
	for _, a := range chosen {
		series[a] = true
		if other, _ := stemOf(a.Name); other != stem {
			stem = ""
		}
	}
	return series, stem
}

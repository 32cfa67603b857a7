package search

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// How much is looked at to judge a family.
const (
	sampleValues  = 256
	sampleMembers = 32
	maxUnits      = 1 << 16
	fewValues     = 20
)

// trend sums up a run of values. What may be padding is only counted.
type trend struct {
	values, padding, fractions, negative int
	rises, falls, evenSteps              int
	last, step                           float64
}

func couldBePadding(value float64) bool {
	return value == 0 || value == -1 || value == -999 || value == -9999 || math.IsNaN(value) || math.IsInf(value, 0)
}

func (t *trend) add(value float64) {
	if couldBePadding(value) {
		t.padding++
		return
	}
	if value != math.Trunc(value) {
		t.fractions++
	}
	if value < 0 {
		t.negative++
	}
	if step := value - t.last; t.values > 0 {
		if step > 0 {
			t.rises++
		} else if step < 0 {
			t.falls++
		}
		if math.Abs(step-t.step) <= 1e-3*step {
			t.evenSteps++
		}
		t.step = step
	}
	t.values, t.last = t.values+1, value
}

// rising allows for some disorder, and for a clock that restarts.
func (t trend) rising() bool { return t.values > 1 && 5*t.rises >= 4*(t.values-1) }

// ticking is true of the time axis of a sampled signal, and of row numbers.
func (t trend) ticking() bool { return t.values >= 20 && 10*t.evenSteps >= 9*t.values }

// sample is the start of a vector.
type sample struct {
	trend
	distinct int
}

func sampleOf(a *arrays.Array) (s sample, err error) {
	values, err := a.Head(sampleValues)
	for _, value := range values {
		s.add(value)
	}
	values = slices.DeleteFunc(values, couldBePadding)
	slices.Sort(values)
	s.distinct = len(slices.Compact(values))
	return s, err
}

// couldBeTimes is false of binned counts and of signals.
func (s sample) couldBeTimes() bool {
	return s.rising() || 2*s.distinct > s.values && 4*s.negative <= s.values || s.falls == 0 && s.distinct > 2 && s.padding < s.values
}

// candidates returns the ways in which a family could hold spikes.
func (f *family) candidates(variable string, b *format.Builder) []candidate {
	byName, explicit := rankOfName(f.path)
	asked, values := variable != "" && strings.HasPrefix(variable, f.path), f.size()
	if byName == onlyByName && !explicit && !asked {
		return nil
	}
	const mostPadding = 8 // of a matrix, which compresses to nothing
	if err := b.CheckInflation(values); err != nil && (f.largest().IsVector() || b.CheckInflation(values/mostPadding) != nil) {
		return []candidate{{family: f, name: f.path, layout: "unreadable", rank: min(byName, possible), refusal: err}}
	}
	// A few numbers often rise by chance, as do the ids and places of units.
	lone := len(f.members) == 1 && f.members[0].IsVector()
	if !explicit && (values < fewValues && byName == plausible || lone && propertyRole.First([]string{f.members[0].Name}) == 0) {
		byName = min(byName, possible)
	}
	found, err := f.asVectors(byName, explicit)
	if !f.largest().IsVector() {
		found, err = f.asMatrices(byName, asked)
	}
	if err != nil {
		// What cannot be read matters little, unless it is where the spikes should be.
		if byName < namedSpikes && !explicit {
			byName = min(byName, possible)
		}
		return []candidate{{family: f, name: f.path, layout: "unreadable", rank: byName, refusal: err}}
	}
	return found
}

func (f *family) asVectors(byName rank, explicit bool) ([]candidate, error) {
	largest := f.largest()
	if !largest.IsVector() {
		return nil, nil
	}
	var judged, rising, couldBe, ticking int
	for i := 0; i < len(f.members); i += len(f.members)/sampleMembers + 1 {
		s, err := sampleOf(f.members[i].Array)
		if err != nil {
			return nil, err
		}
		if s.values > 2 || explicit && byName == namedSpikes && s.values > 0 {
			judged, ticking = judged+1, ticking+count(s.ticking())
			rising += count(s.rising() && (explicit && byName == namedSpikes || !s.ticking()))
			couldBe += count(s.couldBeTimes() && (byName == namedSpikes || !s.ticking()))
		}
	}
	if len(f.members) == 1 && len(largest.positions) == 0 && !explicit && idRole.First([]string{wordsOf(largest.Name)}) == 0 && rising == 0 {
		return nil, nil
	}
	r := byName
	if judged == 0 || 5*rising < 4*judged && (!explicit || 5*couldBe < 4*judged) {
		r = onlyByName
	}
	trains := candidate{family: f, rank: r, name: f.path, layout: "a vector of times for each of " + format.Count(f.units(), "unit")}
	// Cells of vectors that are short, regular or out of order will do if there is nothing else.
	if r == onlyByName && largest.Name == "" && largest.Len() > 1 && len(f.members) > 1 && couldBe+ticking >= judged {
		trains.rank = min(byName, possible)
	}
	if len(f.members) == 1 && len(largest.keys)+len(largest.positions) == 0 {
		if trains.layout, trains.rank = "the times of one unit", min(r, possible); !explicit || byName < namedSpikes || largest.Len() < 2 {
			trains.rank = onlyByName
		}
	}
	if judged == 0 || 5*couldBe < 4*judged {
		// Regular times are more likely a signal's, unless there are ids beside them.
		return append(f.withIDs(onlyByName, explicit && byName > onlyByName && ticking > 0), trains), nil
	}
	if !explicit && 5*rising < 4*judged {
		byName = min(byName, possible)
	}
	return slices.Concat(f.withIDs(byName, explicit), f.withCounts(r), []candidate{trains}), nil
}

// units counts the members that are not further trials of a unit.
func (f *family) units() int {
	units := map[[2]string]bool{}
	for _, m := range f.members {
		units[[2]string{m.keyed(wellKey), m.keyed(unitKey)}] = true
	}
	return len(units)
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// withIDs pairs times with the vectors of the same length that could give their units.
func (f *family) withIDs(r rank, explicit bool) (found []candidate) {
	times := f.largest()
	var names, plainNames []string
	for _, name := range times.siblings() {
		if ids := times.beside(name); ids.Len() == times.Len() && times.Len() > 1 && couldBeIDs(ids, idRole.First([]string{wordsOf(name)}) == 0 && len(f.members) == 1 && !digits.MatchString(name)) {
			names, plainNames = append(names, name), append(plainNames, wordsOf(name))
		}
	}
	named := idRole.Find(plainNames)
	for i, name := range names {
		c := candidate{family: f, name: f.path + "+" + name, layout: "times beside their units", ids: []string{name}}
		switch nameRank, _ := rankOfName(name); {
		case slices.Contains(named, i) && len(f.members) > 1 && siteRole.First([]string{name}) == 0:
			// Each member is a unit already, and this is where its spikes peaked.
		case slices.Contains(named, i) && explicit && (r > onlyByName || !elseWords.MatchString(wordsOf(times.Name))):
			c.rank = namedSpikes
		case slices.Contains(named, i):
			c.rank = r
		case named == nil && len(f.members) == 1 && nameRank > onlyByName && columns.TrialRole.First([]string{name}) < 0:
			c.rank = r
		}
		if site := originRole.First(plainNames); site >= 0 && site != i {
			joined := c
			joined.rank, joined.ids, joined.name = onlyByName, []string{names[site], name}, f.path+"+"+names[site]+"+"+name
			c.site, found = names[site], append(found, joined)
		}
		found = append(found, c)
	}
	return found
}

// couldBeIDs wants text, or whole numbers that repeat unless their name vouches for them.
func couldBeIDs(ids *arrays.Array, named bool) bool {
	if ids.Is(arrays.List) { // a cell of names, as MATLAB keeps strings
		cells, _ := ids.Members()
		return len(cells) > 0 && cells[0].Label() != "" && (named || cells[0].Is(arrays.Text))
	} else if !ids.IsVector() {
		return ids.Is(arrays.Text)
	}
	s, err := sampleOf(ids)
	// With thousands of units the first spikes hardly repeat one.
	repeats := 4*(s.distinct+min(s.padding, 1)) <= 3*(s.values+s.padding) || ids.Len() > 8*sampleValues && 5*s.falls > s.values && s.last < maxUnits
	return err == nil && s.fractions == 0 && (named || repeats && 2*s.negative <= s.values)
}

// withCounts pairs times with the vectors that divide them among units.
func (f *family) withCounts(r rank) (found []candidate) {
	times := f.largest()
	for _, name := range times.siblings() {
		counts := times.beside(name)
		if len(f.members) == 1 && counts.Len() > 1 && counts.Len() < times.Len() && !otherCounts.MatchString(wordsOf(name)) && endsOf(counts, times.Len()) != nil {
			found = append(found, candidate{family: f, rank: r, name: f.path + "+" + name, layout: "the times of one unit after another", counts: name})
		}
	}
	return found
}

// endsOf returns where each unit's times end, given counts, ends, a start and
// then ends, or starts. It returns nil if a is none of these.
func endsOf(a *arrays.Array, times int) (ends []int) {
	if !a.IsVector() || a.Len() == 0 || a.Len() > maxUnits {
		return nil
	}
	values, sum := a.Floats(), 0.0
	for _, value := range values {
		if value < 0 || value != math.Trunc(value) {
			return nil
		}
		sum += value
		ends = append(ends, int(sum))
	}
	if len(values) > 1 && values[0] == 0 && values[len(values)-1] < float64(times) && startRole.First([]string{a.Name}) == 0 {
		values = append(values, float64(times))
	} else if sum == float64(times) {
		return ends
	}
	if len(values) < 2 || !slices.IsSortedFunc(values, cmp.Compare) || values[len(values)-1] != float64(times) {
		return nil
	}
	// A first zero is a start, unless the name says that these are ends.
	ends = nil
	for _, value := range values[count(values[0] == 0 && !strings.Contains(wordsOf(a.Name), "end") && !strings.HasSuffix(a.Name, "_index")):] {
		ends = append(ends, int(value))
	}
	return ends
}

package search

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/arrays"
)

const (
	// maxWidth is the most columns in a matrix with a row for each spike.
	maxWidth = 8
	// leading is how many are looked at in a wider one, whose waveforms or features follow.
	leading = 4
	// glance is how many values show that a matrix is worth reading whole.
	glance = 1 << 12
	// maxClasses is the most units that are sorted on one electrode.
	maxClasses = 32
	none       = -1
)

// matrixLayout takes a matrix for lines, which are its rows or its columns.
type matrixLayout struct {
	// axis is the one whose index picks a line.
	axis int
	// times is a line, or none if each line is a unit's padded train.
	times int
	// ids are the lines that together give each spike's unit.
	ids []int
}

func (l matrixLayout) readIDs(a *arrays.Array, rows int) (ids *values, err error) {
	for _, line := range l.ids {
		sites := ids
		if ids, err = valuesOf(column{a, l.axis, line}, rows); err != nil {
			return nil, err
		} else if sites != nil {
			ids.join(sites)
		}
	}
	return ids, nil
}

// line sums up a row or a column.
type line struct {
	trend
	seen map[float64]bool
}

func (l line) couldBeIDs() bool {
	return l.fractions == 0 && 2*l.negative <= l.values && len(l.seen) < maxUnits && 2*len(l.seen) <= l.values+l.padding
}

// linesOf reads the first n values of a matrix.
func linesOf(a *arrays.Array, axis, n int) ([]line, error) {
	lines := make([]line, a.Shape[axis])
	return lines, a.First(n, func(position int, v arrays.Value) {
		line := a.Index(position, axis)
		l := &lines[line]
		if l.add(v.Float); line < maxWidth && l.fractions == 0 && len(l.seen) < maxUnits {
			if l.seen == nil {
				l.seen = map[float64]bool{}
			}
			l.seen[v.Float] = true
		}
	})
}

// areTrains wants nearly all lines that have enough values to rise.
func areTrains(lines []line) bool {
	var judged, rising int
	for _, l := range lines {
		judged, rising = judged+count(l.values > 2), rising+count(l.values > 2 && l.rising() && !l.ticking())
	}
	return judged > 0 && 10*rising >= 9*judged
}

func (f *family) asMatrices(r rank, asked bool) (found []candidate, err error) {
	a := f.largest().Array
	if len(a.Shape) != 2 {
		return nil, nil
	}
	// Trains are longer than they are many, so the shorter axis is tried first.
	narrow := count(a.Shape[1] < a.Shape[0] || a.Shape[1] == a.Shape[0] && a.ColumnMajor)
	for _, axis := range []int{narrow, 1 - narrow} {
		width := a.Shape[axis]
		if width > maxUnits || axis != narrow && a.Shape[narrow] <= maxWidth && r < namedSpikes {
			continue
		}
		// A wide matrix is more often a signal, and too large to read on the off chance.
		mayBeTable := axis == narrow && (width <= maxWidth || asked || r == namedSpikes)
		lines, err := linesOf(a, axis, min(a.Len(), max(glance, 4*width)))
		if err == nil && (mayBeTable || areTrains(lines)) {
			lines, err = linesOf(a, axis, a.Len())
		}
		if err != nil {
			return nil, err
		}
		if mayBeTable && width <= maxWidth {
			found = f.asTable(lines, axis, r)
		} else if mayBeTable && !areTrains(lines) {
			found = f.asTable(lines[:leading], axis, r)
		}
		if found == nil && len(f.members) == 1 && areTrains(lines) {
			c := candidate{family: f, rank: r, name: f.path, matrix: &matrixLayout{axis, none, nil}}
			c.layout = fmt.Sprintf("a %s of times for each of %d units", lineNames[axis], width)
			// Two full columns may be the starts and ends of something.
			if r < namedSpikes && !slices.ContainsFunc(lines, func(l line) bool { return l.padding > 0 }) {
				c.rank = min(r, possible)
			}
			found = []candidate{c}
		}
		if found != nil {
			return found, nil
		}
	}
	return nil, nil
}

var lineNames = [2]string{"row", "column"}

// asTable takes a narrow matrix for one with a line of times, and one of units.
func (f *family) asTable(lines []line, axis int, r rank) (found []candidate) {
	var times, ids []int
	for i, l := range lines {
		tiny := len(lines) == 2 && l.fractions == 0 && lines[1-i].fractions > 0 && l.negative == 0 && len(l.seen) <= maxWidth
		paddedTrain := l.rising() && l.padding > 0 && len(l.seen) > l.values
		switch {
		case l.couldBeIDs() && !paddedTrain || tiny:
			ids = append(ids, i)
		case (l.rising() || l.falls == 0 || len(lines) == 2 && 4*l.negative <= l.values) && (!l.ticking() || len(lines) == 2):
			times = append(times, i)
		}
	}
	if len(times) > 1 && len(f.members) > 1 && lines[0].rising() {
		times = times[:1]
	}
	if len(times) != 1 {
		return nil
	}
	if l := lines[times[0]]; (!l.rising() && l.falls > 0 || l.values < fewValues && len(f.members) == 1) && r < namedSpikes {
		r = min(r, possible)
	}
	// In a matrix for each unit, the other columns are its amplitudes or places.
	if len(f.members) > 1 && (len(lines) > 2 || len(ids) == 0 || len(lines[ids[0]].seen) > maxClasses) {
		layout := fmt.Sprintf("a matrix for each of %d units, with times in %s %d", len(f.members), lineNames[axis], times[0]+1)
		whole := candidate{family: f, rank: r, name: f.path, layout: layout, matrix: &matrixLayout{axis, times[0], nil}}
		if ids = slices.DeleteFunc(ids, func(i int) bool { return len(lines[i].seen) < 2 || len(lines[i].seen) > maxClasses }); len(ids) > 0 {
			whole.doubt = fmt.Sprintf("%s %d is not used: if it sorts each matrix's spikes into units, give --variable %s+%[2]d", lineNames[axis], ids[0]+1, label.Printable(f.path))
		}
		found, r = []candidate{whole}, onlyByName
	}
	choices := slices.Collect(slices.Chunk(ids, 1))
	if len(ids) > 1 { // such as a channel, and a unit on it
		choices = append(choices, ids[:2])
	}
	for _, choice := range choices {
		var numbers []string
		for _, id := range choice {
			numbers = append(numbers, strconv.Itoa(id+1))
		}
		c := candidate{family: f, rank: r, name: f.path, matrix: &matrixLayout{axis, times[0], choice}}
		c.layout = fmt.Sprintf("times in %s %d and units in %[1]s %[3]s", lineNames[axis], times[0]+1, strings.Join(numbers, " with "))
		if len(ids) > 1 || r == onlyByName && found != nil {
			c.name += "+" + strings.Join(numbers, "+")
		}
		found = append(found, c)
	}
	return found
}

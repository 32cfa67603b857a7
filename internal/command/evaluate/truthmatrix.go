package evaluate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources"
)

// matrix has a row for each source and a column for each target.
type matrix struct {
	// sources and targets are nil where the file does not name them.
	sources, targets []string
	values           [][]float64
}

var errNotSquare = errors.New("it is not a square matrix")

// readNumPyMatrix takes the units' names from NAME.labels.txt, as analyze writes it.
func readNumPyMatrix(path string) (m matrix, err error) {
	if m.values, err = sources.ReadMatrix(path); err != nil {
		return m, err
	}
	if text, err := textfile.ReadAll(strings.TrimSuffix(path, ".npy") + ".labels.txt"); err == nil {
		m.sources = strings.Split(strings.TrimSpace(string(text)), "\n")
	}
	if len(m.values[0]) != len(m.values) || m.sources != nil && len(m.sources) != len(m.values) {
		return m, fmt.Errorf("%s: it has %d rows and %d columns, and needs one of each for every unit", path, len(m.values), len(m.values[0]))
	}
	return m, nil
}

// couldBeMatrix tells a small matrix, by its empty diagonal, from a list with as many rows as columns.
func couldBeMatrix(table *textfile.Table, widestList int) bool {
	rows := len(table.Sample(0))
	names := table.Width() - rows // 1 if they are on the left
	if table.Width() > widestList || names == 0 && len(table.Sample(0)[0]) == 0 {
		return true
	} else if names != 0 && (names != 1 || table.Header == nil) {
		return false
	}
	for row := range rows {
		if cell := table.Sample(row + names)[row]; textfile.Value(cell) != 0 && !textfile.IsMissing(cell) {
			return false
		}
	}
	return true
}

// parseMatrix finds the units' names above the values, to their left, in both places or in neither.
func parseMatrix(table *textfile.Table) (m matrix, err error) {
	var first, left []string
	var problems [2]error // in the first row or column, and elsewhere
	width := widthOf(table)
	for table.Next() && len(m.values) <= width+1 {
		row := make([]float64, width)
		for column := range row {
			if len(m.values) == 0 {
				first = append(first, table.Text(column))
			}
			if row[column], err = cellValue(table, column); err != nil {
				problems[min(column, len(m.values)+len(table.Header), 1)] = err
			}
		}
		m.values, left = append(m.values, row), append(left, table.Text(0))
	}
	if table.Err() != nil || len(first) == 0 {
		return m, cmp.Or(table.Err(), errNotSquare)
	}
	sameNames := slices.Equal(slices.Sorted(slices.Values(first[1:])), slices.Sorted(slices.Values(left[1:])))
	for _, name := range table.Header[:min(len(table.Header), width)] {
		m.targets = append(m.targets, textfile.Label([]byte(name)))
	}
	// An empty corner may also begin an empty diagonal.
	hasCorner := !textfile.IsNumber([]byte(first[0])) && len(left) > 1 && width > 1 && (sameNames && areNames(left[1:]) || known(m.values[1][1]))
	if table.Header == nil && (len(left) == width+1 || hasCorner) {
		m.targets, m.values, left = first, m.values[1:], left[1:]
	}
	if width == len(left)+1 {
		m.sources, m.targets = left, m.targets[min(1, len(m.targets)):]
		for i, row := range m.values {
			m.values[i] = row[1:]
		}
	}
	switch {
	case width != len(left) && m.sources == nil, !areNames(m.sources), !areNames(m.targets):
		return m, errNotSquare
	case problems[1] == nil && m.sources == nil && (m.targets == nil || table.Header != nil):
		return m, problems[0]
	}
	return m, problems[1]
}

// widthOf leaves out the empty column that a separator at the end of each row makes.
func widthOf(table *textfile.Table) int {
	width, last := table.Width(), table.Sample(table.Width()-1)
	if len(last) != width && !slices.ContainsFunc(last, func(cell []byte) bool { return len(cell) > 0 }) &&
		(table.Header == nil || table.Header[width-1] == "") {
		width--
	}
	return width
}

func areNames(names []string) bool {
	return !slices.Contains(names, "") && len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
}

// namesOf names the rows of a bare matrix by the recording's units: in their
// order, or by their numbers where some units have no spikes.
func namesOf(rows int, units []string) (names []string, how string, err error) {
	if len(units) == rows {
		return units, "the recording's units in order, " + someOf(units), nil
	}
	fits := func(start int) bool {
		return !slices.ContainsFunc(units, func(unit string) bool {
			n, err := strconv.Atoi(unit)
			return err != nil || n < start || n >= start+rows
		})
	}
	if fits(0) == fits(1) {
		return nil, "", fmt.Errorf("the matrix has %d rows and the recording %d units, so it is not clear which is which: name the units in its first row and column", rows, len(units))
	}
	start := map[bool]int{true: 1}[fits(1)]
	for i := range rows {
		names = append(names, strconv.Itoa(start+i))
	}
	return names, fmt.Sprintf("the units %d to %d", start, start+rows-1), nil
}

// addTo hands each cell to r as a row of a list, with its value in one field.
func (m matrix) addTo(r *connectionReader, value field, units []string) (err error) {
	note := r.path + ": read as a matrix whose rows are the sources"
	if len(m.sources) == 0 {
		m.sources = m.targets
	}
	if len(m.sources) == 0 {
		var how string
		if m.sources, how, err = namesOf(len(m.values), units); err != nil {
			return fmt.Errorf("%s: %w", r.path, err)
		}
		note += ", and are " + how
	}
	if r.notes = append(r.notes, note); len(m.targets) == 0 {
		m.targets = m.sources
	}
	// Where nothing is zero, an empty cell must be how the matrix says "not connected".
	hasZeros := false
	for i, row := range m.values {
		hasZeros = hasZeros || slices.Contains(row[:i], 0) || slices.Contains(row[i+1:], 0)
	}
	for i, row := range m.values {
		for j, cell := range row {
			link, synapse := message.Link{Source: m.sources[i], Target: m.targets[j]}, Synapse{Weight: cell, DelayMS: math.NaN(), unknown: !known(cell)}
			if value == delayField {
				synapse.DelayMS = cell
			}
			if link.Source != link.Target && (known(cell) || hasZeros) {
				r.add(link, synapse)
			}
		}
	}
	return nil
}

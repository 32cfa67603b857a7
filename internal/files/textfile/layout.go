package textfile

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

// record is a line, or several that a quoted cell joins.
type record struct {
	line    int
	text    []byte
	comment bool
}

type row struct {
	line  int
	cells [][]byte
}

// layout is one way to read the top of a file.
type layout struct {
	separator byte
	header    []string
	known     bool  // the caller recognised the header
	above     int   // rows before the header or the data
	rows      []row // from the first row of data
}

// bestLayout tries each separator on the first records.
func bestLayout(records []record, isHeader func([]string) bool) layout {
	var best layout
	var bestScore []int
	for _, separator := range separators {
		l := layoutWith(separator, records, isHeader)
		if score := l.score(); slices.Compare(score, bestScore) > 0 {
			best, bestScore = l, score
		}
	}
	return best
}

// score prefers several columns, then a known header that fits the rows, then more numbers.
func (l layout) score() []int {
	width, numbers := usualWidth(l.rows), 0
	if len(l.rows) == 0 {
		width = len(l.header)
	}
	for _, r := range l.rows {
		for _, cell := range r.cells {
			if len(r.cells) == width && IsNumber(cell) {
				numbers++
			}
		}
	}
	count := map[bool]int{true: 1}
	fits := len(l.header) > 1 && len(l.header) == width
	// A header of one name makes "0,5" one number, not two.
	lone := l.known && len(l.header) == 1 && width == 1 && numbers > 0
	return []int{count[l.known && fits], count[l.known && len(l.header) > 1], count[width > 1 && numbers > 0 || lone], count[lone], numbers, count[fits]}
}

func layoutWith(separator byte, records []record, isHeader func([]string) bool) layout {
	l := layout{separator: separator}
	var remarked []string // a header written as a comment, as numpy.savetxt does
	for _, r := range records {
		if !r.comment {
			if cells := split(nil, r.text, separator); !isEmpty(cells) {
				l.rows = append(l.rows, row{r.line, cells})
			}
		} else if len(l.rows) == 0 {
			if names := l.names(split(nil, bytes.TrimLeft(r.text, "#%/ \t"), separator)); isHeader(names) {
				remarked = names
			}
		}
	}
	at := l.knownHeader(isHeader)
	if l.known = at >= 0; !l.known {
		at = unknownHeader(l.rows)
	}
	if at >= 0 {
		l.header, l.above, l.rows = l.names(l.rows[at].cells), at, l.rows[at+1:]
	} else {
		width := usualWidth(l.rows)
		l.above = max(0, slices.IndexFunc(l.rows, func(r row) bool { return len(r.cells) >= width && slices.ContainsFunc(r.cells, IsNumber) }))
		l.rows = l.rows[l.above:]
		if len(remarked) == width {
			l.header, l.known = remarked, true
		}
	}
	if l.hasRowNumbers() {
		l.header = slices.Insert(l.header, 0, "")
	}
	return l
}

// knownHeader finds the last row that isHeader accepts before the numbers
// under it, since a title may use the same words. It returns -1 if there is none.
func (l layout) knownHeader(isHeader func([]string) bool) int {
	at := -1
	for i, r := range l.rows {
		if isHeader(l.names(r.cells)) {
			at = i
		} else if at >= 0 && slices.ContainsFunc(r.cells, IsNumber) {
			break
		}
	}
	return at
}

// unknownHeader finds the last full row of words before the first row that has
// its numbers where most rows do. It returns -1 if there is none.
func unknownHeader(rows []row) int {
	shapes := make([]string, len(rows))
	for i, r := range rows {
		var shape []byte
		for j, cell := range r.cells {
			if IsNumber(cell) {
				shape = append(strconv.AppendInt(shape, int64(j), 10), ' ')
			}
		}
		shapes[i] = string(shape)
	}
	usual := commonest(slices.DeleteFunc(slices.Clone(shapes), func(s string) bool { return s == "" }))
	first := slices.Index(shapes, usual)
	for i := first - 1; i >= 0; i-- {
		words := slices.DeleteFunc(slices.Clone(rows[i].cells), IsMissing)
		if shapes[i] == "" && len(words) >= min(2, len(rows[first].cells)) && len(rows[i].cells) <= len(rows[first].cells)+1 {
			return i
		}
	}
	return -1
}

func (l layout) names(cells [][]byte) []string {
	var names []string
	for _, cell := range cells {
		name := String(cell)
		if last := len(names) - 1; l.separator == blanks && last >= 0 && strings.IndexAny(name, "([") == 0 {
			names[last] += " " + name // "Time (s)" is one name
		} else {
			names = append(names, name)
		}
	}
	return names
}

// hasRowNumbers reports whether rows begin with a count that the header does not name, as R and pandas print them.
func (l layout) hasRowNumbers() bool {
	var first [][]byte
	for _, r := range l.rows {
		if len(r.cells) != len(l.header)+1 || len(r.cells[len(l.header)]) == 0 {
			return false
		}
		first = append(first, r.cells[0])
	}
	return l.header != nil && IsCount(first)
}

// IsCount reports whether several cells count up from 0 or from 1.
func IsCount(cells [][]byte) bool {
	if len(cells) < 2 {
		return false
	}
	start := 1
	if string(cells[0]) == "0" {
		start = 0
	}
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(start+i) {
			return false
		}
	}
	return true
}

func usualWidth(rows []row) int {
	widths := make([]int, len(rows))
	for i, r := range rows {
		widths[i] = len(r.cells)
	}
	return commonest(widths)
}

// commonest prefers the later of values that are as common, since titles come first.
func commonest[T comparable](values []T) (best T) {
	counts := map[T]int{}
	for _, value := range values {
		if counts[value]++; counts[value] >= counts[best] {
			best = value
		}
	}
	return best
}

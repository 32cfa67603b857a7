package wide

import (
	"bytes"
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// How much of a file shows its layout.
const (
	sampleRows   = 200
	sampleCells  = 400
	sampleBytes  = 1 << 20
	probeBytes   = 4 << 10
	enoughValues = 5
)

// top is the first lines of a file, and the way to the rest.
type top struct {
	lines *textfile.Lines
	held  []line
	// rows has the first cells of each held line, and remark those of the comment before them.
	rows   [][][]byte
	remark [][]byte

	separator, mark byte
	// unitOfTime is a title that may say what the times count.
	unitOfTime string
}

type line struct {
	number int
	text   []byte
}

func withTop(path string, use func(*top) error) error {
	lines, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer lines.Close()
	t, size := &top{lines: lines}, 0
	var remark []byte
	for len(t.held) < sampleRows && (size < sampleBytes || len(t.held) < 4) && lines.Next() {
		if text, isComment := textfile.Comment(lines.Bytes()); !isComment {
			t.held, size = append(t.held, line{lines.Number(), bytes.Clone(lines.Bytes())}), size+len(lines.Bytes())
		} else if len(t.held) == 0 && len(text) > 0 {
			remark = bytes.Clone(text)
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	t.split()
	t.remark = textfile.Split(nil, remark, t.separator)
	return use(t)
}

// split takes the separator that gives the most numbers and the fewest words.
func (t *top) split() {
	scores, best := map[byte]int{}, math.MinInt
	for _, l := range t.held[:min(len(t.held), 20)] {
		for separator, cells := range textfile.Splits(l.text[:min(len(l.text), probeBytes)]) {
			for _, cell := range cells {
				scores[separator] += 2*count(textfile.IsNumber(cell)) - count(!textfile.IsMissing(cell))
			}
		}
	}
	for separator := range textfile.Splits(nil) {
		if scores[separator] > best {
			t.separator, best = separator, scores[separator]
		}
	}
	var all [][]byte
	for _, l := range t.held {
		cells := textfile.Split(nil, l.text[:min(len(l.text), 32*sampleCells)], t.separator)
		if cells = cells[:min(len(cells), sampleCells)]; len(all) < 4*sampleCells {
			all = append(all, cells...)
		}
		t.rows = append(t.rows, cells)
	}
	if t.mark = textfile.DecimalMark(all); t.mark == 0 && t.separator == ';' && bytes.Contains(bytes.Join(all, nil), []byte(",")) {
		t.mark = ','
	}
}

// each hands over the cells of every line after the first few, and adds the line to an error.
func (t *top) each(skip int, use func(cells [][]byte) error) error {
	var cells [][]byte
	take := func(l line) error {
		cells = textfile.Split(cells[:0], l.text, t.separator)
		return t.lines.ErrorAt(l.number, use(cells))
	}
	for _, l := range t.held[skip:] {
		if err := take(l); err != nil {
			return err
		}
	}
	for t.lines.Next() {
		if _, isComment := textfile.Comment(t.lines.Bytes()); !isComment {
			if err := take(line{t.lines.Number(), t.lines.Bytes()}); err != nil {
				return err
			}
		}
	}
	return t.lines.Err()
}

// train sums up cells that may be one unit's times.
type train struct {
	values                       []float64
	rises, words, whole, padding int
}

func trainOf(cells [][]byte) (t train) {
	for _, cell := range cells {
		switch value := textfile.Value(cell); {
		case value == 0 || value == -1 || textfile.IsMissing(cell):
			t.padding++
		case !textfile.IsNumber(cell):
			t.words++
		case !math.IsNaN(value):
			t.rises += count(len(t.values) > 0 && value > t.values[len(t.values)-1])
			t.values, t.whole = append(t.values, value), t.whole+count(value == math.Trunc(value))
		}
	}
	return t
}

func (t train) rising() bool { return 10*t.rises >= 9*(len(t.values)-1) && 10*t.words <= len(t.values) }

// areTrains wants several, of which nearly all rise. Unless one is long enough
// to judge, none may look like ids.
func areTrains(trains []train) bool {
	var longest, rising int
	for _, t := range trains {
		longest, rising = max(longest, len(t.values)), rising+count(t.rising())
	}
	return (longest >= enoughValues || longest > 2 && areFractions(trains)) && len(trains) >= 2 && 10*rising > 9*len(trains)
}

func areFractions(trains []train) bool {
	var values, whole int
	for _, t := range trains {
		if len(t.values) > 2 && t.whole == len(t.values) {
			return false
		}
		values, whole = values+len(t.values), whole+t.whole
	}
	return 4*whole <= values
}

// firstNumbers returns the first row that is mostly numbers.
func (t *top) firstNumbers() int {
	at := slices.IndexFunc(t.rows, func(cells [][]byte) bool {
		row := trainOf(cells)
		return len(row.values)+row.padding > row.words && slices.ContainsFunc(cells, textfile.IsNumber) && (row.words == 0 || len(row.values) > 1)
	})
	if at < 0 {
		return len(t.rows)
	}
	return at
}

// header returns the units' names, if the columns have any, and the number of rows up to the times.
func (t *top) header() (names [][]byte, skip int) {
	// R and pandas may leave out the name of the column that numbers the rows.
	if names, skip = t.namesAbove(); names != nil && t.hasRowNumbers(skip) && len(names) == len(t.rows[skip])-1 {
		names = slices.Insert(names, 0, nil)
	}
	return names, skip
}

func (t *top) namesAbove() (names [][]byte, skip int) {
	if skip = t.firstNumbers(); skip == len(t.rows) {
		return nil, skip
	}
	// Ids are whole numbers above times that are not.
	if first := trainOf(t.rows[skip]); skip+1 < len(t.rows) && first.whole == len(first.values) && first.padding <= 2 {
		if next := trainOf(t.rows[skip+1]); 2*next.whole <= len(next.values) && len(next.values) > 1 || isCount(t.rows[skip]) {
			skip++
		}
	}
	for above := skip - 1; above >= 0; above-- {
		cells := textfile.Split(nil, t.held[above].text, t.separator)
		if !slices.ContainsFunc(cells, func(cell []byte) bool { return !textfile.IsMissing(cell) }) {
			continue
		} else if _, isUnit := format.ClockNamed(string(bytes.Trim(cells[len(cells)-1], "()[]"))); isUnit && above > 0 {
			t.unitOfTime = string(cells[len(cells)-1])
			continue
		}
		if row := trainOf(cells); 2*(row.words+len(row.values)) > len(t.rows[skip]) || row.padding == 0 && len(cells) >= sampleCells {
			return cells, skip
		}
		break
	}
	if len(t.remark) == len(t.rows[skip]) && t.separator != ' ' { // as numpy.savetxt writes it
		return t.remark, skip
	}
	return nil, skip
}

// isCount knows the numbers that pandas gives to columns, after the empty cell above its index.
func isCount(cells [][]byte) bool {
	return len(cells) > 2 && textfile.IsCount(cells[count(len(cells[0]) == 0):])
}

func (t *top) column(index, skip int) (cells [][]byte) {
	for _, row := range t.rows[skip:] {
		if index < len(row) {
			cells = append(cells, row[index])
		} else if len(row) > 0 {
			cells = append(cells, nil)
		}
	}
	return cells
}

// isText knows a column of remarks.
func (t *top) isText(index, skip int) bool {
	column := trainOf(t.column(index, skip))
	return column.words > 0 && len(column.values) == 0
}

func (t *top) hasRowNumbers(skip int) bool {
	cells := t.column(0, skip)
	return len(cells) >= enoughValues && textfile.IsCount(cells)
}

// isColumns is false of a table whose columns rise together, such as starts and
// ends, or seconds and samples: units' trains overtake one another, or end apart.
func (t *top) isColumns() bool {
	header, skip := t.header()
	names := textfile.Names(header, t.separator)
	if skip == len(t.rows) || columns.IsHeader(names, format.Options{}) && len(columns.TimeRole.Find(names)) == 1 {
		return false
	}
	var trains []train
	width, texts := 0, 0
	for _, row := range t.rows[skip:] {
		width = max(width, len(row))
	}
	for index := count(t.hasRowNumbers(skip)); index < width; index++ {
		if column := trainOf(t.column(index, skip)); len(column.values) > 0 {
			trains = append(trains, column)
		} else if column.words > 0 {
			texts++
		}
	}
	// Text beside a few columns of times names the unit of each row.
	if !areTrains(trains) || texts > 0 && (len(trains) <= 3*texts || header == nil) || t.isRows() && width > len(t.rows) {
		return false
	}
	return len(trains) > 3 || slices.ContainsFunc(trains[1:], func(other train) bool { return independent(trains[0], other) })
}

// independent compares two trains' intervals, which go together if one is made from the other.
func independent(a, b train) bool {
	n := min(len(a.values), len(b.values))
	if len(a.values) > n+1 || len(b.values) > n+1 || len(a.values) != len(b.values) && n < enoughValues {
		return true
	}
	var agree int
	for i := 2; i < n; i++ {
		longer := func(v []float64) bool { return v[i]-v[i-1] > v[i-1]-v[i-2] }
		agree += count(longer(a.values) == longer(b.values))
	}
	// Sample numbers beside ids that happen to rise are not two trains.
	return n >= 2*enoughValues && 4*agree < 3*(n-2) && (a.whole == len(a.values)) == (b.whole == len(b.values))
}

// rowStart returns the number of rows above the units, and whether each begins with a name.
func (t *top) rowStart() (skip int, named bool) {
	if skip = t.firstNumbers(); skip < len(t.rows) && isCount(t.rows[skip]) {
		skip++
	}
	var firsts, seconds [][]byte
	for _, row := range t.rows[skip:] {
		if len(row) > 1 {
			firsts, seconds = append(firsts, row[0]), append(seconds, row[1])
		}
	}
	first, second := trainOf(firsts), trainOf(seconds)
	distinct := len(slices.Compact(slices.Sorted(slices.Values(first.values)))) == len(first.values)
	named = 2*first.words > len(firsts) || len(firsts) > 2 && textfile.IsCount(firsts) ||
		first.whole == len(first.values) && first.padding <= 1 && distinct && 2*second.whole < len(second.values)
	// A named unit with one spike looks like a title.
	for named && skip > 0 {
		above := t.rows[skip-1]
		if len(above) < 2 || isCount(above) || trainOf(above[1:]).words > 0 || len(trainOf(above).values) == 0 {
			break
		}
		skip--
	}
	return skip, named
}

// hasTableHeader reports whether the row above the numbers names a column of times among others.
func (t *top) hasTableHeader(skip int) bool {
	return skip > 0 && len(t.rows[skip-1]) > 2 && columns.TimeRole.First(textfile.Names(t.rows[skip-1], t.separator)) >= 0
}

// isRows is false of a table whose few columns happen to rise from left to right.
func (t *top) isRows() bool {
	skip, named := t.rowStart()
	var trains []train
	shortest, longest := math.MaxInt, 0
	for _, row := range t.rows[skip:] {
		if len(row) > 0 {
			next := trainOf(row[count(named):])
			trains, shortest, longest = append(trains, next), min(shortest, len(next.values)), max(longest, len(next.values))
		}
	}
	const widestTable = 12
	return areTrains(trains) && (longest > widestTable || longest > shortest+2 || longest > shortest && len(trains) <= widestTable && areFractions(trains) && !t.hasTableHeader(skip))
}

package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// Bounds on how much of a file decides its layout, and on a cell that spans lines.
const (
	sampleRecords = 256
	sampleBytes   = 1 << 20
	maxCellLines  = 100
)

// ErrEmpty is wrapped by the error for a table with neither header nor rows.
var ErrEmpty = errors.New("the file is empty, or has only comments")

// Table reads delimited text row by row, without allocating. It finds the
// separator and the header, and passes over titles, comments, empty rows and
// repeats of the header.
type Table struct {
	// Header holds the column names, or nil if the file has none.
	Header []string
	// Above counts the rows above the table that were passed over, without comments.
	Above int
	// Commented counts the comments so far that look like rows, such as "#3,0.5".
	Commented int

	lines     *Lines
	separator byte
	width     int
	marks     []byte // each column's decimal mark
	sample    []row
	taken     int // rows of sample that Next has given
	row
	spare  [][]byte
	number []byte
	err    error
}

// OpenTable opens a table. isHeader recognises the row of column names; if it
// accepts no row near the top, a row of words above the numbers is taken.
// The caller closes the table.
func OpenTable(path string, isHeader func(names []string) bool) (*Table, error) {
	lines, err := Open(path)
	if err != nil {
		return nil, err
	}
	t, err := NewTable(lines, isHeader)
	if err != nil {
		lines.Close()
	}
	return t, err
}

// NewTable is OpenTable for lines that are already open.
func NewTable(lines *Lines, isHeader func(names []string) bool) (*Table, error) {
	t := &Table{lines: lines, number: make([]byte, 0, 64)}
	records := t.readTop()
	if err := t.Err(); err != nil {
		return nil, err
	}
	l := bestLayout(records, isHeader)
	if l.header == nil && len(l.rows) == 0 {
		return nil, fmt.Errorf("%s: %w", lines.name, ErrEmpty)
	}
	t.Header, t.Above, t.separator = l.header, l.above, l.separator
	t.sample = slices.DeleteFunc(l.rows, func(r row) bool { return t.repeatsHeader(r.cells) })
	if t.width = len(t.Header); t.Header == nil {
		t.width = usualWidth(t.sample)
	}
	for _, r := range records {
		if r.comment {
			t.countComment(r.text)
		}
	}
	t.marks = make([]byte, t.width)
	for column := range t.marks {
		cells := t.Sample(column)
		t.marks[column] = DecimalMark(cells)
		// Semicolons are what spreadsheets use where the comma is the decimal mark.
		if t.marks[column] == 0 && t.separator == ';' && bytes.Contains(bytes.Join(cells, nil), []byte{','}) {
			t.marks[column] = ','
		}
	}
	return t, nil
}

func (t *Table) readTop() (records []record) {
	for rows, size := 0, 0; rows < sampleRecords && (size < sampleBytes || rows < 3) && t.lines.Next(); {
		r := record{line: t.lines.number}
		text := trim(t.lines.Bytes())
		switch {
		case len(text) == 0, len(records) == 0 && bytes.HasPrefix(bytes.TrimPrefix(text, []byte(`"`)), []byte("sep=")):
			continue
		case isComment(text):
			if r.text, r.comment = bytes.Clone(text), true; len(records)-rows >= sampleRecords {
				continue
			}
		default:
			r.text = bytes.Clone(t.record())
			rows++
		}
		records, size = append(records, r), size+len(r.text)
	}
	return records
}

// record returns the present line, with the following ones that a quoted cell runs over.
func (t *Table) record() []byte {
	text, first := t.lines.Bytes(), t.lines.number
	if !endsInQuotes(text, false) {
		return text
	}
	text = bytes.Clone(text)
	for t.lines.number-first < maxCellLines && len(text) < sampleBytes && t.lines.Next() {
		text = append(append(text, '\n'), t.lines.Bytes()...)
		if !endsInQuotes(t.lines.Bytes(), true) {
			return text
		}
	}
	if t.err == nil {
		t.err = t.lines.ErrorAt(first, errors.New("a quote is opened and never closed"))
	}
	return nil
}

// Width returns the number of columns.
func (t *Table) Width() int { return t.width }

// Sample returns a column's cells in the first few hundred rows.
func (t *Table) Sample(column int) [][]byte {
	cells := make([][]byte, len(t.sample))
	for i, r := range t.sample {
		if column < len(r.cells) {
			cells[i] = r.cells[column]
		}
	}
	return cells
}

// Next moves to the next row. After it reports false, check Err. A row with
// more values than the table has columns is an error.
func (t *Table) Next() bool {
	if t.taken < len(t.sample) {
		t.row = t.sample[t.taken]
		t.taken++
	} else if !t.readRow() {
		return false
	}
	if len(t.cells) > t.width && !isEmpty(t.cells[t.width:]) {
		t.err = t.Errorf("the row has %d values where the table has %d columns%s", len(t.cells), t.width, t.commaHint())
	}
	return t.err == nil
}

func (t *Table) commaHint() string {
	if t.separator == ',' {
		return " (decimal commas need quotes, or another separator)"
	}
	return ""
}

func (t *Table) readRow() bool {
	for t.err == nil && t.lines.Next() {
		line := t.lines.Bytes()
		if text := trim(line); len(text) == 0 {
			continue
		} else if isComment(text) {
			t.countComment(text)
			continue
		}
		t.line = t.lines.number
		cells, ok := splitPlain(t.spare[:0], line, t.separator)
		if !ok {
			cells = split(cells[:0], t.record(), t.separator)
		}
		t.cells, t.spare = cells, cells
		if !isEmpty(cells) && !t.repeatsHeader(cells) {
			return true
		}
	}
	return false
}

func (t *Table) countComment(text []byte) {
	if cells := split(nil, text[1:], t.separator); len(cells) == t.width && slices.ContainsFunc(cells, IsNumber) {
		t.Commented++
	}
}

// repeatsHeader is true where files were joined end to end.
func (t *Table) repeatsHeader(cells [][]byte) bool {
	return slices.EqualFunc(cells, t.Header, func(cell []byte, name string) bool { return string(cell) == name })
}

// Len returns the number of cells in the row, which may be fewer than Width.
func (t *Table) Len() int { return len(t.cells) }

// Cell returns a cell of the row, trimmed and unquoted, or nothing if the row
// is too short. It is valid until the next call of Next.
func (t *Table) Cell(column int) []byte {
	if column >= len(t.cells) {
		return nil
	}
	return t.cells[column]
}

// Text is Cell as a Label. It is empty for a missing value, and for the column -1.
func (t *Table) Text(column int) string {
	if column < 0 || IsMissing(t.Cell(column)) {
		return ""
	}
	return Label(t.Cell(column))
}

// Number is Cell as Decimal rewrites it. It is valid until the next call of Number or Next.
func (t *Table) Number(column int) ([]byte, error) {
	cell, mark := t.Cell(column), t.marks[column]
	if mark != ',' && isPlain(cell) {
		return cell, nil
	}
	number, err := appendDecimal(t.number, cell, mark)
	if err != nil {
		return nil, t.Errorf("%w", err)
	}
	return number, nil
}

// Float returns a cell's number.
func (t *Table) Float(column int) (float64, error) {
	number, err := t.Number(column)
	if err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(string(number), 64)
	if err != nil {
		return 0, t.Errorf("%s in column %s is not a number", Quote(t.Cell(column)), t.Name(column))
	}
	return value, nil
}

// Name returns a column's quoted name, or else its position from 1, for a message.
func (t *Table) Name(column int) string {
	if column < len(t.Header) && t.Header[column] != "" {
		return Quote([]byte(t.Header[column]))
	}
	return strconv.Itoa(column + 1)
}

// Line returns the number of the line that the row begins on.
func (t *Table) Line() int { return t.line }

// Errorf returns an error that names the file and the row's line.
func (t *Table) Errorf(format string, args ...any) error {
	return t.lines.ErrorAt(t.line, fmt.Errorf(format, args...))
}

// Err returns what stopped Next before the end of the file, if anything.
func (t *Table) Err() error {
	if t.err != nil {
		return t.err
	}
	return t.lines.Err()
}

// Close closes the file.
func (t *Table) Close() { t.lines.Close() }

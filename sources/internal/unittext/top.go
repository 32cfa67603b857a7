package unittext

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spikelink/spikelink/internal/files/textfile"
)

const sampleLines = 200

// top is what the start of a file shows.
type top struct {
	above  int      // lines before the first value
	title  string   // the last of these that has words
	values [][]byte // the first values
	others int      // later lines that are not values
	row    bool     // the file is one line of many values
	// amplitudes says that the times are the first of several columns.
	amplitudes bool
	lines      int // all that were looked at
	numeric    int // those that begin with a digit
}

// timeTitle is a column's name, such as "Spike time (ms)".
var timeTitle = regexp.MustCompile(`(?i)^(spike)?[ _]?time(stamp)?s?[ _(\[]*\pL*[)\]]?$`)

// holdsTimes passes over notes that have a few lone numbers.
func (t top) holdsTimes() bool {
	return t.amplitudes || len(t.values) > t.others && (t.above <= len(t.values) || timeTitle.MatchString(t.title))
}

func readTop(file string, forced bool) (top, error) {
	t, err := readPlainTop(file)
	if err == nil && (!t.holdsTimes() || t.row || strings.ContainsAny(t.title, ",;\t")) && t.numeric > 0 {
		if table, _, err := openWithAmplitudes(file, forced); err == nil {
			table.Close()
			return top{amplitudes: true, title: strings.Join(table.Header, ",")}, nil
		}
	}
	return t, err
}

func readPlainTop(file string) (t top, err error) {
	lines, err := textfile.Open(file)
	if err != nil {
		return t, err
	}
	defer lines.Close()
	for ; t.lines < sampleLines && lines.NextData(); t.lines++ {
		value := bare(lines.Bytes())
		if digits := bytes.TrimPrefix(value, []byte("-")); len(digits) > 0 && digits[0]-'0' <= 9 {
			t.numeric++
		}
		switch {
		case t.row: // several rows of several numbers are a table
			t.others = sampleLines
		case len(value) == 0 && t.values == nil:
			t.above++
		case isValue(value):
			t.values = append(t.values, bytes.Clone(value))
		case t.values != nil:
			t.others++
		case isRow(value) && len(splitRow(value)) != len(splitRow([]byte(t.title))): // else a table's first row
			t.values, t.row = [][]byte{bytes.Clone(value)}, true
		case timeTitle.MatchString(t.title) && bytes.ContainsFunc(value, unicode.IsDigit): // a bad first time, and no second header
			t.values = append(t.values, bytes.Clone(value))
		default:
			t.title, t.above = textfile.String(value), t.above+1
		}
	}
	return t, lines.Err()
}

func isValue(cell []byte) bool {
	if textfile.IsNumber(cell) || textfile.IsMissing(cell) {
		return true
	}
	_, err := strconv.ParseFloat(string(cell), 64) // such as inf
	return err == nil
}

// bare strips what a spreadsheet puts around the one cell of a line.
func bare(line []byte) []byte { return bytes.Trim(line, "\",; \t[]") }

func splitRow(line []byte) [][]byte {
	decimalComma := !bytes.Contains(line, []byte(".")) && !bytes.Contains(line, []byte(", ")) && bytes.ContainsAny(line, "; \t")
	return bytes.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' || r == ';' || r == ',' && !decimalComma })
}

func isRow(line []byte) bool {
	cells := splitRow(line)
	return len(cells) > 2 && !slices.ContainsFunc(cells, func(cell []byte) bool { return !isValue(cell) })
}

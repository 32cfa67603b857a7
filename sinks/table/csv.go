package table

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// WriteCSV writes a header line, then a line for each pair.
func (t Table) WriteCSV(w io.Writer) error { return t.writeDelimited(w, ',') }

func (t Table) writeTSV(w io.Writer) error { return t.writeDelimited(w, '\t') }

func (t Table) writeDelimited(w io.Writer, separator rune) error {
	out, columns := csv.NewWriter(w), t.columns()
	out.Comma = separator
	cells := make([]string, len(columns))
	for i, c := range columns {
		cells[i] = c.name
	}
	if err := out.Write(cells); err != nil {
		return err
	}
	for row := range t.Pairs {
		for i, c := range columns {
			if cells[i] = c.text(&t.Pairs[row]); c.isLabel {
				cells[i] = inertCell(cells[i])
			}
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// WriteRows writes any other table, header included. A string is a label, and
// stays text in a spreadsheet. Nil and NaN are blank.
func WriteRows(w io.Writer, separator rune, rows iter.Seq[[]any]) error {
	out := csv.NewWriter(w)
	out.Comma = separator
	for row := range rows {
		cells := make([]string, len(row))
		for i, value := range row {
			switch value := value.(type) {
			case nil:
			case string:
				cells[i] = inertCell(value)
			case float64:
				if !math.IsNaN(value) {
					cells[i] = strconv.FormatFloat(value, 'g', -1, 64)
				}
			default:
				cells[i] = fmt.Sprint(value)
			}
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

var signedNumber = regexp.MustCompile(`^[+-]\d+(\.\d+)?$`)

// inertCell puts an apostrophe before a label that a spreadsheet would run as
// a formula. A signed number, such as the common label -1, is left alone.
func inertCell(text string) string {
	text = oneLine(text)
	first, _ := utf8.DecodeRuneInString(strings.TrimSpace(text))
	if strings.ContainsRune("=+-@＝＋－＠", first) && !signedNumber.MatchString(text) {
		return "'" + text
	}
	return text
}

package textfile

import (
	"bytes"
	"regexp"
)

// blanks is the separator of columns that are set apart by runs of spaces or tabs.
const blanks = ' '

// separators are in order of preference, the least likely to occur inside a value first.
var separators = []byte{'\t', ';', '|', ',', blanks}

// remark is a comment at the end of a row. It must follow a number that is a
// whole cell, so that a name such as "Unit #3" is kept.
var remark = regexp.MustCompile(`^((?:[^"#]*[,;|\t]\s*|[-+.\deE\s]*)[-+.\deE]*\d)\s+#(?:\s|$|[a-z])`)

// splitPlain is the fast way to split a line. It gives up at a quote or a remark.
func splitPlain(cells [][]byte, line []byte, separator byte) (_ [][]byte, ok bool) {
	start := 0
	for i, c := range line {
		switch {
		case c == separator || c == '\t' && separator == blanks:
			if i > start || separator != blanks {
				cells = append(cells, trim(line[start:i]))
			}
			start = i + 1
		case c == '"' || c == '#':
			return cells, false
		}
	}
	if start < len(line) || separator != blanks {
		cells = append(cells, trim(line[start:]))
	}
	return cells, true
}

// split appends a record's trimmed cells, which share its memory unless they hold a doubled quote.
func split(cells [][]byte, record []byte, separator byte) [][]byte {
	if bytes.IndexByte(record, '#') >= 0 {
		if match := remark.FindSubmatch(record); match != nil {
			record = match[1]
		}
	}
	ends, padding := string(separator), " "
	if separator == blanks {
		ends, padding, record = " \t", " \t", trim(record)
	}
	for {
		record = bytes.TrimLeft(record, padding)
		cell, rest, quoted := unquote(record)
		end := bytes.IndexAny(rest, ends)
		if end < 0 {
			end = len(rest)
		}
		if !quoted || len(trim(rest[:end])) > 0 {
			cell = record[:len(record)-len(rest)+end]
		}
		cells = append(cells, trim(cell))
		if end == len(rest) {
			return cells
		}
		record = rest[end+1:]
	}
}

// unquote reads the quoted text that text begins with. Without one, all of text is the rest.
func unquote(text []byte) (inside, rest []byte, ok bool) {
	if len(text) == 0 || text[0] != '"' {
		return nil, text, false
	}
	doubled := false
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] != '"':
		case i+1 < len(text) && text[i+1] == '"':
			doubled = true
			i++
		case doubled:
			return bytes.ReplaceAll(text[1:i], []byte(`""`), []byte(`"`)), text[i+1:], true
		default:
			return text[1:i], text[i+1:], true
		}
	}
	return nil, text, false
}

// endsInQuotes reports whether a quoted cell is still open at the end of a
// line. A quote inside a cell, as in 5" probe, opens nothing.
func endsInQuotes(line []byte, open bool) bool {
	atStart := true
	for _, c := range line {
		switch {
		case c == '"' && (open || atStart):
			open, atStart = !open, true // so that the second of a doubled quote reopens
		case open, c == ' ':
		default:
			atStart = bytes.IndexByte(separators, c) >= 0
		}
	}
	return open
}

// isEmpty reports whether a row has only empty cells, or is a rule such as "---|---".
func isEmpty(cells [][]byte) bool {
	for _, cell := range cells {
		if len(cell) > 0 && (cell[0]-'0' <= 9 || len(cell) < 3 || len(bytes.Trim(cell, "-=:+")) > 0) {
			return false
		}
	}
	return true
}

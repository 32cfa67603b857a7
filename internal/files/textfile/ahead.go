package textfile

import "bytes"

// aheadBytes is enough text to be worth sharing among the cores.
const aheadBytes = 1 << 20

// Ahead returns whole lines that follow the present row, for other goroutines to
// work on, and the number of the first. They are valid until Next reads past them.
// There are none within the sample, or at the end.
func (t *Table) Ahead() (text []byte, first int) {
	if t.lines.least = aheadBytes; t.taken < len(t.sample) || t.err != nil || !t.lines.fill() {
		return nil, 0
	}
	text, _ = CutLines(t.lines.rest, aheadBytes)
	return text, t.NextLine()
}

// CutLines cuts text at the end of the line that holds an offset.
func CutLines(text []byte, offset int) (before, after []byte) {
	_, after, _ = bytes.Cut(text[min(offset, len(text)):], []byte{'\n'})
	return text[:len(text)-len(after)], after
}

// Skip passes over the next line, which has so many bytes with its end.
func (t *Table) Skip(size int) { t.lines.rest, t.lines.number = t.lines.rest[size:], t.lines.number+1 }

// NextLine returns the number of the line that Next or Skip would begin with.
func (t *Table) NextLine() int { return t.lines.number + 1 }

// Apart returns a table of the same layout for one other goroutine, which takes its rows from SetPlain.
func (t *Table) Apart() *Table {
	return &Table{Header: t.Header, lines: &Lines{name: t.lines.name}, separator: t.separator, width: t.width, marks: t.marks, number: make([]byte, 0, 64)}
}

// SetPlain makes a line the present row, if Next would surely give it as it
// stands, with a cell for each column. It reports false for any other line.
func (t *Table) SetPlain(line []byte) (ok bool) {
	if len(line) == 0 || line[0] == utf8Mark[0] {
		return false
	}
	if text := trim(line); len(text) == 0 || isComment(text) {
		return false
	}
	t.cells, ok = splitPlain(t.cells[:0], line, t.separator)
	return ok && len(t.cells) == t.width && !isEmpty(t.cells) && !t.repeatsHeader(t.cells)
}

package textfile

import (
	"bytes"
	"io"
	"iter"
)

// NewLiveLines is NewLines for text that is still being written. It gives each
// line as soon as it is complete. A Table would wait for hundreds.
func NewLiveLines(name string, r io.Reader) (*Lines, error) {
	const longestMark = 4
	return newLines(name, r, longestMark)
}

// Number returns the number of the present line, from 1.
func (l *Lines) Number() int { return l.number }

// Comment returns the text of a line that is a comment or blank.
func Comment(line []byte) (text []byte, ok bool) {
	if line = trim(line); len(line) > 0 && !isComment(line) {
		return nil, false
	}
	return bytes.TrimLeft(line, "#%/ \t"), true
}

// Split appends a line's trimmed cells, which may share its memory. An empty row has none.
func Split(cells [][]byte, line []byte, separator byte) [][]byte {
	all, ok := splitPlain(cells, line, separator)
	if !ok {
		all = split(cells, line, separator)
	}
	if isEmpty(all) {
		return cells
	}
	return all
}

// Splits gives a line's cells by each separator, the likeliest first.
func Splits(line []byte) iter.Seq2[byte, [][]byte] {
	return func(yield func(byte, [][]byte) bool) {
		for _, separator := range separators {
			if !yield(separator, Split(nil, line, separator)) {
				return
			}
		}
	}
}

// Names reads the cells of a header.
func Names(cells [][]byte, separator byte) []string { return layout{separator: separator}.names(cells) }

package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
)

// maxLineBytes is generous because a whole spike train may be on one line.
const maxLineBytes = 64 << 20

// Lines reads a text file line by line. Its errors begin with the file's name.
type Lines struct {
	name    string
	file    io.Closer
	source  *failure
	scanner *bufio.Scanner
	// rest is the whole lines that follow text. The scanner gathers at least least bytes for it.
	text, rest []byte
	least      int
	number     int
}

// failure remembers why reading stopped short.
type failure struct {
	r   io.Reader
	err error
}

func (f *failure) Read(p []byte) (int, error) {
	n, err := f.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		f.err = err
	}
	return n, err
}

// Open opens a text file. The caller closes it.
func Open(path string) (*Lines, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	lines, err := NewLines(path, file)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	lines.file = file
	return lines, nil
}

// NewLines reads the text in r, calling it name in errors.
func NewLines(name string, r io.Reader) (*Lines, error) { return newLines(name, r, sniffBytes) }

func newLines(name string, r io.Reader, sniff int) (*Lines, error) {
	text, err := decode(r, sniff)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	l := &Lines{name: name, source: &failure{r: text}}
	l.scanner = bufio.NewScanner(l.source)
	l.scanner.Buffer(make([]byte, bufferBytes), maxLineBytes)
	l.scanner.Split(l.split)
	return l, nil
}

func (l *Lines) split(data []byte, atEnd bool) (int, []byte, error) {
	if len(data) < l.least && !atEnd {
		return 0, nil, nil
	}
	// Searching forwards is much the faster way through a very long line.
	if bytes.IndexByte(data, '\n') >= 0 {
		end := bytes.LastIndexByte(data, '\n') + 1
		return end, data[:end], nil
	}
	// Half a line before a read error would hide that error behind a wrong one.
	if atEnd && len(data) > 0 && l.source.err == nil {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// ReadAll returns the whole of a small text file, such as a file of settings, as UTF-8.
func ReadAll(path string) ([]byte, error) {
	lines, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer lines.Close()
	var text []byte
	for lines.Next() {
		if text = append(append(text, String(lines.Bytes())...), '\n'); len(text) > maxLineBytes {
			return nil, fmt.Errorf("%s: over %d MiB, too large for a file of settings", path, maxLineBytes>>20)
		}
	}
	return text, lines.Err()
}

// Next moves to the next line. After it reports false, check Err.
func (l *Lines) Next() bool {
	if !l.fill() {
		return false
	}
	l.number++
	l.text, l.rest, _ = bytes.Cut(l.rest, []byte{'\n'})
	// A mark can begin any line of files that were joined.
	if len(l.text) > 0 && l.text[0] == utf8Mark[0] {
		l.text = bytes.TrimPrefix(l.text, []byte(utf8Mark))
	}
	return true
}

// fill reports whether there is another line, and reads more if none is at hand.
func (l *Lines) fill() bool {
	if len(l.rest) == 0 && l.scanner.Scan() {
		l.rest = l.scanner.Bytes()
	}
	return len(l.rest) > 0
}

// NextData is Next that passes over blank lines and comments, and trims the line.
func (l *Lines) NextData() bool {
	for l.Next() {
		if l.text = trim(l.text); len(l.text) > 0 && !isComment(l.text) {
			return true
		}
	}
	return false
}

// Bytes returns the line without its end. It is valid until the next call of Next.
func (l *Lines) Bytes() []byte { return l.text }

// Err returns what stopped Next before the end of the file, if anything.
func (l *Lines) Err() error {
	err := l.scanner.Err()
	switch {
	case err == nil, len(l.rest) > 0:
		return nil
	case errors.Is(err, bufio.ErrTooLong):
		err = fmt.Errorf("the line is longer than %d MiB", maxLineBytes>>20)
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the compressed file is cut short")
	}
	return l.ErrorAt(l.number+1, err)
}

// Errorf returns an error that names the file and the present line.
func (l *Lines) Errorf(format string, args ...any) error {
	return l.ErrorAt(l.number, fmt.Errorf(format, args...))
}

// ErrorAt puts the file and a line before an error, unless that is nil.
func (l *Lines) ErrorAt(line int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s line %d: %w", l.name, line, err)
}

// Close closes the file. Nothing was written, so nothing can fail.
func (l *Lines) Close() {
	if l.file != nil {
		_ = l.file.Close()
	}
}

// Quote shows a value from a file in a message, cut to a readable length.
func Quote(text []byte) string {
	const most = 60
	runes := []rune(String(text[:min(len(text), 1024)]))
	if len(runes) > most {
		return strconv.Quote(string(runes[:most])) + "…"
	}
	return strconv.Quote(string(runes))
}

func trim(text []byte) []byte {
	if n := len(text); n > 0 && text[0]-'!' < 94 && text[n-1]-'!' < 94 {
		return text
	}
	return bytes.Trim(bytes.TrimSpace(text), "\x1a") // DOS ends a file with Ctrl-Z
}

// isComment reports whether a trimmed line that is not empty is a comment.
func isComment(line []byte) bool {
	switch line[0] {
	case '#':
		end := bytes.IndexAny(line, ",;\t| ")
		if end < 0 {
			end = len(line)
		}
		return !IsMissing(line[:end])
	case '%':
		return true
	case '/':
		return bytes.HasPrefix(line, []byte("//"))
	case '`':
		return bytes.HasPrefix(line, []byte("```"))
	}
	return false
}

// Package textfile reads text files as people save them: gzipped or not, in any
// Unicode encoding, with any line ends, and tables with any common separator.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

const (
	bufferBytes = 64 << 10
	sniffBytes  = 512
	utf8Mark    = "\xef\xbb\xbf"
)

// ErrBinary is for a file that is not text, and of no kind that has a name here.
var ErrBinary = fmt.Errorf("it is binary, %w", ErrNotText)

// ErrNotText is wrapped by the error for any binary file.
var ErrNotText = errors.New("not text")

// binaryKinds are files that people take for tables, by their first bytes.
var binaryKinds = []struct{ magic, name string }{
	{"PK\x03\x04", "a zip archive or an Excel workbook"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook"},
	{"MATLAB 5.0 MAT", "a MATLAB file"},
	{"MATLAB 7.3 MAT", "a MATLAB file"},
	{"\x89HDF", "an HDF5 file"},
	{"\x93NUMPY", "a NumPy array"},
	{"PAR1\x15", "a Parquet file"},
	{"\xfd7zXZ", "compressed with xz"},
	{"BZh91AY", "compressed with bzip2"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd"},
}

// decode returns r's text without compression or byte-order mark, with "\n"
// for every line end. UTF-16 and UTF-32 become UTF-8; other bytes are left as they are.
// It waits for the first sniff bytes to tell which.
func decode(r io.Reader, sniff int) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, bufferBytes)
	// An error from Peek comes again from the reads that follow.
	_, _ = buffered.Peek(sniff)
	head, _ := buffered.Peek(min(buffered.Buffered(), sniffBytes))
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		inflated, err := newInflater(buffered)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip header: %w", err)
		}
		buffered = bufio.NewReaderSize(inflated, sniffBytes)
		head, _ = buffered.Peek(sniff)
	}
	for _, kind := range binaryKinds {
		if bytes.HasPrefix(head, []byte(kind.magic)) {
			return nil, fmt.Errorf("it is %s, %w: save the table as CSV, plain or gzipped", kind.name, ErrNotText)
		}
	}
	if wide := wideEncoding(head); wide != nil {
		return &newlines{r: wide.NewDecoder().Reader(buffered)}, nil
	}
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, ErrBinary
	}
	return &newlines{r: buffered}, nil
}

// wideEncoding knows UTF-16 and UTF-32 by their mark, or UTF-16 by the zero half of ASCII characters.
func wideEncoding(head []byte) encoding.Encoding {
	var ascii [2]int // characters that are ASCII if little-endian, and if big-endian
	for i := 0; i+1 < len(head); i += 2 {
		for order := range ascii {
			if c := head[i+order]; head[i+1-order] == 0 && (' ' <= c && c <= '~' || c == '\t' || c == '\n' || c == '\r') {
				ascii[order]++
			}
		}
	}
	mostly := len(head) / 2 * 9 / 10
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), ascii[0] > mostly:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), ascii[1] > mostly:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// newlines turns "\r\n" and "\r" into "\n".
type newlines struct {
	r           io.Reader
	afterReturn bool
}

func (n *newlines) Read(p []byte) (int, error) {
	read, err := n.r.Read(p)
	if !n.afterReturn && bytes.IndexByte(p[:read], '\r') < 0 {
		return read, err
	}
	kept := 0
	for _, c := range p[:read] {
		second := n.afterReturn && c == '\n'
		if n.afterReturn = c == '\r'; n.afterReturn {
			c = '\n'
		}
		if !second {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}

// String returns text as UTF-8 with its accents composed. Text that is not
// UTF-8 is taken for Windows-1252, which is what Excel writes in Western locales.
func String(text []byte) string {
	if utf8.Valid(text) {
		return norm.NFC.String(string(text))
	}
	runes := make([]rune, len(text))
	for i, c := range text {
		if runes[i] = charmap.Windows1252.DecodeByte(c); runes[i] == utf8.RuneError {
			runes[i] = rune(c) // keeps different labels different
		}
	}
	return string(runes)
}

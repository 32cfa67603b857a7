// Package records is what the readers of rigs' binary files share: reading
// little-endian records in order, and units that are an electrode and a class.
package records

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// MaxBytes is the longest record.
const MaxBytes = 64 << 10

// File is read in order, without regard to what its headers claim of its length.
type File struct {
	Size, At int64
	file     *os.File
	buffer   *bufio.Reader
}

// Read opens a file and hands it to use.
func Read(path string, use func(f *File) error) error {
	return format.WithFile(path, func(file *os.File, info os.FileInfo) error {
		return use(&File{Size: info.Size(), file: file, buffer: bufio.NewReaderSize(file, MaxBytes)})
	})
}

// Left returns the number of bytes after At.
func (f *File) Left() int64 { return f.Size - f.At }

// Next returns a record, which is valid until the next call. what names it for an error.
func (f *File) Next(what string, size int) (Record, error) {
	data, err := f.buffer.Peek(size)
	if errors.Is(err, io.EOF) {
		return nil, f.cutShort(what)
	} else if err != nil {
		return nil, err
	}
	f.At += int64(size)
	_, err = f.buffer.Discard(size)
	return data, err
}

func (f *File) cutShort(what string) error {
	return fmt.Errorf("it is cut short or damaged: its %d bytes end before the end of %s", f.Size, what)
}

// MoveTo moves to an offset, which what must reach.
func (f *File) MoveTo(what string, offset int64) (err error) {
	switch ahead := offset - f.At; {
	case offset < 0 || offset > f.Size:
		return f.cutShort(what)
	case ahead >= 0 && ahead <= int64(f.buffer.Buffered()):
		_, err = f.buffer.Discard(int(ahead))
	default:
		_, err = f.file.Seek(offset, io.SeekStart)
		f.buffer.Reset(f.file)
	}
	f.At = offset
	return err
}

// Record gives its fields by their offsets.
type Record []byte

// Uint16 returns an unsigned field of two bytes.
func (r Record) Uint16(at int) int64 { return int64(binary.LittleEndian.Uint16(r[at:])) }

// Uint32 returns an unsigned field of four bytes.
func (r Record) Uint32(at int) int64 { return int64(binary.LittleEndian.Uint32(r[at:])) }

// Int64 returns a field of eight bytes.
func (r Record) Int64(at int) int64 { return int64(binary.LittleEndian.Uint64(r[at:])) }

// Float64 returns a double.
func (r Record) Float64(at int) float64 { return math.Float64frombits(uint64(r.Int64(at))) }

// Text returns a string that is padded with NUL.
func (r Record) Text(at, size int) string {
	text, _, _ := strings.Cut(string(r[at:at+size]), "\x00")
	return strings.TrimSpace(textfile.String([]byte(text)))
}

// Classes finds the units of a rig that sorts each electrode's spikes into
// numbered classes. Class 0 is unsorted.
type Classes struct {
	B *format.Builder
	// Invalid reports whether a class is the one for artefacts.
	Invalid func(class int64) bool
	// Name, if set, names an electrode in place of its number.
	Name  func(electrode int64) string
	known map[[2]int64]uint32
}

// Unit returns the unit named electrode:class.
func (c *Classes) Unit(electrode, class int64) uint32 {
	unit, ok := c.known[[2]int64{electrode, class}]
	if ok {
		return unit
	} else if c.known == nil {
		c.known = map[[2]int64]uint32{}
	}
	name, id := strconv.FormatInt(electrode, 10), strconv.FormatInt(class, 10)
	if c.Name != nil {
		name = c.Name(electrode)
	}
	unit = c.B.Unit(name + ":" + id)
	c.known[[2]int64{electrode, class}], c.B.Info(unit).Cluster = unit, id
	if c.B.SetSorted(unit, class != 0); c.Invalid != nil && c.Invalid(class) {
		c.B.SetQuality(unit, "invalid")
	}
	return unit
}

// CheckEnd refuses a file that ends within a record, as a broken copy does. So
// does one whose rig crashed, and as that cannot be had again, --format reads it.
func (f *File) CheckEnd(name string, b *format.Builder) error {
	if f.Left() == 0 {
		return nil
	} else if !b.Forced {
		return fmt.Errorf("it is cut short, within the record at byte %d: copy it again, or if the rig crashed give --format %s to read up to there", f.At, name)
	}
	b.Warnf("%s is cut short, and is read up to byte %d", filepath.Base(f.file.Name()), f.At)
	return nil
}

// Package hdf5 reads groups, attributes and datasets from HDF5 files, one vector
// at a time or through a view of named arrays. It follows the HDF5 File
// Format Specification, version 3.0, and reads only what is asked for.
//
// No size or address in a file is trusted: memory and time stay in proportion
// to the bytes that the file really holds.
package hdf5

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// The kinds of error that this package gives, besides those of the reader.
var (
	ErrNotFound    = errors.New("not found")
	ErrDamaged     = errors.New("damaged HDF5 file")
	ErrUnsupported = errors.New("unsupported HDF5 feature")
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrUnsupported, fmt.Sprintf(format, args...))
}

const signature = "\x89HDF\r\n\x1a\n"

// file is the part of a file from its superblock on. Addresses count from there.
type file struct {
	data                   io.ReaderAt
	size                   uint64
	offsetSize, lengthSize int
	root                   *Object
	// ignoreChecksums lets a fuzzer reach the code behind them.
	ignoreChecksums bool
}

// Read opens a file and hands its root group to use.
func Read(path string, use func(root *Object) error) error {
	return format.WithFile(path, func(handle *os.File, info os.FileInfo) error {
		root, err := new(file).open(handle, info.Size())
		if err != nil {
			return err
		}
		return use(root)
	})
}

// ReadView is Read for the View of the root group.
func ReadView(path string, use func(root *arrays.Array) error) error {
	return Read(path, func(root *Object) error { return use(root.View()) })
}

// Has reports whether a file is HDF5 and passes a test.
func Has(path string, test func(root *arrays.Array) bool) (passes bool) {
	err := ReadView(path, func(root *arrays.Array) error {
		passes = test(root)
		return nil
	})
	return err == nil && passes
}

// Is reports whether a file is HDF5, even if it is damaged.
func Is(path string) bool {
	err := Read(path, func(*Object) error { return nil })
	return err == nil || errors.Is(err, ErrDamaged) || errors.Is(err, ErrUnsupported)
}

// Extensions are those that HDF5 files usually have.
var Extensions = []string{".h5", ".hdf5", ".hdf"}

// HasExtension reports whether a path has one of Extensions.
func HasExtension(path string) bool {
	return slices.Contains(Extensions, strings.ToLower(filepath.Ext(path)))
}

func (f *file) open(r io.ReaderAt, size int64) (*Object, error) {
	base, found := findSuperblock(r, size)
	if !found {
		return nil, errors.New("not an HDF5 file")
	}
	f.data, f.size = io.NewSectionReader(r, base, size-base), uint64(size-base)
	root, err := f.superblock()
	if err != nil {
		return nil, err
	}
	f.root, err = f.object(root, "/")
	return f.root, err
}

// findSuperblock looks past a user block, whose size is a power of two from 512.
func findSuperblock(r io.ReaderAt, size int64) (int64, bool) {
	var start [len(signature)]byte
	for base := int64(0); base < size; base = max(512, 2*base) {
		if n, _ := r.ReadAt(start[:], base); string(start[:n]) == signature {
			return base, true
		}
	}
	return 0, false
}

// superblock learns the file's field sizes and returns the root group's address.
func (f *file) superblock() (root uint64, err error) {
	c := f.read("superblock", 0, min(f.size, 128))
	c.skip(len(signature))
	version := c.int(1)
	if version > 3 {
		return 0, unsupported("superblock version %d", version)
	}
	if version < 2 {
		c.skip(4)
	}
	f.offsetSize, f.lengthSize = c.int(1), c.int(1)
	if sizes := []int{2, 4, 8}; c.err == nil && (!slices.Contains(sizes, f.offsetSize) || !slices.Contains(sizes, f.lengthSize)) {
		return 0, unsupported("offsets of %d bytes with lengths of %d", f.offsetSize, f.lengthSize)
	}
	c.skip([]int{9, 13, 1, 1}[version])
	base, _, end := c.address(), c.address(), c.address()
	if version >= 2 {
		root = c.address()
		c.checksum()
	} else {
		if driver := c.address(); c.err == nil && driver != undefined {
			return 0, unsupported("a file split by the family or multi driver")
		}
		c.length()
		root = c.address()
	}
	if c.err == nil && end-base > f.size {
		return 0, damaged("it is cut short, with %d of its %d bytes", f.size, end-base)
	}
	return root, c.err
}

// holds reports whether size bytes at address lie within the file.
func (f *file) holds(address, size uint64) bool {
	return address <= f.size && size <= f.size-address
}

// maxStructure is far above the size of any header, node or heap of names.
const maxStructure = 64 << 20

// read loads a structure. A failure is left in the cursor.
func (f *file) read(what string, address, size uint64) *cursor {
	c := &cursor{file: f, what: what}
	if !f.holds(address, size) {
		c.fail("reaches past the end of the file")
	} else if size > maxStructure {
		c.fail("claims to be %d bytes long", size)
	} else {
		c.data = make([]byte, size)
		c.err = f.readAt(c.data, address)
	}
	return c
}

// peek loads a header whose length depends on its own fields, and is at most 256.
func (f *file) peek(what string, address uint64) *cursor {
	return f.read(what, address, max(1, min(256, f.size-address)))
}

func (f *file) readAt(buffer []byte, address uint64) error {
	if n, err := f.data.ReadAt(buffer, int64(address)); n < len(buffer) {
		return fmt.Errorf("reading at byte %d: %w", address, err)
	}
	return nil
}

// walk is one pass over linked structures. In a sound file they neither repeat
// nor overlap, and holding a file to that bounds the work.
type walk struct {
	*file
	seen  map[uint64]bool
	total uint64
}

func (f *file) walk() *walk { return &walk{file: f, seen: map[uint64]bool{}} }

// visit is read, for a structure that the walk must not have met before.
func (w *walk) visit(what string, address, size uint64) *cursor {
	c := w.read(what, address, size)
	w.total += uint64(len(c.data))
	if w.seen[address] || w.total > w.size {
		c.fail("is part of a loop")
	}
	w.seen[address] = true
	return c
}

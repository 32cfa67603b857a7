// Package npy reads NumPy arrays a row at a time, so that memory does not
// depend on what a file claims.
package npy

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

const chunkBytes = 64 << 10

// Array is an open vector of numbers, strings or records. Its errors begin with its name.
type Array struct {
	Name string
	// Len is the number of rows.
	Len int64

	fields      []Field
	shape       []int
	columnMajor bool
	rowBytes    int
	r           io.ReadCloser
	unread      int64
	chunk       []byte
	at          int // where the present row begins in chunk
	err         error
}

// Open opens a .npy file. The caller closes it.
func Open(path string) (*Array, error) { return open(path, false) }

// OpenGrowing is Open for a file whose writer updates the header only now and
// then. It takes the number of rows from the size of the file.
func OpenGrowing(path string) (*Array, error) { return open(path, true) }

func open(path string, growing bool) (*Array, error) {
	info, err := os.Stat(path)
	var file *os.File
	if err == nil {
		file, err = os.Open(path)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	return newArray(path, file, info.Size(), growing)
}

// New reads an array of size bytes from r, which it takes over.
func New(name string, r io.ReadCloser, size int64) (*Array, error) {
	return newArray(name, r, size, false)
}

func newArray(name string, r io.ReadCloser, size int64, growing bool) (*Array, error) {
	a := &Array{Name: name, r: r}
	err := a.start(size, growing)
	if err == nil && a.Len > 1 && !growing && !slices.Contains(a.shape, int(a.Len)) {
		err = fmt.Errorf("its shape is (%s), where one value for each spike was expected", strings.ReplaceAll(strings.Trim(fmt.Sprint(a.shape), "[]"), " ", ", "))
	}
	if err != nil {
		a.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return a, nil
}

func (a *Array) start(size int64, growing bool) error {
	header, offset, err := readHeader(a.r)
	if err != nil {
		return err
	}
	if a.fields, a.rowBytes, err = parseFields(header); err != nil {
		return err
	}
	stored := max(size-offset, 0) / int64(a.rowBytes)
	if growing {
		a.Len, a.unread = stored, stored
		return nil
	}
	shape := shapeTuple.FindStringSubmatch(header)
	if shape == nil {
		return errors.New("its header has no shape")
	}
	if a.shape, a.Len, err = parseShape(shape[1]); err == nil && a.Len > stored {
		err = fmt.Errorf("it is cut short: %d of %d values are there", stored, a.Len)
	}
	a.unread, a.columnMajor = a.Len, fortran.MatchString(header)
	return err
}

// Field finds a field of a record by name, or with "" the value of a plain array.
func (a *Array) Field(name string) (*Field, error) {
	for i := range a.fields {
		if f := &a.fields[i]; f.name == name && f.readable() {
			return f, nil
		} else if f.name == name {
			return nil, fmt.Errorf("%s: values of type %q cannot be read", a.Name, f.descr)
		}
	}
	if name == "" {
		return nil, fmt.Errorf("%s: it holds records, where plain values were expected", a.Name)
	}
	return nil, fmt.Errorf("%s: it has no field %q", a.Name, name)
}

// Numbers is Field for values that must be numbers.
func (a *Array) Numbers(name string) (*Field, error) {
	f, err := a.Field(name)
	if err == nil && f.isText() {
		return nil, fmt.Errorf("%s: it holds text, where numbers were expected", a.Name)
	}
	return f, err
}

// Next moves to the next row. After it reports false, check Err.
func (a *Array) Next() bool {
	a.at += a.rowBytes
	return a.at < len(a.chunk) || a.fill()
}

func (a *Array) fill() bool {
	rows := min(a.unread, int64(chunkBytes/a.rowBytes+1))
	if rows == 0 || a.err != nil {
		return false
	}
	if a.chunk == nil {
		a.chunk = make([]byte, int(rows)*a.rowBytes)
	}
	a.chunk, a.at, a.unread = a.chunk[:int(rows)*a.rowBytes], 0, a.unread-rows
	_, err := io.ReadFull(a.r, a.chunk)
	if err == nil && a.unread == 0 {
		// A zip member's checksum is verified only on reaching its end.
		if _, end := a.r.Read(make([]byte, 1)); !errors.Is(end, io.EOF) {
			err = end
		}
	}
	if err != nil {
		a.chunk, a.err = nil, fmt.Errorf("%s: %w", a.Name, err)
	}
	return err == nil
}

// Err returns what stopped Next before the last row, if anything.
func (a *Array) Err() error { return a.err }

// Close closes the file. Nothing was written, so nothing can fail.
func (a *Array) Close() { _ = a.r.Close() }

// Labels reads all of a plain array as text.
func (a *Array) Labels() ([]string, error) {
	f, err := a.Field("")
	if err != nil {
		return nil, err
	}
	var labels []string
	for a.Next() {
		labels = append(labels, a.Label(f))
	}
	return labels, a.Err()
}

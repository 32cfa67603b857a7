// Package matfile writes MATLAB's level 5 MAT-files, as far as results need.
package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Types of data, and classes of array, as the format numbers them.
const (
	typeInt8, typeInt32, typeUint32, typeDouble, typeMatrix, typeCompressed, typeUTF16 = 1, 5, 6, 9, 14, 15, 17
	classCell, classStruct, classChar, classDouble                                     = 1, 2, 4, 6
)

// Value is an array of any class.
type Value struct {
	class uint32
	dims  []int
	data  []element
}

// element is tagged data, whose size is known before it is made.
type element struct {
	kind uint32
	size int
	fill func(io.Writer) error
}

// An element with no fill is in the short form: its tag holds a number in place of its size.
func (e element) paddedSize() int {
	if e.fill == nil {
		return 8
	}
	return 8 + (e.size+7)/8*8
}

func (e element) write(w io.Writer) error {
	if e.fill == nil {
		return binary.Write(w, binary.LittleEndian, []uint32{4<<16 | e.kind, uint32(e.size)})
	}
	return errors.Join(
		binary.Write(w, binary.LittleEndian, []uint32{e.kind, uint32(e.size)}),
		e.fill(w),
		binary.Write(w, binary.LittleEndian, make([]byte, e.paddedSize()-8-e.size)))
}

func numbers[T byte | uint16 | uint32 | float64](kind uint32, values ...T) element {
	return element{kind, binary.Size(values), func(w io.Writer) error { return binary.Write(w, binary.LittleEndian, values) }}
}

func (v Value) named(name string) element {
	var dims []uint32
	for _, n := range v.dims {
		dims = append(dims, uint32(n))
	}
	parts := append([]element{numbers(typeUint32, v.class, 0), numbers(typeInt32, dims...), numbers(typeInt8, []byte(name)...)}, v.data...)
	whole := element{kind: typeMatrix, fill: func(w io.Writer) (err error) {
		for _, part := range parts {
			err = errors.Join(err, part.write(w))
		}
		return err
	}}
	for _, part := range parts {
		whole.size += part.paddedSize()
	}
	return whole
}

// Matrix returns a matrix of doubles from its rows, each of so many columns.
func Matrix(columns int, rows ...[]float64) Value {
	var values []float64
	for column := range columns {
		for _, row := range rows {
			values = append(values, row[column])
		}
	}
	return Value{classDouble, []int{len(rows), columns}, []element{numbers(typeDouble, values...)}}
}

// Row returns a row vector, or a scalar.
func Row(values ...float64) Value { return Matrix(len(values), values) }

// Counts returns a three-dimensional array of doubles that is never held whole.
// Page gives the counts of one page, column by column.
func Counts(rows, columns, pages int, page func(int) []uint32) Value {
	return Value{classDouble, []int{rows, columns, pages}, []element{{typeUint32, 4 * rows * columns * pages, func(w io.Writer) (err error) {
		for i := 0; i < pages && err == nil; i++ {
			err = binary.Write(w, binary.LittleEndian, page(i))
		}
		return err
	}}}}
}

// Strings returns a cell array with one row.
func Strings(texts ...string) Value {
	cells := Value{class: classCell, dims: []int{1, len(texts)}}
	for _, text := range texts {
		// Readers disagree on the length of a letter that takes two codes.
		letters := utf16.Encode([]rune(strings.Map(func(r rune) rune { return min(r, utf8.RuneError) }, text)))
		cells.data = append(cells.data, Value{classChar, []int{min(1, len(letters)), len(letters)}, []element{numbers(typeUTF16, letters...)}}.named(""))
	}
	return cells
}

// Struct returns a scalar struct. A field's name has at most 31 letters.
func Struct(fields map[string]Value) Value {
	const nameLength = 32
	// Readers expect the names' length in the short form.
	length := element{kind: typeInt32, size: nameLength}
	names := make([]byte, nameLength*len(fields))
	v := Value{classStruct, []int{1, 1}, []element{length, numbers(typeInt8, names...)}}
	for i, name := range slices.Sorted(maps.Keys(fields)) {
		copy(names[nameLength*i:], name)
		v.data = append(v.data, fields[name].named(""))
	}
	return v
}

// Write writes a file of compressed variables.
func Write(w io.Writer, variables map[string]Value) error {
	if _, err := fmt.Fprintf(w, "%-116s%s\x00\x01IM", "MATLAB 5.0 MAT-file, written by spikelink", make([]byte, 8)); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		var packed bytes.Buffer
		packer, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed) // it fails only for an unknown level
		if err := errors.Join(variables[name].named(name).write(packer), packer.Close()); err != nil {
			return err
		}
		// A compressed element is not padded.
		if err := binary.Write(w, binary.LittleEndian, []uint32{typeCompressed, uint32(packed.Len())}); err != nil {
			return err
		}
		if _, err := packed.WriteTo(w); err != nil {
			return err
		}
	}
	return nil
}

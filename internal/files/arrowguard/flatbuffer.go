package arrowguard

import (
	"encoding/binary"
	"errors"
)

var errMetadata = errors.New("its metadata points outside itself")

// flatbuffer reads Arrow's metadata with every access checked. After a bad
// access it gives zeros and keeps the error, so callers look at err once.
type flatbuffer struct {
	data []byte
	// credit bounds what is built from data. Tables and strings can be shared,
	// so a few bytes could otherwise unfold into a huge schema.
	credit int64
	err    error
}

func rootTable(data []byte) table {
	f := &flatbuffer{data: data, credit: 16 * int64(len(data))}
	return f.tableAt(0)
}

func (f *flatbuffer) bytes(at, n int64) []byte {
	if f.err != nil || at < 0 || n < 0 || n > int64(len(f.data))-at {
		f.err = errMetadata
		return nil
	}
	return f.data[at : at+n]
}

// integer reads a signed little-endian integer of the given width.
func (f *flatbuffer) integer(at, width int64) int64 {
	var word [8]byte
	copy(word[8-width:], f.bytes(at, width))
	return int64(binary.LittleEndian.Uint64(word[:])) >> (64 - 8*width)
}

func (f *flatbuffer) spend(n int64) {
	if f.credit -= n; f.credit < 0 {
		f.err = errMetadata
	}
}

func (f *flatbuffer) follow(at int64) int64 { return at + int64(uint32(f.integer(at, 4))) }

func (f *flatbuffer) tableAt(reference int64) table {
	f.spend(32)
	at := f.follow(reference)
	vtable := at - f.integer(at, 4)
	return table{f, at, vtable, f.integer(vtable, 2)}
}

// table is a flatbuffer table, whose fields are numbered as in Arrow's .fbs
// files. An absent table has no fields.
type table struct {
	*flatbuffer
	at, vtable, vtableSize int64
}

func (t table) locate(field int64) (at int64, present bool) {
	entry := 4 + 2*field
	if entry+2 > t.vtableSize {
		return 0, false
	}
	offset := int64(uint16(t.integer(t.vtable+entry, 2)))
	return t.at + offset, offset != 0
}

func (t table) has(field int64) bool {
	_, present := t.locate(field)
	return present
}

func (t table) scalar(field, width, otherwise int64) int64 {
	if at, present := t.locate(field); present {
		return t.integer(at, width)
	}
	return otherwise
}

func (t table) child(field int64) table {
	if at, present := t.locate(field); present {
		return t.tableAt(at)
	}
	return table{flatbuffer: t.flatbuffer}
}

// vector returns where a vector's elements begin, and how many there are.
func (t table) vector(field, width int64) (start, count int64) {
	at, present := t.locate(field)
	if !present {
		return 0, 0
	}
	at = t.follow(at)
	count = int64(uint32(t.integer(at, 4)))
	t.bytes(at+4, count*width)
	if t.spend(count * width); t.err != nil {
		return 0, 0
	}
	return at + 4, count
}

func (t table) text(field int64) string { return string(t.bytes(t.vector(field, 1))) }

func (t table) children(field int64) []table {
	start, count := t.vector(field, 4)
	var tables []table
	for i := int64(0); i < count && t.err == nil; i++ {
		tables = append(tables, t.tableAt(start+4*i))
	}
	return tables
}

// words returns a vector of structs, each of perElement 64-bit words, flattened.
func (t table) words(field, perElement int64) []int64 {
	start, count := t.vector(field, 8*perElement)
	words := make([]int64, count*perElement)
	for i := range words {
		words[i] = t.integer(start+8*int64(i), 8)
	}
	return words
}

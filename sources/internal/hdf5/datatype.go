package hdf5

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// Class is the kind of value that a dataset holds.
type Class string

// The classes that can be read.
const (
	Integer Class = "integer"
	Float   Class = "floating point"
	String  Class = "string"
	Region  Class = "region reference"

	// These are read only through View.
	reference Class = "reference"
	compound  Class = "compound"
	ragged    Class = "variable-length"
)

type datatype struct {
	// class is empty for a type that cannot be read, and refusal then names it.
	class                       Class
	refusal                     string
	size                        int
	bigEndian, signed, variable bool
	// fields are a record's, or the one type of a ragged row's numbers.
	fields []field
}

type field struct {
	datatype
	name   string
	offset int
}

// The classes of datatype, as the file numbers them.
const (
	classInteger = iota
	classFloat
	classTime
	classString
	classBits
	classOpaque
	classCompound
	classReference
	classEnum
	classVariable
	classArray
)

// readDatatype reads all of a type, even one that it refuses, as another may follow.
func readDatatype(c *cursor, depth int) datatype {
	first, flags := c.int(1), c.int(3)
	class, version := first&0x0f, first>>4
	t := datatype{size: c.int(4), bigEndian: flags&1 != 0}
	if t.size == 0 || depth > 8 {
		c.fail("has no size, or is nested too deep")
		return t
	}
	switch class {
	case classInteger:
		t.class, t.signed = Integer, flags&8 != 0
		if offset, precision := c.int(2), c.int(2); offset != 0 || precision != 8*t.size || !slices.Contains([]int{1, 2, 4, 8}, t.size) {
			t.class, t.refusal = "", fmt.Sprintf("%d-bit integers in %d bytes", precision, t.size)
		}
	case classFloat:
		const vaxOrder = 0x40
		t.class = Float
		c.skip(7)
		if mantissa := c.int(1); flags&vaxOrder != 0 || mantissa != map[int]int{4: 23, 8: 52}[t.size] || mantissa == 0 {
			t.class, t.refusal = "", fmt.Sprintf("%d-bit floating-point numbers other than IEEE single or double", 8*t.size)
		}
		c.skip(4)
	case classString:
		t.class = String
	case classReference:
		t.class = map[int]Class{0: reference, 1: Region}[flags&0x0f]
	case classVariable:
		if base := readDatatype(c, depth+1); flags&0x0f == 1 {
			t.class, t.variable = String, true
		} else if base.class == Integer || base.class == Float {
			t.class, t.fields = ragged, []field{{datatype: base}}
		}
	case classCompound:
		t.class = compound
		for n := flags & 0xffff; n > 0 && c.err == nil; n-- {
			t.fields = append(t.fields, readField(c, version, t.size, depth))
		}
	default:
		skipDatatype(c, class, version, flags, depth)
	}
	if t.class == "" && t.refusal == "" {
		t.refusal = "values of " + classNames[class] + " type"
	}
	return t
}

var classNames = [16]string{"integer", "floating-point", "time", "string", "bit field", "opaque",
	"compound", "reference", "enumerated", "variable-length", "array", "complex"}

func skipDatatype(c *cursor, class, version, flags, depth int) {
	switch class {
	case classTime:
		c.skip(2)
	case classBits:
		c.skip(4)
	case classOpaque:
		c.skip(flags & 0xff)
	case classEnum:
		base := readDatatype(c, depth+1)
		for n := flags & 0xffff; n > 0 && c.err == nil; n-- {
			readName(c, version)
		}
		c.skip(flags & 0xffff * base.size)
	case classArray:
		rank := c.int(1)
		if c.skip(4 * rank); version < 3 {
			c.skip(3 + 4*rank)
		}
		readDatatype(c, depth+1)
	default:
		c.refuse("datatype class %d", class)
	}
}

func readName(c *cursor, version int) string {
	name := untilNUL(c.data[c.at:])
	if version < 3 {
		c.skip(padTo8(len(name) + 1))
	} else {
		c.skip(len(name) + 1)
	}
	return string(name)
}

func readField(c *cursor, version, recordSize, depth int) field {
	f, offsetSize, rank := field{name: readName(c, version)}, 4, 0
	if version >= 3 {
		offsetSize = bytesFor(uint64(recordSize))
	}
	if f.offset = c.int(offsetSize); version == 1 {
		rank = c.int(1)
		c.skip(27)
	}
	if f.datatype = readDatatype(c, depth+1); f.offset+f.size > recordSize {
		c.fail("has a field outside its record")
	} else if rank > 0 {
		f.class, f.refusal = "", "values of array type"
	}
	return f
}

func (t datatype) number() arrays.Number {
	return arrays.Number{Size: t.size, Float: t.class == Float, Signed: t.signed, BigEndian: t.bigEndian}
}

func (t datatype) float(data []byte) float64 { return t.number().Decode(data).Float }

// whole reports false for a value that is not exactly an int64.
func (t datatype) whole(data []byte) (int64, bool) {
	v := t.number().Decode(data)
	return v.Int, v.Whole && (v.Int >= 0 || t.signed || t.class == Float)
}

func (t datatype) text(data []byte, heap *globalHeap) (string, error) {
	if !t.variable {
		return strings.TrimRight(string(untilNUL(data)), " "), nil
	}
	id := heap.cursor("string", data)
	id.skip(4)
	text, err := heap.object(id)
	return strings.TrimRight(text, "\x00"), err
}

type dataspace struct {
	shape, maxShape []uint64
	count           uint64
}

func readDataspace(c *cursor) dataspace {
	const null = 2
	version, rank, flags, kind := c.version(1, 2), c.int(1), c.int(1), c.int(1)
	if version == 1 {
		c.skip(4)
	} else if kind == null {
		return dataspace{}
	}
	var s dataspace
	for range rank {
		s.shape = append(s.shape, c.length())
	}
	s.maxShape, s.count = slices.Clone(s.shape), product(s.shape...)
	if s.count > 1<<56 {
		c.fail("has an impossible size")
	}
	if hasMaximum := flags&1 != 0; hasMaximum {
		for i := range rank {
			if s.maxShape[i] = c.optional(c.file.lengthSize); s.maxShape[i] < s.shape[i] {
				c.fail("is larger than its own maximum")
			}
		}
	}
	return s
}

// axis returns the dimension along which a vector runs, as in (N), (N, 1) and
// (1, N). It reports false for a matrix.
func (s dataspace) axis() (int, bool) {
	axis := slices.Index(s.shape, s.count)
	return max(axis, 0), axis >= 0 || s.count <= 1
}

package matfile

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// The types of element that are not numbers.
const (
	typeMatrix     = 14
	typeCompressed = 15
	typeUTF8       = 16
)

// numberTypes are how values are stored, which may be narrower than their array's class.
var numberTypes = map[int]arrays.Number{
	1: {Size: 1, Signed: true}, 2: {Size: 1}, 3: {Size: 2, Signed: true}, 4: {Size: 2}, 5: {Size: 4, Signed: true}, 6: {Size: 4},
	7: {Size: 4, Float: true}, 9: {Size: 8, Float: true}, 12: {Size: 8, Signed: true}, 13: {Size: 8},
	typeUTF8: {Size: 1}, 17: {Size: 2}, 18: {Size: 4},
}

// The classes of array, and the flags beside the class.
const (
	classCell      = 1
	classStruct    = 2
	classObject    = 3
	classChar      = 4
	classSparse    = 5
	classLastPlain = 15
	flagLogical    = 0x200
	flagComplex    = 0x800
)

const (
	whySparse  = "a sparse matrix"
	whyLogical = "a logical array"
	whyObject  = "an object, such as a table"
)

// The start of each array is kept, so that looking at it inflates nothing.
// Once allHeadBytes are kept, that is only enough for a number or a name.
const (
	headBytes      = 2048
	shortHeadBytes = 64
	allHeadBytes   = 32 << 20
	blockBytes     = 64 << 10
)

// parser lists the arrays of a file, and passes over their values.
type parser struct {
	stream
	bigEndian    bool
	members      int
	keptBytes    int
	variable     *variable
	variableSize int64
}

// element is a tagged run of bytes in a variable.
type element struct {
	kind              int
	start, size, next int64
}

func readVariables(file io.ReaderAt, size int64, bigEndian bool) (*arrays.Array, error) {
	p := &parser{stream: stream{file: file}, bigEndian: bigEndian}
	whole := &variable{size: size}
	var variables []*arrays.Array
	for at := int64(headerBytes); at < size; {
		p.variable = whole
		e, err := p.element(at, size)
		if err != nil {
			return nil, err
		}
		if at = e.next; e.kind == typeCompressed { // These alone are not padded.
			at, p.variable = e.start+e.size, &variable{e.start, e.size, true}
			if e, err = p.element(0, 1<<33); err != nil {
				return nil, err
			}
		}
		a, err := p.readVariable(e)
		if err != nil {
			return nil, err
		} else if a.Name != "" { // The insides of objects have no name.
			variables = append(variables, a)
		}
	}
	return arrays.NewParent(arrays.Group, variables), nil
}

func (p *parser) readVariable(e element) (*arrays.Array, error) {
	before := p.members
	p.variableSize = e.start + e.size
	a, err := p.matrix(e, 0)
	switch {
	case errors.Is(err, arrays.ErrTooManyMembers) || errors.Is(err, arrays.ErrTooDeep):
		p.members = before + arrays.MaxMembers/64 // The spikes may be in another variable.
		if a == nil || p.members > arrays.MaxMembers/2 {
			return nil, err
		}
		return &arrays.Array{Name: a.Name, Why: err.Error()}, nil
	case err == nil && (a.Kind == arrays.List || a.Kind == arrays.Group || e.size < 2*blockBytes):
		err = p.verify(p.variable, p.variableSize)
	}
	return a, err
}

func (p *parser) uint32(data []byte) int64 {
	return int64(arrays.Number{Size: 4, BigEndian: p.bigEndian}.Bits(data))
}

// element reads a tag, which must describe something that lies before end.
func (p *parser) element(at, end int64) (e element, err error) {
	var tag [4]byte
	if err := p.readAt(p.variable, tag[:], at); err != nil {
		return e, err
	}
	first := p.uint32(tag[:])
	if first>>16 != 0 { // Up to four bytes share the tag's eight.
		e = element{int(first & 0xffff), at + 4, first >> 16, at + 8}
	} else {
		err = p.readAt(p.variable, tag[:], at+4)
		size := p.uint32(tag[:])
		e = element{int(first), at + 8, size, at + 8 + (size+7)&^7}
	}
	if err == nil && e.start+e.size > min(end, e.next) {
		err = errCutShort
	}
	return e, err
}

// cursor reads the elements inside a matrix. After its first failure it gives nothing.
type cursor struct {
	*parser
	at, end int64
	err     error
}

func (c *cursor) next() (e element) {
	if c.err == nil {
		e, c.err = c.element(c.at, c.end)
		c.at = e.next
	}
	return e
}

// short returns the bytes of an element that describes the array.
func (c *cursor) short() (data []byte) {
	if e := c.next(); c.err == nil && e.size > 1<<20 {
		c.err = errCutShort
	} else if c.err == nil {
		data = make([]byte, e.size)
		c.err = c.readAt(c.variable, data, e.start)
	}
	return data
}

func (c *cursor) integers() (values []int) {
	for data := c.short(); len(data) >= 4; data = data[4:] {
		values = append(values, int(c.uint32(data)))
	}
	if c.err == nil && (len(values) == 0 || len(values) > 64) {
		c.err = errCutShort
	}
	return append(values, 0)[:max(len(values), 1)]
}

// matrix returns what it has of the array along with an error.
func (p *parser) matrix(e element, depth int) (*arrays.Array, error) {
	switch p.members++; {
	case p.members > arrays.MaxMembers:
		return nil, arrays.ErrTooManyMembers
	case depth > arrays.MaxDepth:
		return nil, arrays.ErrTooDeep
	case e.kind != typeMatrix:
		return nil, errCutShort
	case e.size == 0:
		return &arrays.Array{Kind: arrays.Numbers, Shape: []int{0}}, nil
	}
	c := &cursor{parser: p, at: e.start, end: e.start + e.size}
	flags := c.integers()[0]
	a, class := &arrays.Array{ColumnMajor: true}, flags&0xff
	if class <= classLastPlain+1 { // Newer objects have no dimensions.
		a.Shape = c.integers()
	}
	name, count := c.short(), 1.0
	a.Name = string(name[:min(len(name), 256)])
	if class == classObject { // of the old kind, such as MClust's ts: a struct after the name of its class
		class, _ = classStruct, c.short()
	}
	for _, size := range a.Shape {
		count *= float64(size)
	}
	switch {
	case c.err != nil:
	case class == classSparse:
		a.Shape, a.Why = nil, whySparse
	case class < classCell || class > classLastPlain:
		a.Shape, a.Why = nil, whyObject
	case count == 0 || count > float64(e.size) && class == classStruct: // no elements, or no fields
		a.Kind, a.Shape = arrays.Numbers, []int{0}
	case count > float64(e.size):
		c.err = errCutShort
	case class == classCell:
		a.Kind = arrays.List
		a.SetMembers(c.matrices(a.Len(), depth))
	case class == classStruct:
		c.readStructs(a, depth)
	case flags&(flagLogical|flagComplex) != 0:
		a.Why = map[bool]string{true: whyLogical, false: "complex numbers"}[flags&flagLogical != 0]
	default:
		a = c.readValues(a, class == classChar, depth == 0)
	}
	return a, c.err
}

func (c *cursor) matrices(n, depth int) (members []*arrays.Array) {
	for range n {
		var member *arrays.Array
		if e := c.next(); c.err == nil {
			member, c.err = c.matrix(e, depth+1)
		}
		if c.err != nil {
			return nil
		}
		member.Name, members = "", append(members, member)
	}
	return members
}

// readStructs makes one struct a Group, and several a List of them.
func (c *cursor) readStructs(a *arrays.Array, depth int) {
	var names []string
	width := max(c.integers()[0], 1)
	for name := range slices.Chunk(c.short(), width) {
		name, _, _ = bytes.Cut(name, []byte{0})
		names = append(names, string(name[:min(len(name), 256)]))
	}
	var elements []*arrays.Array
	for i := 0; i < a.Len() && c.err == nil && len(names) > 0; i++ {
		fields := c.matrices(len(names), depth)
		for j, field := range fields {
			field.Name = names[j]
		}
		elements = append(elements, arrays.NewParent(arrays.Group, fields))
	}
	if a.Kind = arrays.List; len(elements) == 1 {
		a.Kind = arrays.Group
		elements, _ = elements[0].Members()
	}
	a.SetMembers(elements)
}

func (c *cursor) readValues(a *arrays.Array, isText, alone bool) *arrays.Array {
	e := c.next()
	number, known := numberTypes[e.kind]
	if known && isText && int64(a.Len()*number.Size) != e.size { // A letter may take several codes.
		a.Shape = []int{1, int(e.size) / number.Size}
	} else if c.err == nil && int64(a.Len()*number.Size) != e.size || !known {
		c.err = errCutShort
	}
	if c.err != nil {
		return a
	}
	head := make([]byte, min(e.size, shortHeadBytes))
	if c.keptBytes < allHeadBytes {
		head = make([]byte, min(e.size, headBytes))
	}
	c.keptBytes, c.err = c.keptBytes+len(head), c.readAt(c.variable, head, e.start)
	number.BigEndian = c.bigEndian
	s, v, end := &c.stream, c.variable, c.variableSize
	a.Kind, a.Number, a.Blocks = arrays.Numbers, number, func(use func([]byte) error) error {
		err := use(head)
		var block []byte
		for done := int64(len(head)); done < e.size && err == nil; done += blockBytes {
			size := min(blockBytes, e.size-done)
			block = slices.Grow(block[:0], int(size))[:size]
			if err = s.readAt(v, block, e.start+done); err == nil {
				err = use(block)
			}
		}
		if err == nil && alone && block != nil {
			err = s.verify(v, end)
		}
		return err
	}
	if !isText {
		return a
	}
	text := asText(a, e.kind == typeUTF8)
	text.Name = a.Name
	return text
}

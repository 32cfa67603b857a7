package arrowguard

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

var errLayout = errors.New("a batch does not have the buffers that its schema needs")

// batch hands out a record batch's nodes and buffers in the order of its columns.
type batch struct {
	reader *Reader
	rows   int64
	body   []byte
	codec  int64
	// nodes holds a length and a null count for each column not yet taken,
	// buffers an offset and a length for each buffer, and variadic a number of
	// extra buffers for each column of views.
	nodes, buffers, variadic []int64
}

func (r *Reader) newBatch(header table, body []byte) (*batch, error) {
	b := &batch{
		reader: r, body: body, codec: uncompressed, rows: header.scalar(0, 8, 0),
		nodes: header.words(1, 2), buffers: header.words(2, 2), variadic: header.words(4, 1),
	}
	if header.has(3) {
		b.codec = header.child(3).scalar(0, 1, codecLZ4)
	}
	if header.err != nil {
		return nil, header.err
	}
	// Rows of a skipped column occupy nothing, so their number needs its own bound.
	return b, r.budget.spend(b.rows)
}

// take removes one column's own node and buffers from the batch.
func (b *batch) take(c *column) (length, nulls int64, buffers []int64, err error) {
	count := int64(c.buffers)
	if c.variadic {
		if len(b.variadic) == 0 || b.variadic[0] < 0 || b.variadic[0] > int64(len(b.buffers)) {
			return 0, 0, nil, errLayout
		}
		count, b.variadic = count+b.variadic[0], b.variadic[1:]
	}
	if len(b.nodes) < 2 || int64(len(b.buffers)) < 2*count {
		return 0, 0, nil, errLayout
	}
	length, nulls, b.nodes = b.nodes[0], b.nodes[1], b.nodes[2:]
	buffers, b.buffers = b.buffers[:2*count], b.buffers[2*count:]
	return length, nulls, buffers, nil
}

func (b *batch) skip(c *column) error {
	_, _, _, err := b.take(c)
	for _, child := range c.children {
		if err == nil {
			err = b.skip(child)
		}
	}
	return err
}

// column returns a top-level column.
func (b *batch) column(c *column) (arrow.Array, error) {
	if c.skipped() {
		return array.NewNull(int(b.rows)), b.skip(c)
	}
	data, err := b.load(c)
	if err == nil && int64(data.Len()) != b.rows {
		err = fmt.Errorf("it has %d values for %d rows", data.Len(), b.rows)
	}
	if err != nil {
		return nil, fmt.Errorf("column %.80q: %w", c.field.Name, err)
	}
	return array.MakeFromData(data), nil
}

// widestValue is the size in bytes of a 256-bit decimal.
const widestValue = 32

func (b *batch) load(c *column) (*array.Data, error) {
	length, nulls, places, err := b.take(c)
	if err != nil {
		return nil, err
	}
	if length < 0 || length > maxLength || nulls < 0 || nulls > length {
		return nil, fmt.Errorf("it claims %d values, %d of them null", length, nulls)
	}
	buffers := make([]*memory.Buffer, len(places)/2)
	for i := range buffers {
		if unusedValidity := i == 0 && nulls == 0; unusedValidity {
			continue
		}
		content, err := b.buffer(places[2*i], places[2*i+1])
		if err != nil {
			return nil, err
		}
		// Arrow casts a buffer's first byte to a pointer to a whole value, even
		// where the buffer is too short for one.
		if len(content) > 0 && cap(content) < widestValue {
			content = append(make([]byte, 0, widestValue), content...)
		}
		buffers[i] = memory.NewBufferBytes(content)
	}
	var children []arrow.ArrayData
	for _, child := range c.children {
		data, err := b.load(child)
		if err != nil {
			return nil, err
		}
		children = append(children, data)
	}
	data := array.NewData(c.field.Type, int(length), buffers, children, int(nulls), 0)
	if c.values != nil {
		values, err := b.reader.dictionaries[c.dictionaryID].valuesFor(c)
		if err != nil {
			return nil, err
		}
		data.SetDictionary(values)
	}
	return data, check(data)
}

func (b *batch) buffer(offset, length int64) ([]byte, error) {
	if length == 0 {
		return nil, nil
	}
	if offset < 0 || length < 0 || length > int64(len(b.body))-offset {
		return nil, errors.New("a buffer lies outside its batch")
	}
	stored := b.body[offset : offset+length : offset+length]
	if b.codec != uncompressed {
		return b.reader.decompress(b.codec, stored)
	}
	return stored, b.reader.budget.spend(length)
}

// dictionary holds the values that encoded columns index.
type dictionary struct {
	column *column
	values arrow.Array
	size   int64
}

func (d *dictionary) valuesFor(c *column) (arrow.ArrayData, error) {
	valueType := c.values.field.Type
	if d.values == nil {
		// A column that is all null may come before its dictionary.
		return array.NewBuilder(memory.DefaultAllocator, valueType).NewArray().Data(), nil
	}
	if !arrow.TypeEqual(d.values.DataType(), valueType) {
		return nil, errors.New("it shares a dictionary with a column of another type")
	}
	return d.values.Data(), nil
}

func (r *Reader) readDictionary(m frame) error {
	d, isDelta := r.dictionaries[m.header.scalar(0, 8, 0)], m.header.scalar(2, 1, 0) != 0
	if d == nil {
		return m.header.err
	}
	b, err := r.newBatch(m.header.child(1), m.body)
	if err != nil {
		return err
	}
	values, err := b.column(d.column)
	if err != nil {
		return err
	}
	if isDelta && d.values != nil {
		if values, err = r.extend(d, values); err != nil {
			return err
		}
	}
	r.budget.kept += r.budget.batch - d.size
	d.values, d.size = values, r.budget.batch
	return nil
}

func (r *Reader) extend(d *dictionary, delta arrow.Array) (arrow.Array, error) {
	if err := r.budget.spend(d.size); err != nil {
		return nil, err
	}
	if delta.Len() == 0 {
		return d.values, nil
	}
	joined, err := array.Concatenate([]arrow.Array{d.values, delta}, memory.DefaultAllocator)
	if err != nil {
		return nil, fmt.Errorf("extend a dictionary: %w", err)
	}
	return joined, check(joined.Data())
}

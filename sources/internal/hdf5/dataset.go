package hdf5

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// blockSize is how many values are handed over at a time.
const blockSize = 1 << 15

var errUnwritten = errors.New("some of its values were never written, as when a file is not closed properly")

// Dataset is a vector of values.
type Dataset struct {
	// Path is the way by which the dataset was reached.
	Path   string
	object *Object
	kind   datatype
	space  dataspace
	// blocks hands over the values' bytes in order, whole values at a time.
	blocks func(use func([]byte) error) error
}

// Dataset opens the vector at a path, without reading its values.
func (o *Object) Dataset(path string) (*Dataset, error) {
	object, err := o.Get(path)
	if err != nil {
		return nil, err
	}
	d := &Dataset{Path: object.Path, object: object}
	if err := d.open(); err != nil {
		return nil, object.named(err)
	}
	return d, nil
}

func (d *Dataset) open() error {
	if err := d.describe(); err != nil {
		return err
	}
	if !slices.Contains([]Class{Integer, Float, String, Region}, d.kind.class) {
		return unsupported("%s", cmp.Or(d.kind.refusal, "values of "+string(d.kind.class)+" type"))
	}
	if _, ok := d.space.axis(); !ok {
		return fmt.Errorf("it has the shape %v, but must be a vector", d.space.shape)
	}
	return d.locate()
}

// describe learns the type and the shape.
func (d *Dataset) describe() error {
	if d.object.IsGroup() {
		return errors.New("it is a group, not a dataset")
	}
	kind, space := d.object.message(msgDatatype, "datatype"), d.object.message(msgDataspace, "dataspace")
	d.kind, d.space = readDatatype(kind, 0), readDataspace(space)
	return cmp.Or(kind.err, space.err)
}

// locate finds the values.
func (d *Dataset) locate() error {
	if d.object.has(msgExternalFiles) {
		return unsupported("values stored in external files")
	}
	if d.space.count == 0 {
		d.blocks = func(func([]byte) error) error { return nil }
		return nil
	}
	return d.openLayout(d.object.message(msgLayout, "data layout"))
}

// read is blocks for a dataset that is only described. It keeps no index of chunks.
func (d *Dataset) read(use func([]byte) error) error {
	located := *d
	if err := located.locate(); err != nil {
		return d.object.named(err)
	}
	return d.object.named(located.blocks(use))
}

func (d *Dataset) openLayout(c *cursor) error {
	const compact, contiguous, chunked, virtual = 0, 1, 2, 3
	size := product(d.space.count, uint64(d.kind.size))
	version, dimensions, sizeBytes := c.version(1, 4), 0, 2
	old := version < 3 // from HDF5 1.6.2 and before, which MATLAB used for years
	if old {
		dimensions, sizeBytes = c.int(1), 4
	}
	class := c.int(1)
	if old {
		c.skip(5)
	} else if class == chunked && version == 3 {
		dimensions = c.int(1)
	}
	switch class {
	case compact:
		c.skip(4 * dimensions)
		data := c.bytes(c.int(sizeBytes))
		if uint64(len(data)) != size {
			c.fail("has the wrong size")
		}
		d.blocks = func(use func([]byte) error) error { return use(data) }
	case contiguous:
		address, stored := c.address(), size
		if !old {
			stored = c.length()
		}
		if address == undefined {
			return errUnwritten
		}
		if stored != size || !c.file.holds(address, size) {
			c.fail("has the wrong size or place")
		}
		d.blocks = func(use func([]byte) error) error { return d.readRange(address, size, use) }
	case chunked:
		chunks, err := d.openChunks(c, version, dimensions)
		d.blocks = chunks.read
		return err
	case virtual:
		c.refuse("a virtual dataset")
	default:
		c.refuse("data layout class %d", class)
	}
	return c.err
}

func (d *Dataset) readRange(address, size uint64, use func([]byte) error) (err error) {
	buffer := make([]byte, min(size, uint64(d.kind.size*max(1, 8*blockSize/d.kind.size))))
	for end := address + size; address < end && err == nil; address += uint64(len(buffer)) {
		buffer = buffer[:min(uint64(len(buffer)), end-address)]
		if err = d.object.file.readAt(buffer, address); err == nil {
			err = use(buffer)
		}
	}
	return err
}

// Len returns the number of values. The file has been seen to have room for them.
func (d *Dataset) Len() int { return int(d.space.count) }

// Class returns the kind of the values.
func (d *Dataset) Class() Class { return d.kind.class }

// Text returns an attribute that holds one string.
func (d *Dataset) Text(name string) (string, error) { return d.object.Text(name) }

// each decodes the values in order and hands them over in blocks, reusing the slice.
func each[T any](d *Dataset, decode func([]byte) (T, error), use func([]T), classes ...Class) error {
	if d.Len() > 0 && !slices.Contains(classes, d.kind.class) {
		return d.object.named(fmt.Errorf("its values are of type %s, not %s", d.kind.class, classes[0]))
	}
	values := make([]T, min(blockSize, d.Len()))
	return d.object.named(d.blocks(func(data []byte) (err error) {
		for block := range slices.Chunk(data, len(values)*d.kind.size) {
			n := len(block) / d.kind.size
			for i := range n {
				if values[i], err = decode(block[i*d.kind.size : (i+1)*d.kind.size]); err != nil {
					return err
				}
			}
			use(values[:n])
		}
		return nil
	}))
}

func all[T any](d *Dataset, decode func([]byte) (T, error), classes ...Class) (values []T, err error) {
	err = each(d, decode, func(block []T) { values = append(values, block...) }, classes...)
	return values, err
}

// EachFloats hands over numbers in order, in a slice that it reuses.
func (d *Dataset) EachFloats(use func([]float64)) error {
	return each(d, func(data []byte) (float64, error) { return d.kind.float(data), nil }, use, Float, Integer)
}

// EachInts is like EachFloats for whole numbers, which MATLAB often stores as floats.
func (d *Dataset) EachInts(use func([]int64)) error { return each(d, d.whole, use, Integer, Float) }

// Ints returns all the values as whole numbers.
func (d *Dataset) Ints() ([]int64, error) { return all(d, d.whole, Integer, Float) }

func (d *Dataset) whole(data []byte) (int64, error) {
	value, ok := d.kind.whole(data)
	if !ok {
		return 0, fmt.Errorf("%v is not a whole number that fits in 63 bits", d.kind.float(data))
	}
	return value, nil
}

// Strings returns all the values as text.
func (d *Dataset) Strings() ([]string, error) {
	heap := d.object.file.globalHeap()
	return all(d, func(data []byte) (string, error) { return d.kind.text(data, heap) }, String)
}

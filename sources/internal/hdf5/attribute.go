package hdf5

import (
	"cmp"
	"errors"
	"fmt"
)

// Text returns an attribute that holds one string.
func (o *Object) Text(name string) (text string, err error) {
	found, err := o.findAttribute(name)
	if err == nil {
		text, err = found.text()
	}
	if err != nil {
		return "", o.named(fmt.Errorf("attribute %s: %w", name, err))
	}
	return text, nil
}

func (o *Object) findAttribute(name string) (found *attribute, err error) {
	err = o.eachStored(storedAttributes, func(message []byte) error {
		a, err := o.file.attribute(message)
		if a.name == name {
			found = &a
		}
		return err
	})
	if err == nil && found == nil {
		err = ErrNotFound
	}
	return found, err
}

type attribute struct {
	name                      string
	datatype, dataspace, data *cursor
}

func (f *file) attribute(message []byte) (attribute, error) {
	const sharedDatatype, sharedDataspace = 0x01, 0x02
	c := f.cursor("attribute", message)
	version, flags := c.version(1, 3), c.int(1)
	nameSize, typeSize, spaceSize := c.int(2), c.int(2), c.int(2)
	switch version {
	case 1:
		flags, nameSize, typeSize, spaceSize = 0, padTo8(nameSize), padTo8(typeSize), padTo8(spaceSize)
	case 3:
		c.skip(1)
	}
	a := attribute{string(untilNUL(c.bytes(nameSize))), c.sub(typeSize), c.sub(spaceSize), c}
	if flags&(sharedDatatype|sharedDataspace) != 0 {
		a.datatype.refuse("an attribute with a shared type")
	}
	return a, c.err
}

// value returns the attribute's one value.
func (a *attribute) value() (datatype, []byte, error) {
	kind, space := readDatatype(a.datatype, 0), readDataspace(a.dataspace)
	if err := cmp.Or(a.datatype.err, a.dataspace.err); err != nil {
		return kind, nil, err
	} else if space.count != 1 {
		return kind, nil, fmt.Errorf("it holds %d values, not one", space.count)
	}
	data := a.data.bytes(kind.size)
	return kind, data, a.data.err
}

func (a *attribute) text() (string, error) {
	kind, data, err := a.value()
	if err != nil {
		return "", err
	} else if kind.class != String {
		return "", errors.New("it is not a string")
	}
	return kind.text(data, a.data.file.globalHeap())
}

// storage describes links or attributes. Both are header messages while they
// are few, and move to a fractal heap indexed by a B-tree when they are many.
type storage struct {
	message, info int
	// orderSize is the size of the info message's optional creation counter.
	orderSize int
	// A record of the B-tree has a heap ID between these offsets.
	idStart, idEnd int
}

var (
	storedLinks      = storage{message: msgLink, info: msgLinkInfo, orderSize: 8, idStart: 4, idEnd: 11}
	storedAttributes = storage{message: msgAttribute, info: msgAttributeInfo, orderSize: 2, idStart: 0, idEnd: 8}
)

func (o *Object) eachStored(s storage, use func(message []byte) error) error {
	for _, m := range o.messages {
		if m.kind != s.message {
			continue
		}
		if m.flags&messageShared != 0 {
			return unsupported("the shared message table")
		}
		if err := use(m.data); err != nil {
			return err
		}
	}
	if !o.has(s.info) {
		return nil
	}
	c := o.message(s.info, "dense storage message")
	c.version(0, 0)
	if tracksOrder := c.int(1)&1 != 0; tracksOrder {
		c.skip(s.orderSize)
	}
	heapAddress, tree := c.address(), c.address()
	if c.err != nil || heapAddress == undefined {
		return c.err
	}
	return o.file.walk().eachDense(s, heapAddress, tree, use)
}

func (w *walk) eachDense(s storage, heapAddress, tree uint64, use func(message []byte) error) error {
	heap, err := w.fractalHeap(heapAddress)
	if err != nil {
		return err
	}
	return w.newTree(tree, func(record *cursor) error {
		record.skip(s.idStart)
		id := record.sub(s.idEnd - s.idStart)
		// An attribute too large for the heap's blocks is no short text.
		if s == storedAttributes && isHuge(id) {
			return nil
		}
		message, err := heap.object(id)
		if err != nil {
			return err
		}
		return use(message)
	})
}

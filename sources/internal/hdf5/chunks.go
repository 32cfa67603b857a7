package hdf5

import (
	"cmp"
	"math"
	"slices"
)

// chunk is one stored piece of a dataset.
type chunk struct {
	// number is its position in the grid of chunks, the last axis fastest.
	number, address, size uint64
	// skipped has a bit set for each filter that was not applied.
	skipped uint32
}

// chunks is a dataset that is stored in pieces.
type chunks struct {
	*walk
	space     dataspace
	valueSize uint64
	// shape is that of one chunk, and bytes its size before filters.
	shape []uint64
	// grid is the number of chunks along each axis.
	grid    []uint64
	bytes   uint64
	filters []filter
	// plainEdge means that a partly used chunk is not filtered.
	plainEdge bool
	list      []chunk
}

func (d *Dataset) openChunks(c *cursor, version, dimensions int) (*chunks, error) {
	s := &chunks{walk: c.file.walk(), space: d.space, valueSize: uint64(d.kind.size)}
	var err error
	if d.object.has(msgFilters) {
		if s.filters, err = readFilters(d.object.message(msgFilters, "filter pipeline")); err != nil {
			return nil, err
		}
	}
	if version <= 3 {
		err = s.readOldIndex(c, dimensions)
	} else {
		err = s.readNewIndex(c)
	}
	if err != nil {
		return nil, err
	}
	return s, s.check()
}

// readShape reads a chunk's dimensions, the last of which is the size of a value.
func (s *chunks) readShape(c *cursor, dimensions, fieldSize int) {
	for range dimensions {
		s.shape = append(s.shape, c.uint(fieldSize))
	}
	s.bytes = product(s.shape...)
	if dimensions < 2 || dimensions != len(s.space.shape)+1 || s.shape[dimensions-1] != s.valueSize || s.bytes == 0 || s.bytes > math.MaxUint32 {
		c.fail("has an impossible chunk shape")
		return
	}
	for axis, size := range s.space.shape {
		s.grid = append(s.grid, ceilDiv(size, s.shape[axis]))
	}
}

// needed returns the number of chunks that the dataset spans.
func (s *chunks) needed() uint64 { return product(s.grid...) }

func (s *chunks) add(c chunk) {
	if c.address != undefined && c.number < s.needed() {
		s.list = append(s.list, c)
	}
}

// check orders the chunks and makes sure that the file can hold what it claims,
// so that callers may allocate by the dataset's length.
func (s *chunks) check() error {
	slices.SortFunc(s.list, func(a, b chunk) int { return cmp.Compare(a.number, b.number) })
	if uint64(len(s.list)) < s.needed() {
		return errUnwritten
	}
	var stored uint64
	for i, c := range s.list {
		stored += c.size
		if c.number != uint64(i) || !s.holds(c.address, c.size) || stored > s.size || s.bytes > product(c.size, expansion(s.filters)) {
			return damaged("chunk %d has the wrong size or place", i)
		}
	}
	if band := s.bandBytes(); band > maxBand || max(band, s.bytes) > maxStructure && max(band, s.bytes)/100 > stored {
		return unsupported("chunks that inflate to %d MiB at a time; rewrite the file with smaller ones", max(band, s.bytes)>>20)
	}
	return nil
}

// maxBand bounds the memory for a band: the chunks that lie side by side, and
// must all be read before their values can be handed over in order.
const maxBand = 2 << 30

// slowAxis is the axis along which bands follow one another.
func (s *chunks) slowAxis() int {
	return max(0, slices.IndexFunc(s.space.shape, func(size uint64) bool { return size > 1 }))
}

func (s *chunks) bandBytes() uint64 {
	axis := s.slowAxis()
	return product(min(s.shape[axis], s.space.shape[axis]), product(s.space.shape[axis+1:]...), s.valueSize)
}

func (s *chunks) read(use func([]byte) error) error {
	axis, rank := s.slowAxis(), len(s.grid)
	rowBytes := product(s.space.shape[axis+1:]...) * s.valueSize
	// Most often a chunk is a whole band, and nothing has to be moved.
	whole := slices.Equal(s.shape[axis+1:rank], s.space.shape[axis+1:])
	pipeline := pipeline{filters: s.filters, size: int(s.bytes)}
	var band []byte
	origin, used := make([]uint64, rank), make([]uint64, rank)
	for row := range slices.Chunk(s.list, int(product(s.grid[axis+1:]...))) {
		for _, c := range row {
			for i, number := rank-1, c.number; i >= 0; i, number = i-1, number/s.grid[i] {
				origin[i] = number % s.grid[i] * s.shape[i]
				used[i] = min(s.shape[i], s.space.shape[i]-origin[i])
			}
			if s.plainEdge && !slices.Equal(used, s.shape[:rank]) {
				c.skipped = math.MaxUint32
			}
			data, err := pipeline.decode(s.file, c)
			if err != nil {
				return err
			}
			if origin[axis] = 0; whole {
				band = data[:used[axis]*rowBytes]
			} else {
				band = resize(band, int(used[axis]*rowBytes))
				s.place(band, data, origin, used, axis)
			}
		}
		if err := use(band); err != nil {
			return err
		}
	}
	return nil
}

// place copies the used part of a chunk to its origin in a band, from an axis on.
func (s *chunks) place(band, data []byte, origin, used []uint64, axis int) {
	bandStep, dataStep := product(s.space.shape[axis+1:]...)*s.valueSize, product(s.shape[axis+1:]...)
	if axis == len(used)-1 {
		copy(band[origin[axis]*bandStep:], data[:used[axis]*dataStep])
		return
	}
	for i := range used[axis] {
		s.place(band[(origin[axis]+i)*bandStep:], data[i*dataStep:], origin, used, axis+1)
	}
}

// numberAt returns the number of the chunk at a place in the grid, or undefined outside it.
func (s *chunks) numberAt(place []uint64) (number uint64) {
	for axis, size := range s.grid {
		if place[axis] >= size {
			return undefined
		}
		number = number*size + place[axis]
	}
	return number
}

// readNumber reads a chunk's coordinates, which count chunks if scaled and else values.
func (s *chunks) readNumber(c *cursor, scaled bool) uint64 {
	place := make([]uint64, len(s.grid))
	for axis := range place {
		if place[axis] = c.uint(8); !scaled {
			place[axis] /= s.shape[axis]
		}
	}
	return s.numberAt(place)
}

func (s *chunks) readOldIndex(c *cursor, dimensions int) error {
	tree := c.address()
	if s.readShape(c, dimensions, 4); c.err != nil || tree == undefined {
		return c.err
	}
	return s.oldTree(tree, 8+8*dimensions, func(key *cursor, address uint64) error {
		s.add(chunk{address: address, size: key.uint(4), skipped: uint32(key.uint(4)), number: s.readNumber(key, false)})
		return key.err
	})
}

func (s *chunks) readNewIndex(c *cursor) error {
	const single, implicit, fixedArray, extensibleArray, tree = 1, 2, 3, 4, 5
	const plainEdge, filteredSingle = 0x01, 0x02
	flags, dimensions, fieldSize := c.int(1), c.int(1), c.int(1)
	s.plainEdge = flags&plainEdge != 0
	s.readShape(c, dimensions, fieldSize)
	kind, only := c.int(1), chunk{size: s.bytes}
	if kind == single && flags&filteredSingle != 0 {
		only.size, only.skipped = c.length(), uint32(c.uint(4))
	}
	// The indexes' own headers repeat the parameters that are skipped here.
	c.skip(map[int]int{fixedArray: 1, extensibleArray: 5, tree: 6}[kind])
	address := c.address()
	if c.err != nil || address == undefined {
		return c.err
	}
	switch kind {
	case single:
		only.address = address
		s.add(only)
		return nil
	case implicit:
		return s.readImplicit(address)
	case fixedArray:
		return s.readFixedArray(address)
	case extensibleArray:
		return s.readExtensibleArray(address)
	case tree:
		return s.newTree(address, func(record *cursor) error {
			entry := s.entry(record, record.left()-8*len(s.space.shape))
			entry.number = s.readNumber(record, true)
			s.add(entry)
			return record.err
		})
	}
	return unsupported("chunk index type %d", kind)
}

// entry reads size bytes that locate a chunk in one of the newer indexes.
func (s *chunks) entry(c *cursor, size int) chunk {
	entry := chunk{address: c.address(), size: s.bytes}
	if size != s.offsetSize {
		entry.size, entry.skipped = c.uint(size-s.offsetSize-4), uint32(c.uint(4))
	}
	return entry
}

// numberInSlot is for an array with a slot for every chunk that the dataset
// could grow to, in which an unlimited axis is the slowest.
func (s *chunks) numberInSlot(slot uint64) uint64 {
	place, slowest := make([]uint64, len(s.grid)), max(0, slices.Index(s.space.maxShape, undefined))
	for axis, limit := range slices.Backward(s.space.maxShape) {
		if size := ceilDiv(limit, s.shape[axis]); axis != slowest {
			place[axis], slot = slot%size, slot/size
		}
	}
	place[slowest] = slot
	return s.numberAt(place)
}

func (s *chunks) readImplicit(address uint64) error {
	for slot := uint64(0); uint64(len(s.list)) < s.needed(); slot++ {
		if !s.holds(address, product(slot+1, s.bytes)) {
			return damaged("the chunks reach past the end of the file")
		}
		s.add(chunk{number: s.numberInSlot(slot), address: address + slot*s.bytes, size: s.bytes})
	}
	return nil
}

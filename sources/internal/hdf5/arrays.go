package hdf5

import "cmp"

// array is a chunk index that has a slot for each chunk. The slots are in
// blocks, and a large block is cut into pages that follow its header.
type array struct {
	*chunks
	entrySize int
	pageSlots uint64
	// positionSize is that of a field in an extensible array's blocks.
	positionSize int
}

func (s *chunks) arrayHeader(what, signature string, address uint64) (*array, *cursor) {
	c := s.peek(what, address)
	c.expect(signature)
	c.version(0, 0)
	c.skip(1)
	a := &array{chunks: s, entrySize: c.int(1)}
	if a.entrySize < s.offsetSize {
		c.fail("has impossible sizes")
	}
	return a, c
}

// block returns the size bytes that follow a block's header, and the address after the block.
func (a *array) block(signature string, address uint64, skipped int, size uint64) (*cursor, uint64) {
	total := uint64(nodeOverhead+a.offsetSize+skipped) + min(size, maxStructure)
	c := a.visit("chunk index", address, total)
	c.expect(signature)
	c.skip(2 + a.offsetSize + skipped)
	return checkedRest(c), address + total
}

// addSlots takes the entries in c, which begin at slot first.
func (a *array) addSlots(c *cursor, first uint64) error {
	for slot := first; c.left() > 0; slot++ {
		entry := a.entry(c, a.entrySize)
		entry.number = a.numberInSlot(slot)
		a.add(entry)
	}
	return c.err
}

// addPages takes count slots from the pages at address. Only pages whose bit
// is set, counting from firstBit, have been written.
func (a *array) addPages(address, first, count uint64, written []byte, firstBit uint64) (err error) {
	for done, bit := uint64(0), firstBit; done < count && err == nil; done, bit = done+a.pageSlots, bit+1 {
		size := min(a.pageSlots, count-done)*uint64(a.entrySize) + 4
		if written[bit/8]&(0x80>>(bit%8)) != 0 {
			err = a.addSlots(checkedRest(a.visit("chunk index page", address, size)), first+done)
		}
		address += size
	}
	return err
}

func (a *array) readPageSize(c *cursor) { a.pageSlots = 1 << min(c.int(1), 32) }

func (s *chunks) readFixedArray(address uint64) error {
	a, c := s.arrayHeader("fixed array", "FAHD", address)
	a.readPageSize(c)
	count, address := c.length(), c.address()
	if c.checksum(); c.err != nil || address == undefined {
		return c.err
	}
	if count <= a.pageSlots {
		slots, _ := a.block("FADB", address, 0, count*uint64(a.entrySize))
		return a.addSlots(slots, 0)
	}
	written, pages := a.block("FADB", address, 0, ceilDiv(ceilDiv(count, a.pageSlots), 8))
	if written.err != nil {
		return written.err
	}
	return a.addPages(pages, 0, count, written.data, 0)
}

// readExtensibleArray reads an array that grows in tiers, each with twice the
// slots of the one before. Its index block holds the first few slots, then the
// blocks of the first few tiers, then a super block for each later tier.
func (s *chunks) readExtensibleArray(address uint64) error {
	a, c := s.arrayHeader("extensible array", "EAHD", address)
	slotBits, first, smallestBlock, fewestPointers := c.int(1), c.uint(1), c.uint(1), c.uint(1)
	a.readPageSize(c)
	c.skip(6 * s.lengthSize)
	address = c.address()
	c.checksum()
	tiers, directTiers := 1+slotBits-log2(smallestBlock), 2*log2(fewestPointers)
	if slotBits > 48 || smallestBlock == 0 || fewestPointers == 0 || tiers < directTiers {
		c.fail("has impossible sizes")
	}
	if c.err != nil || address == undefined {
		return c.err
	}
	a.positionSize = (slotBits + 7) / 8
	inline, pointers := int(first)*a.entrySize, 2*(int(fewestPointers)-1)+tiers-directTiers
	index, _ := a.block("EAIB", address, 0, uint64(inline+pointers*s.offsetSize))
	err := a.addSlots(index.sub(inline), 0)
	for n := 0; n < tiers && err == nil; n++ {
		t := tier{first: first, blocks: 1 << (n / 2), blockSlots: smallestBlock << ((n + 1) / 2)}
		if n < directTiers {
			err = a.addTier(t, index, nil)
		} else if superBlock := index.address(); superBlock != undefined {
			err = a.addSuperBlock(t, superBlock)
		}
		first += t.blocks * t.blockSlots
	}
	return cmp.Or(index.err, err)
}

type tier struct{ first, blocks, blockSlots uint64 }

func (a *array) addSuperBlock(t tier, address uint64) error {
	var bitmapSize uint64
	if t.blockSlots > a.pageSlots {
		bitmapSize = t.blocks * ceilDiv(ceilDiv(t.blockSlots, a.pageSlots), 8)
	}
	c, _ := a.block("EASB", address, a.positionSize, bitmapSize+t.blocks*uint64(a.offsetSize))
	return a.addTier(t, c, c.bytes(int(bitmapSize)))
}

// addTier reads the addresses of a tier's blocks from c and takes their slots.
func (a *array) addTier(t tier, c *cursor, written []byte) (err error) {
	for i := uint64(0); i < t.blocks && err == nil; i++ {
		address, first := c.address(), t.first+i*t.blockSlots
		switch {
		case c.err != nil || address == undefined:
			err = c.err
		case len(written) == 0:
			slots, _ := a.block("EADB", address, a.positionSize, t.blockSlots*uint64(a.entrySize))
			err = a.addSlots(slots, first)
		default:
			header, pages := a.block("EADB", address, a.positionSize, 0)
			err = cmp.Or(header.err, a.addPages(pages, first, t.blockSlots, written, i*ceilDiv(t.blockSlots, a.pageSlots)))
		}
	}
	return err
}

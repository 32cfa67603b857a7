package hdf5

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strings"
)

const (
	hardLink     = 0
	softLink     = 1
	externalLink = 64

	// maxSoftLinks is the most that one look-up follows, as in the HDF5 library.
	maxSoftLinks = 16
)

type link struct {
	kind    int
	address uint64
	target  string
}

// IsGroup reports whether the object holds others.
func (o *Object) IsGroup() bool { return o.has(msgSymbolTable) || o.has(msgLinkInfo) }

// Members returns the names in a group, sorted.
func (o *Object) Members() ([]string, error) {
	err := o.readLinks()
	return slices.Sorted(maps.Keys(o.links)), err
}

// Get returns the object at a path, following soft links.
func (o *Object) Get(path string) (*Object, error) {
	hops := maxSoftLinks
	return o.resolve(path, &hops)
}

func (o *Object) resolve(path string, hops *int) (found *Object, err error) {
	if found = o; strings.HasPrefix(path, "/") {
		found = o.file.root
	}
	for name := range strings.SplitSeq(path, "/") {
		if name != "" && name != "." && err == nil {
			found, err = found.member(name, hops)
		}
	}
	return found, err
}

func (o *Object) pathOf(member string) string { return strings.TrimSuffix(o.Path, "/") + "/" + member }

func (o *Object) member(name string, hops *int) (*Object, error) {
	if err := o.readLinks(); err != nil {
		return nil, err
	}
	member := &Object{Path: o.pathOf(name)}
	l, found := o.links[name]
	switch {
	case !found:
		return nil, member.named(ErrNotFound)
	case l.kind == hardLink:
		return o.file.object(l.address, member.Path)
	case l.kind == externalLink:
		return nil, member.named(unsupported("an external link to the file %q", l.target))
	case l.kind != softLink:
		return nil, member.named(unsupported("a user-defined link"))
	case *hops == 0:
		return nil, member.named(damaged("soft links form a loop"))
	}
	*hops--
	return o.resolve(l.target, hops)
}

// Search returns the groups below this one that have a member with the given
// name, nearest first. It follows only hard links.
func (o *Object) Search(member string) ([]*Object, error) {
	var found []*Object
	seen := map[uint64]bool{o.address: true}
	for queue := []*Object{o}; len(queue) > 0; queue = queue[1:] {
		group := queue[0]
		names, err := group.Members()
		if err != nil {
			return nil, err
		}
		if slices.Contains(names, member) {
			found = append(found, group)
		}
		for _, name := range names {
			l := group.links[name]
			if l.kind != hardLink || seen[l.address] {
				continue
			}
			seen[l.address] = true
			child, err := group.member(name, nil)
			if err != nil {
				return nil, err
			}
			if child.IsGroup() {
				queue = append(queue, child)
			}
		}
	}
	return found, nil
}

func (o *Object) readLinks() (err error) {
	if o.links != nil {
		return nil
	}
	o.links = map[string]link{}
	if o.has(msgSymbolTable) {
		err = o.readSymbolTable()
	} else {
		err = o.eachStored(storedLinks, o.addLink)
	}
	if err != nil {
		o.links = nil
	}
	return o.named(err)
}

func (o *Object) addLink(message []byte) error {
	const hasOrder, hasKind, hasCharset = 0x04, 0x08, 0x10
	c := o.file.cursor("link", message)
	c.version(1, 1)
	flags := c.int(1)
	var l link
	if flags&hasKind != 0 {
		l.kind = c.int(1)
	}
	if flags&hasOrder != 0 {
		c.skip(8)
	}
	if flags&hasCharset != 0 {
		c.skip(1)
	}
	name := string(c.bytes(c.int(1 << (flags & 3))))
	switch l.kind {
	case hardLink:
		l.address = c.address()
	case softLink:
		l.target = string(c.bytes(c.int(2)))
	case externalLink:
		size := c.int(2)
		c.skip(1)
		l.target = string(untilNUL(c.bytes(size - 1)))
	}
	o.links[name] = l
	return c.err
}

// readSymbolTable reads an old-style group: a B-tree of nodes that list its
// members, whose names are in a local heap.
func (o *Object) readSymbolTable() error {
	c := o.message(msgSymbolTable, "symbol table")
	tree, heap := c.address(), c.address()
	if c.err != nil {
		return c.err
	}
	w := o.file.walk()
	names, err := w.localHeap(heap)
	if err != nil {
		return err
	}
	return w.oldTree(tree, w.lengthSize, func(_ *cursor, node uint64) error { return o.addSymbols(w, node, names) })
}

func (o *Object) addSymbols(w *walk, address uint64, names string) error {
	const cachesSoftLink = 2
	head := w.read("symbol table node", address, 8)
	head.expect("SNOD")
	head.skip(2)
	c := w.visit(head.what, address+8, uint64(head.int(2)*(w.lengthSize+w.offsetSize+24)))
	text := func(offset uint64) string {
		s, _, ended := strings.Cut(names[min(offset, uint64(len(names))):], "\x00")
		if !ended {
			c.fail("points outside its heap of names")
		}
		return s
	}
	for c.left() > 0 {
		name, l, cache := text(c.length()), link{address: c.address()}, c.int(4)
		c.skip(4)
		if scratch := c.sub(16); cache == cachesSoftLink {
			l = link{kind: softLink, target: text(scratch.uint(4))}
		}
		o.links[name] = l
	}
	return cmp.Or(head.err, c.err)
}

func untilNUL(text []byte) []byte {
	text, _, _ = bytes.Cut(text, []byte{0})
	return text
}

package hdf5

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// View returns the object, and all below it, as named arrays. A table of
// records is a Group of its columns, and references and ragged rows are Lists.
// Soft links, which only repeat what is elsewhere, are left out.
func (o *Object) View() *arrays.Array {
	v := &viewer{file: o.file, objects: map[uint64]*Object{}, heap: o.file.globalHeap(), left: min(arrays.MaxMembers, 1024+int(o.file.size))}
	return v.view(o, nil)
}

type viewer struct {
	*file
	objects map[uint64]*Object
	heap    *globalHeap
	// left is how many more members may be seen, as links and references can multiply them.
	left int
}

func (v *viewer) spend(members uint64) error {
	if members > uint64(v.left) {
		return arrays.ErrTooManyMembers
	}
	v.left -= int(members)
	return nil
}

// at views the object at an address, which is reached through those in above.
func (v *viewer) at(address uint64, path string, above []uint64) (_ *arrays.Array, err error) {
	if address == 0 || slices.Contains(above, address) {
		return &arrays.Array{Why: "a reference to nothing, or to what holds it"}, nil
	} else if len(above) > arrays.MaxDepth {
		return nil, arrays.ErrTooDeep
	}
	if v.objects[address] == nil {
		if v.objects[address], err = v.object(address, path); err != nil {
			return nil, err
		}
	}
	return v.view(v.objects[address], above), nil
}

func (v *viewer) view(o *Object, above []uint64) *arrays.Array {
	above = append(slices.Clip(above), o.address)
	if o.IsGroup() {
		return &arrays.Array{Kind: arrays.Group, Attribute: o.anyAttribute, Load: func() ([]*arrays.Array, error) { return v.members(o, above) }}
	}
	d := &Dataset{Path: o.Path, object: o}
	if err := d.describe(); err != nil {
		return &arrays.Array{Why: err.Error()}
	}
	a := v.values(d, d.kind, 0, above)
	a.Attribute = o.anyAttribute
	return a
}

func (v *viewer) members(o *Object, above []uint64) (members []*arrays.Array, err error) {
	names, err := o.Members()
	if err := cmp.Or(err, v.spend(uint64(len(names)))); err != nil {
		return nil, err
	}
	slices.SortFunc(names, label.Compare)
	for _, name := range names {
		if l := o.links[name]; l.kind == hardLink {
			member, err := v.at(l.address, o.pathOf(name), above)
			if err != nil {
				return nil, err
			}
			member.Name, members = name, append(members, member)
		}
	}
	return members, nil
}

// values views what lies at an offset in each of a dataset's values.
func (v *viewer) values(d *Dataset, kind datatype, offset int, above []uint64) *arrays.Array {
	a := &arrays.Array{Why: kind.refusal}
	for _, size := range d.space.shape {
		a.Shape = append(a.Shape, int(size))
	}
	if d.space.count == 0 {
		a.Shape = []int{0}
	}
	eachValue := func(use func(data []byte) error) error {
		return d.read(func(block []byte) (err error) {
			for ; len(block) > 0 && err == nil; block = block[d.kind.size:] {
				err = use(block[offset:][:kind.size])
			}
			return err
		})
	}
	list := func(member func(data []byte) (*arrays.Array, error)) {
		a.Kind, a.Load = arrays.List, func() (members []*arrays.Array, err error) {
			if err := v.spend(d.space.count); err != nil {
				return nil, d.object.named(err)
			}
			err = eachValue(func(data []byte) error {
				m, err := member(data)
				members = append(members, m)
				return err
			})
			return members, err
		}
	}
	switch kind.class {
	case Integer, Float:
		a.Kind, a.Number, a.Blocks, a.Stride, a.Offset = arrays.Numbers, kind.number(), d.read, d.kind.size, offset
	case String:
		if kind.size > arrays.MaxTextBytes {
			a.Why = arrays.WhyLongText
			break
		}
		a.Kind, a.Strings = arrays.Text, func() (texts []string, err error) {
			err = eachValue(func(data []byte) error {
				text, err := kind.text(data, v.heap)
				texts = append(texts, text)
				return err
			})
			return texts, err
		}
	case reference:
		list(func(data []byte) (*arrays.Array, error) {
			return v.at(v.cursor("reference", data).address(), d.Path, above)
		})
	case ragged:
		list(func(data []byte) (*arrays.Array, error) { return v.row(kind.fields[0].datatype, data) })
	case compound:
		a.Kind, a.Shape, a.Load = arrays.Group, nil, func() (columns []*arrays.Array, err error) {
			for _, f := range kind.fields {
				column := v.values(d, f.datatype, offset+f.offset, above)
				column.Name, columns = f.name, append(columns, column)
			}
			return columns, v.spend(uint64(len(columns)))
		}
	default:
		a.Why = cmp.Or(a.Why, "values of type "+string(kind.class))
	}
	return a
}

// row views one row of a ragged dataset, whose numbers are in the global heap.
func (v *viewer) row(kind datatype, data []byte) (*arrays.Array, error) {
	id := v.cursor("ragged row", data)
	count := id.int(4)
	stored, err := v.heap.object(id)
	if err == nil && count > len(stored)/kind.size {
		err = damaged("a ragged row is shorter than it claims")
	}
	return &arrays.Array{
		Kind: arrays.Numbers, Shape: []int{count}, Number: kind.number(),
		Blocks: func(use func([]byte) error) error { return use([]byte(stored)) },
	}, err
}

// anyAttribute returns an attribute that holds one string or number, or else "".
func (o *Object) anyAttribute(name string) string {
	a, err := o.findAttribute(name)
	if err != nil {
		return ""
	}
	kind, data, err := a.value()
	if err == nil && kind.class == String {
		text, _ := kind.text(data, o.file.globalHeap())
		return text
	} else if err == nil && (kind.class == Integer || kind.class == Float) {
		return kind.number().Decode(data).String()
	}
	return ""
}

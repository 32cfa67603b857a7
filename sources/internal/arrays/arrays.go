// Package arrays is one view of the named arrays in MATLAB, NumPy and HDF5
// files. Values are read only when they are asked for.
package arrays

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Kind is what an array holds.
type Kind uint8

// The kinds of array.
const (
	// Other is what cannot be read, such as an object or a sparse matrix.
	Other Kind = iota
	Numbers
	Text
	// List has members by position: a cell array, or an array of structs.
	List
	// Group has members by name: a struct, an HDF5 group, or the fields of records.
	Group
)

// Bounds on a file's tree, far above what a recording needs.
const (
	MaxDepth   = 64
	MaxMembers = 1 << 19
	// MaxTextBytes holds the longest label, at four bytes a letter.
	MaxTextBytes = 1 << 10
)

// WhyLongText is the Why of strings past MaxTextBytes.
const WhyLongText = "very long text"

// The errors for a tree past its bounds.
var (
	ErrTooDeep        = fmt.Errorf("its arrays are nested more than %d deep", MaxDepth)
	ErrTooManyMembers = errors.New("it has too many cells and fields: save the spikes in a file of their own")
)

// Array is a node of a file's tree. A nil Array is one that the file lacks, and has no values.
type Array struct {
	// Name is empty for a member of a List.
	Name string
	Kind Kind
	// Shape is in the order that the file's author sees. The last index varies
	// fastest in storage, or with ColumnMajor the first.
	Shape       []int
	ColumnMajor bool
	// Why says, for Other, what it is.
	Why string

	Number Number
	// Blocks hands over the bytes of Numbers in order, in whole rows of Stride
	// bytes, until use fails. A row has its value at Offset.
	Blocks         func(use func([]byte) error) error
	Stride, Offset int
	// Strings reads Text.
	Strings func() ([]string, error)
	// Load reads the members of a List or a Group. It is nil once it has.
	Load    func() ([]*Array, error)
	members []*Array
	// Attribute, if set, returns an HDF5 attribute as text, or "".
	Attribute func(name string) string
}

// NewParent returns a List or a Group whose members are at hand.
func NewParent(kind Kind, members []*Array) *Array { return &Array{Kind: kind, members: members} }

// SetMembers gives a List or a Group its members.
func (a *Array) SetMembers(members []*Array) { a.members = members }

// Is reports whether a is there and of a kind.
func (a *Array) Is(kind Kind) bool { return a != nil && a.Kind == kind }

// Len returns the number of values.
func (a *Array) Len() int {
	if a == nil {
		return 0
	}
	n := 1
	for _, size := range a.Shape {
		n *= size
	}
	return n
}

// Axes returns the shape without its dimensions of one.
func (a *Array) Axes() []int {
	return slices.DeleteFunc(slices.Clone(a.Shape), func(size int) bool { return size == 1 })
}

// IsVector reports whether a holds numbers along one axis at most.
func (a *Array) IsVector() bool {
	return a.Is(Numbers) && (a.Len() <= 1 || slices.Contains(a.Shape, a.Len()))
}

// Index returns the index along an axis of the value that is stored at position.
func (a *Array) Index(position, axis int) int {
	faster := a.Shape[axis+1:]
	if a.ColumnMajor {
		faster = a.Shape[:axis]
	}
	for _, size := range faster {
		position /= size
	}
	return position % a.Shape[axis]
}

// Members returns what a List or a Group holds.
func (a *Array) Members() (_ []*Array, err error) {
	if a == nil {
		return nil, nil
	}
	if a.Load != nil {
		if a.members, err = a.Load(); err != nil {
			return nil, err
		}
		a.Load = nil
	}
	return a.members, nil
}

// Get follows names through groups. It returns nil for what is absent or cannot be read.
func (a *Array) Get(names ...string) *Array {
	for _, name := range names {
		members, _ := a.Members()
		i := slices.IndexFunc(members, func(m *Array) bool { return m.Name == name })
		if i < 0 {
			return nil
		}
		a = members[i]
	}
	return a
}

// Attr returns an attribute, or "".
func (a *Array) Attr(name string) string {
	if a == nil || a.Attribute == nil {
		return ""
	}
	return strings.TrimSpace(a.Attribute(name))
}

// Each hands over the numbers in the order that they are stored.
func (a *Array) Each(use func(position int, v Value)) error { return a.First(a.Len(), use) }

var errEnough = errors.New("enough values were read")

// First is Each for the first n values.
func (a *Array) First(n int, use func(position int, v Value)) error {
	switch {
	case a == nil:
		return errors.New("an array is missing")
	case a.Kind == Other:
		return fmt.Errorf("%q cannot be read: %s", a.Name, a.Why)
	case n == 0:
		return nil
	case a.Kind != Numbers:
		return fmt.Errorf("%q does not hold numbers", a.Name)
	}
	position, stride, all := 0, max(a.Stride, a.Number.Size), a.Len()
	err := a.Blocks(func(block []byte) error {
		for ; len(block) >= stride && position < n; block, position = block[stride:], position+1 {
			use(position, a.Number.Decode(block[a.Offset:]))
		}
		// Reading all to the end lets the file's checksum be verified.
		if position == n && n < all {
			return errEnough
		}
		return nil
	})
	if err == nil && position < n {
		return fmt.Errorf("%q is cut short: %d of its %d values are there", a.Name, position, all)
	} else if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// Head returns the first n numbers, or all if there are fewer.
func (a *Array) Head(n int) (values []float64, err error) {
	err = a.First(min(n, a.Len()), func(_ int, v Value) { values = append(values, v.Float) })
	return values, err
}

// maxListed bounds what is read whole, which has a value for each unit or trial.
const maxListed = 1 << 22

// Floats returns all the numbers of a short array, or nil if it is not one.
func (a *Array) Floats() []float64 {
	if a.Len() > maxListed {
		return nil
	}
	values, err := a.Head(maxListed)
	if err != nil {
		return nil
	}
	return values
}

// Scalar returns the number in an array of one, or else 0.
func (a *Array) Scalar() float64 {
	if a.Len() != 1 {
		return 0
	}
	return append(a.Floats(), 0)[0]
}

// Labels returns a short array's values as text, whether they are strings,
// numbers or a List of either. It returns nil if it is no such array.
func (a *Array) Labels() (labels []string) {
	switch {
	case a.Len() > maxListed:
	case a.Is(Text):
		labels, _ = a.Strings()
		for i, text := range labels {
			labels[i] = strings.TrimSpace(text)
		}
	case a.Is(Numbers):
		if a.Each(func(_ int, v Value) { labels = append(labels, v.String()) }) != nil {
			return nil
		}
	case a.Is(List):
		members, _ := a.Members()
		for _, m := range members {
			labels = append(labels, m.Label())
		}
	}
	return labels
}

// Label returns the one string or number that a holds, or else "".
func (a *Array) Label() string {
	if a.Len() != 1 || a.Is(List) {
		return ""
	}
	return append(a.Labels(), "")[0]
}

// Describe gives an array's name and shape, for a message.
func (a *Array) Describe() string {
	var sizes []string
	for _, size := range a.Shape {
		sizes = append(sizes, strconv.Itoa(size))
	}
	switch {
	case a.Kind == Other:
		return a.Name + " (" + a.Why + ")"
	case a.Len() == 1:
		return a.Name
	}
	return a.Name + " (" + strings.Join(sizes, " × ") + ")"
}

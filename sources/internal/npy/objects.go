package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
)

const maxAxes = 64

// viewOfObjects reads an array of objects, which is how NumPy keeps trains of
// unequal lengths, and a dict of them. It is a pickle of at most size bytes.
func viewOfObjects(file io.Reader, size int64, r *room) (*arrays.Array, error) {
	if err := r.take(size); err != nil {
		return nil, err
	}
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := data.ReadFrom(file); err != nil {
		return nil, err
	}
	value, err := unpickle(data.Bytes(), r)
	if err != nil {
		return nil, err
	}
	return r.view(value, 0)
}

func (r *room) view(value any, depth int) (*arrays.Array, error) {
	if depth > arrays.MaxDepth {
		return nil, arrays.ErrTooDeep
	} else if err := r.take(objectBytes); err != nil {
		return nil, err
	}
	if number, ok := numberIn(value); ok {
		return viewOfNumbers([]arrays.Value{number}, nil), nil
	}
	o, isObject := value.(*object)
	switch _, isText := value.([]byte); {
	case isText:
		return &arrays.Array{Kind: arrays.Text, Strings: func() ([]string, error) { return []string{textOf(value)}, nil }}, nil
	case !isObject:
		return viewOfNumbers(nil, []int{0}), nil
	case o.class == "":
		return r.viewOfItems(o.items, []int{len(o.items)}, depth)
	case o.class == dict:
		return r.viewOfDict(o.items, depth)
	case o.isScalar():
		return viewOfBytes(o.args[0], o.args[1], nil, false), nil
	case strings.HasSuffix(string(o.class), "multiarray._reconstruct") && o.args[0] == global("numpy.ndarray"):
		state := itemsOf(o.state, 5) // version, shape, type, order and values
		var shape []int
		for sizes := itemsOf(state[1], 0); len(shape) < min(len(sizes), maxAxes); {
			n, _ := sizes[len(shape)].(int64)
			shape = append(shape, int(n))
		}
		if list, ok := state[4].(*object); ok && list.class == "" && fills(shape, len(list.items)) {
			return r.viewOfItems(list.items, shape, depth)
		}
		return viewOfBytes(state[2], state[4], shape, state[3] == int64(1)), nil
	}
	return &arrays.Array{Why: fmt.Sprintf("a Python object of %.60q", o.class)}, nil
}

func (o *object) isScalar() bool { return strings.HasSuffix(string(o.class), "multiarray.scalar") }

// fills reports whether a shape has n values.
func fills(shape []int, n int) bool {
	count := 1.0
	for _, size := range shape {
		count *= math.Abs(float64(size))
	}
	return count == float64(n) && slices.Min(append(shape, 0)) == 0
}

func numberIn(value any) (number arrays.Value, ok bool) {
	switch v := value.(type) {
	case int64:
		return arrays.Value{Float: float64(v), Int: v, Whole: true}, true
	case float64:
		return arrays.Value{Float: v}, true
	case *object:
		if v.isScalar() {
			err := viewOfBytes(v.args[0], v.args[1], nil, false).Each(func(_ int, each arrays.Value) { number = each })
			return number, err == nil
		}
	}
	return number, false
}

// viewOfItems makes an array of numbers, or of equal lists of them, as NumPy would. The rest are a List.
func (r *room) viewOfItems(items []any, shape []int, depth int) (*arrays.Array, error) {
	if len(shape) == 0 {
		return r.view(items[0], depth+1)
	}
	rows, full := [][]any{items}, shape
	if len(items) > 1 && len(itemsOf(items[0], 0)) > 1 {
		rows, full = nil, append(slices.Clip(shape), len(itemsOf(items[0], 0)))
		for _, item := range items {
			rows = append(rows, itemsOf(item, 0))
		}
	}
	if numbers := r.numbersIn(rows); fills(full, len(numbers)) {
		return viewOfNumbers(numbers, full), nil
	}
	var members []*arrays.Array
	for _, item := range items {
		member, err := r.view(item, depth+1)
		if err != nil {
			return nil, err
		}
		members = append(members, member)
	}
	list := arrays.NewParent(arrays.List, members)
	list.Shape = shape
	return list, nil
}

// numbersIn returns nil unless the rows are of one length, and hold only numbers.
func (r *room) numbersIn(rows [][]any) (numbers []arrays.Value) {
	for _, row := range rows {
		if len(row) != len(rows[0]) {
			return nil
		}
		for _, value := range row {
			number, ok := numberIn(value)
			if !ok || r.take(valueBytes) != nil {
				return nil
			}
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func (r *room) viewOfDict(items []any, depth int) (*arrays.Array, error) {
	var members []*arrays.Array
	for ; len(items) > 1; items = items[2:] {
		key, err := r.view(items[0], depth+1)
		if err != nil {
			return nil, err
		}
		member, err := r.view(items[1], depth+1)
		if err != nil {
			return nil, err
		}
		member.Name, members = strings.Join(key.Labels(), "_"), append(members, member)
	}
	return arrays.NewParent(arrays.Group, members), nil
}

func viewOfNumbers(numbers []arrays.Value, shape []int) *arrays.Array {
	whole := !slices.ContainsFunc(numbers, func(v arrays.Value) bool { return !v.Whole })
	data := make([]byte, 0, 8*len(numbers))
	for _, v := range numbers {
		bits := math.Float64bits(v.Float)
		if whole {
			bits = uint64(v.Int)
		}
		data = binary.LittleEndian.AppendUint64(data, bits)
	}
	return &arrays.Array{
		Kind: arrays.Numbers, Shape: shape, Number: arrays.Number{Size: 8, Signed: true, Float: !whole},
		Blocks: func(use func([]byte) error) error { return use(data) },
	}
}

// viewOfBytes takes a pickled data type, and the values that it describes.
func viewOfBytes(dtype, values any, shape []int, columnMajor bool) *arrays.Array {
	descr := ""
	if o, ok := dtype.(*object); ok && o.args != nil {
		descr = textOf(itemsOf(o.state, 2)[1]) + textOf(o.args[0])
	}
	data, _ := values.([]byte)
	field, err := parseType(descr)
	if err != nil || field.Size == 0 || !fills(shape, len(data)/field.Size) {
		return &arrays.Array{Why: fmt.Sprintf("pickled values of type %.20q", descr)}
	}
	rows := int64(len(data) / field.Size)
	open := func() (*Array, error) {
		return &Array{shape: shape, columnMajor: columnMajor, rowBytes: field.Size, r: io.NopCloser(bytes.NewReader(data)), unread: rows}, nil
	}
	a, _ := open()
	return a.viewOf(&field, open)
}

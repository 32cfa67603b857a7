package npy

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
)

var (
	errPickleDamaged = errors.New("its pickled objects are cut short or damaged")
	errPickleLarge   = errors.New("its pickled objects are too large to load: save times beside ids")
)

// room is the memory, in bytes, that a file's pickles may still take. Unlike
// other arrays they can only be read whole.
type room int64

// About what a value and an object take.
const valueBytes, objectBytes = 32, 256

func roomOf(path string) *room {
	size := int64(4 << 20)
	if info, err := os.Stat(path); err == nil {
		size += 100 * info.Size()
	}
	return new(room(min(size, 512<<20)))
}

func (r *room) take(size int64) error {
	if size < 0 || size > int64(*r) {
		return errPickleLarge
	}
	*r -= room(size)
	return nil
}

// object records how Python would build something. Nothing is ever run.
type object struct {
	// class is empty for a list, a tuple or a set.
	class global
	// items are a dict's keys and values by turns.
	args, items []any
	state       any
}

// global is a class or a function, with its module.
type global string

const dict global = "dict"

// itemsOf returns at least n items of a list or a tuple.
func itemsOf(value any, n int) (items []any) {
	if o, ok := value.(*object); ok && o.class == "" {
		items = o.items
	}
	return append(items[:len(items):len(items)], make([]any, max(n-len(items), 0))...)
}

// textOf returns bytes or a string.
func textOf(value any) string {
	text, _ := value.([]byte)
	return string(text[:min(len(text), arrays.MaxTextBytes)])
}

// unpickler reads protocols 2 to 4, which NumPy writes, into nil, int64,
// float64, []byte, global and *object. The opcodes are those of Python's pickletools.
type unpickler struct {
	*room
	data  []byte
	stack []any
	marks []int
	memo  map[uint64]any
	err   error
}

func unpickle(data []byte, r *room) (any, error) {
	u := unpickler{room: r, data: data, memo: map[uint64]any{}}
	for u.err == nil {
		code := byte(u.count(1))
		if code == '.' {
			return u.pop(1)[0], u.err
		}
		u.charge(valueBytes)
		u.step(code)
	}
	return nil, u.err
}

// countBytes is the size of the number that follows an opcode.
var countBytes = [256]int{
	0x80: 1, 0x95: 8, 'q': 1, 'r': 4, 'h': 1, 'j': 4, 'K': 1, 'M': 2, 'J': 4, 0x8a: 1,
	'U': 1, 'C': 1, 0x8c: 1, 'T': 4, 'B': 4, 'X': 4, 0x8d: 8, 0x8e: 8,
}

func (u *unpickler) step(code byte) {
	switch n := u.count(countBytes[code]); code {
	case 0x80, 0x95: // PROTO, FRAME
	case '(':
		u.marks = append(u.marks, len(u.stack))
	case 'q', 'r', 0x94: // BINPUT, LONG_BINPUT, MEMOIZE
		if code == 0x94 {
			n = uint64(len(u.memo))
		}
		u.memo[n] = u.pop(1)[0]
		u.push(u.memo[n])
	case 'h', 'j':
		u.push(u.memo[n])
	case 'N':
		u.push(nil)
	case 0x88, 0x89: // NEWTRUE, NEWFALSE
		u.push(int64(0x89 - code))
	case 'K', 'M', 'J':
		u.push(int64(int32(n)))
	case 0x8a: // LONG1
		spare := 64 - 8*min(n, 8)
		u.push(int64(u.count(int(n))) << spare >> spare)
	case 'G':
		u.push(arrays.Number{Size: 8, Float: true, BigEndian: true}.Decode(append(u.next(8), make([]byte, 8)...)).Float)
	case 'U', 'C', 0x8c, 'T', 'B', 'X', 0x8d, 0x8e: // strings and bytes
		u.push(u.next(n))
	case 'c':
		u.push(global(u.line() + "." + u.line()))
	case 0x93: // STACK_GLOBAL
		name := u.pop(2)
		u.charge(2 * arrays.MaxTextBytes)
		u.push(global(textOf(name[0]) + "." + textOf(name[1])))
	default:
		u.build(code)
	}
}

// build takes the opcodes that make and fill objects.
func (u *unpickler) build(code byte) {
	switch code {
	case ')', ']', 0x8f: // an empty tuple, list or set
		u.push(&object{})
	case '}':
		u.push(&object{class: dict})
	case 0x85, 0x86, 0x87: // TUPLE1 to TUPLE3
		u.push(&object{items: u.pop(int(code - 0x84))})
	case 't', 0x91: // TUPLE, FROZENSET
		u.push(&object{items: u.popToMark()})
	case 'a':
		u.add(u.pop(1))
	case 's':
		u.add(u.pop(2))
	case 'e', 'u', 0x90: // APPENDS, SETITEMS, ADDITEMS
		u.add(u.popToMark())
	case 'R', 0x81: // REDUCE, NEWOBJ
		call := u.pop(2)
		class, _ := call[0].(global)
		if class == "_codecs.encode" { // how protocol 2 writes bytes
			u.push(u.latin1(itemsOf(call[1], 1)[0]))
			return
		}
		if strings.HasSuffix(string(class), ".OrderedDict") || strings.HasSuffix(string(class), ".defaultdict") {
			class = dict
		}
		u.push(&object{class: class, args: itemsOf(call[1], 2)})
	case 'b':
		state := u.pop(1)[0]
		u.top().state = state
	default:
		u.fail(fmt.Errorf("its pickled objects have the opcode %#x, which is not read", code))
	}
}

func (u *unpickler) latin1(value any) (data []byte) {
	text, _ := value.([]byte)
	u.charge(int64(len(text)))
	for _, letter := range string(text) {
		data = append(data, byte(letter))
	}
	return data
}

func (u *unpickler) fail(err error) {
	if u.err == nil {
		u.err = err
	}
}

func (u *unpickler) charge(size int64) { u.fail(u.take(size)) }

func (u *unpickler) next(n uint64) (data []byte) {
	if n > uint64(len(u.data)) {
		u.fail(errPickleDamaged)
		return nil
	}
	data, u.data = u.data[:n:n], u.data[n:]
	return data
}

// count reads a little-endian number, and keeps its low eight bytes.
func (u *unpickler) count(size int) (n uint64) {
	for i, c := range u.next(uint64(size)) {
		n |= uint64(c) << (8 * i)
	}
	return n
}

func (u *unpickler) line() string {
	return strings.TrimSpace(string(u.next(uint64(bytes.IndexByte(u.data, '\n') + 1))))
}

func (u *unpickler) push(value any) {
	if _, ok := value.(*object); ok {
		u.charge(objectBytes / 4)
	}
	u.stack = append(u.stack, value)
}

// pop returns n values, even if it fails.
func (u *unpickler) pop(n int) []any {
	values := make([]any, n)
	if n > len(u.stack) {
		u.fail(errPickleDamaged)
	} else {
		u.stack = u.stack[:len(u.stack)-copy(values, u.stack[len(u.stack)-n:])]
	}
	return values
}

func (u *unpickler) popToMark() []any {
	last := len(u.marks) - 1
	if last < 0 || u.marks[last] > len(u.stack) {
		u.fail(errPickleDamaged)
		return nil
	}
	n := len(u.stack) - u.marks[last]
	u.marks = u.marks[:last]
	return u.pop(n)
}

func (u *unpickler) top() *object {
	if last := len(u.stack) - 1; last >= 0 {
		if o, ok := u.stack[last].(*object); ok {
			return o
		}
	}
	u.fail(errPickleDamaged)
	return &object{}
}

func (u *unpickler) add(items []any) {
	o := u.top()
	o.items = append(o.items, items...)
}

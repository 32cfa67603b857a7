package npy

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/spikelink/spikelink/internal/files/textfile"
)

// Field is where a value lies in a row, and its type.
type Field struct {
	name, descr  string
	kind         byte // NumPy's letter: i, u, f, S or U
	offset, size int
	bigEndian    bool
}

func (f *Field) isText() bool { return f.kind == 'S' || f.kind == 'U' }

func (f *Field) readable() bool {
	whole := (f.kind == 'i' || f.kind == 'u') && slices.Contains([]int{1, 2, 4, 8}, f.size)
	return whole || f.kind == 'f' && (f.size == 4 || f.size == 8) || f.isText()
}

func (f *Field) bits(value []byte) (bits uint64) {
	switch {
	case f.bigEndian:
		for _, c := range value {
			bits = bits<<8 | uint64(c)
		}
		return bits
	case len(value) == 8:
		return binary.LittleEndian.Uint64(value)
	case len(value) == 4:
		return uint64(binary.LittleEndian.Uint32(value))
	case len(value) == 2:
		return uint64(binary.LittleEndian.Uint16(value))
	}
	return uint64(value[0])
}

func (a *Array) value(f *Field) []byte { return a.chunk[a.at+f.offset:][:f.size] }

// Int returns a number of the present row, and whether it is whole. An unsigned
// value past the int64 range is the negative number that was cast to make it.
func (a *Array) Int(f *Field) (int64, bool) {
	if f.kind == 'f' {
		value := a.Float(f)
		return int64(value), value == math.Trunc(value) && math.Abs(value) < 1<<62
	}
	bits := f.bits(a.value(f))
	if spare := 64 - 8*f.size; f.kind == 'i' {
		return int64(bits<<spare) >> spare, true
	}
	return int64(bits), true
}

// Float returns a number of the present row.
func (a *Array) Float(f *Field) float64 {
	switch {
	case f.kind != 'f':
		value, _ := a.Int(f)
		return float64(value)
	case f.size == 4:
		return float64(math.Float32frombits(uint32(f.bits(a.value(f)))))
	}
	return math.Float64frombits(f.bits(a.value(f)))
}

// Label returns any value of the present row as text.
func (a *Array) Label(f *Field) string {
	switch f.kind {
	case 'S':
		return textfile.String(bytes.TrimRight(a.value(f), "\x00"))
	case 'U':
		var runes []rune
		for character := range slices.Chunk(a.value(f), 4) {
			if r := rune(f.bits(character)); r != 0 {
				runes = append(runes, r)
			}
		}
		return string(runes)
	}
	if id, whole := a.Int(f); whole {
		return strconv.FormatInt(id, 10)
	}
	return strconv.FormatFloat(a.Float(f), 'g', -1, 64)
}

package arrays

import (
	"encoding/binary"
	"math"
	"strconv"
)

// Number is how one number is stored: an integer of 1, 2, 4 or 8 bytes, or a float of 4 or 8.
type Number struct {
	Size                     int
	Float, Signed, BigEndian bool
}

// Value is a number. Int is exact where a float64 is not, as for nanoseconds since 1970.
type Value struct {
	Float float64
	Int   int64
	// Whole says that Int is the number.
	Whole bool
}

// Bits returns the bytes of the number that data begins with, as an unsigned integer.
func (n Number) Bits(data []byte) (bits uint64) {
	switch {
	case n.BigEndian:
		for _, c := range data[:n.Size] {
			bits = bits<<8 | uint64(c)
		}
		return bits
	case n.Size == 8:
		return binary.LittleEndian.Uint64(data)
	case n.Size == 4:
		return uint64(binary.LittleEndian.Uint32(data))
	case n.Size == 2:
		return uint64(binary.LittleEndian.Uint16(data))
	}
	return uint64(data[0])
}

// Decode returns the number that data begins with. An unsigned value past the
// int64 range is the negative number that was cast to make it.
func (n Number) Decode(data []byte) Value {
	bits := n.Bits(data)
	if !n.Float {
		whole := int64(bits)
		if spare := 64 - 8*n.Size; n.Signed {
			whole = whole << spare >> spare
		}
		return Value{float64(whole), whole, true}
	}
	value := math.Float64frombits(bits)
	if n.Size == 4 {
		value = float64(math.Float32frombits(uint32(bits)))
	}
	return Value{value, int64(value), value == math.Trunc(value) && math.Abs(value) < 1<<62}
}

func (v Value) String() string {
	if v.Whole {
		return strconv.FormatInt(v.Int, 10)
	}
	return strconv.FormatFloat(v.Float, 'g', -1, 64)
}

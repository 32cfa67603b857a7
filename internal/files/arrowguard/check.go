package arrowguard

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/bitutil"
)

// maxLength keeps every product of a length and a width within 64 bits.
const maxLength = math.MaxInt32

var (
	errShort   = errors.New("a buffer is too short for its values")
	errNulls   = errors.New("its count of nulls is wrong")
	errOffsets = errors.New("its offsets are out of order or out of range")
	errIndex   = errors.New("an index lies outside its dictionary")
)

// check makes sure that each value of one array, not counting its children,
// lies within its buffers.
func check(data arrow.ArrayData) error {
	n := data.Len()
	if validity := bufferOf(data, 0); data.NullN() > 0 {
		if len(validity) < (n+7)/8 {
			return errShort
		}
		if n-bitutil.CountSetBits(validity, 0, n) != data.NullN() {
			return errNulls
		}
	}
	switch t := data.DataType().(type) {
	case *arrow.StringType, *arrow.BinaryType:
		return checkOffsets[int32](data, len(bufferOf(data, 2)))
	case *arrow.LargeStringType, *arrow.LargeBinaryType:
		return checkOffsets[int64](data, len(bufferOf(data, 2)))
	case *arrow.ListType:
		return checkOffsets[int32](data, data.Children()[0].Len())
	case *arrow.LargeListType:
		return checkOffsets[int64](data, data.Children()[0].Len())
	case *arrow.FixedSizeListType:
		if int64(data.Children()[0].Len()) < int64(n)*int64(t.Len()) {
			return errShort
		}
	case *arrow.StringViewType:
		return checkViews(data)
	case *arrow.DictionaryType:
		return checkIndexes(data, t.IndexType)
	case arrow.FixedWidthDataType:
		return checkWidth(data, t.BitWidth())
	}
	return nil
}

func bufferOf(data arrow.ArrayData, i int) []byte {
	if buffer := data.Buffers()[i]; buffer != nil {
		return buffer.Bytes()
	}
	return nil
}

func isNull(data arrow.ArrayData, i int) bool {
	return data.NullN() > 0 && bitutil.BitIsNotSet(bufferOf(data, 0), i)
}

func checkWidth(data arrow.ArrayData, bits int) error {
	if 8*int64(len(bufferOf(data, 1))) < int64(data.Len())*int64(bits) {
		return errShort
	}
	return nil
}

func checkOffsets[T int32 | int64](data arrow.ArrayData, end int) error {
	offsets := arrow.GetData[T](bufferOf(data, 1))
	if data.Len() == 0 && len(offsets) == 0 {
		return nil
	}
	if len(offsets) <= data.Len() {
		return errShort
	}
	var previous T
	for _, offset := range offsets[:data.Len()+1] {
		if offset < previous || int64(offset) > int64(end) {
			return errOffsets
		}
		previous = offset
	}
	return nil
}

func checkViews(data arrow.ArrayData) error {
	const size, longestInline = 16, 12
	if err := checkWidth(data, 8*size); err != nil {
		return err
	}
	views := bufferOf(data, 1)
	for i := range data.Len() {
		word := func(at int) int64 { return int64(binary.LittleEndian.Uint32(views[size*i+at:])) }
		length, buffer, offset := word(0), 2+word(8), word(12)
		if length <= longestInline || isNull(data, i) {
			continue
		}
		if buffer >= int64(len(data.Buffers())) || offset+length > min(maxLength, int64(len(bufferOf(data, int(buffer))))) {
			return errOffsets
		}
	}
	return nil
}

func checkIndexes(data arrow.ArrayData, index arrow.DataType) error {
	bits := index.(arrow.FixedWidthDataType).BitWidth()
	if err := checkWidth(data, bits); err != nil {
		return err
	}
	end := uint64(data.Dictionary().Len())
	if arrow.IsSignedInteger(index.ID()) {
		// Read as unsigned, negative indexes are those from here up.
		end = min(end, 1<<(bits-1))
	}
	switch bits {
	case 8:
		return checkBelow[uint8](data, end)
	case 16:
		return checkBelow[uint16](data, end)
	case 32:
		return checkBelow[uint32](data, end)
	}
	return checkBelow[uint64](data, end)
}

func checkBelow[T uint8 | uint16 | uint32 | uint64](data arrow.ArrayData, end uint64) error {
	for i, index := range arrow.GetData[T](bufferOf(data, 1))[:data.Len()] {
		if uint64(index) >= end && !isNull(data, i) {
			return errIndex
		}
	}
	return nil
}

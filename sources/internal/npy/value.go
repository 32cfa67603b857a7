package npy

import (
	"bytes"
	"slices"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// Field is where a value lies in a row, and its type.
type Field struct {
	name, descr string
	kind        byte // NumPy's letter: b, i, u, f, S or U
	offset      int
	arrays.Number
}

func (f *Field) isText() bool { return f.kind == 'S' || f.kind == 'U' }

func (f *Field) readable() bool {
	whole := (f.kind == 'i' || f.kind == 'u' || f.kind == 'b') && slices.Contains([]int{1, 2, 4, 8}, f.Size)
	return whole || f.kind == 'f' && (f.Size == 4 || f.Size == 8) || f.isText()
}

func (a *Array) value(f *Field) []byte { return a.chunk[a.at+f.offset:][:f.Size] }

// Value returns a number of the present row.
func (a *Array) Value(f *Field) arrays.Value { return f.Decode(a.value(f)) }

// Int is Value for a number that should be whole, and reports whether it is.
func (a *Array) Int(f *Field) (int64, bool) {
	v := a.Value(f)
	return v.Int, v.Whole
}

// Label returns any value of the present row as text.
func (a *Array) Label(f *Field) string {
	switch f.kind {
	case 'S':
		return textfile.String(bytes.TrimRight(a.value(f), "\x00"))
	case 'U':
		var runes []rune
		for character := range slices.Chunk(a.value(f), 4) {
			if r := rune(arrays.Number{Size: 4, BigEndian: f.BigEndian}.Bits(character)); r != 0 {
				runes = append(runes, r)
			}
		}
		return string(runes)
	}
	return a.Value(f).String()
}

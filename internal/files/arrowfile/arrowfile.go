// Package arrowfile helps to write Arrow IPC files from Go slices.
package arrowfile

import (
	"errors"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// NewWriter starts an IPC file on a writer that need not seek.
func NewWriter(w io.Writer, schema *arrow.Schema, options ...ipc.Option) (*ipc.FileWriter, error) {
	return ipc.NewFileWriter(&teller{w: w}, append(options, ipc.WithSchema(schema))...)
}

// teller tells its position, which is all that Arrow's writer seeks for.
type teller struct {
	w  io.Writer
	at int64
}

func (t *teller) Write(p []byte) (int, error) {
	n, err := t.w.Write(p)
	t.at += int64(n)
	return n, err
}

func (t *teller) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return t.at, nil
}

// Numbers returns a column that shares the memory of values.
func Numbers[T arrow.NumericType](values []T) arrow.Array {
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(values))}
	return array.MakeFromData(array.NewData(arrow.GetDataType[T](), len(values), buffers, nil, 0, 0))
}

// FixedSizeLists returns a column of lists that shares the memory of values.
func FixedSizeLists[T arrow.NumericType](values []T, size int) arrow.Array {
	elements := Numbers(values)
	kind := arrow.FixedSizeListOf(int32(size), elements.DataType())
	return array.MakeFromData(array.NewData(kind, len(values)/size, []*memory.Buffer{nil}, []arrow.ArrayData{elements.Data()}, 0, 0))
}

// Strings returns a column with a copy of values.
func Strings(values []string) arrow.Array {
	b := array.NewStringBuilder(memory.DefaultAllocator)
	b.AppendValues(values, nil)
	return b.NewArray()
}

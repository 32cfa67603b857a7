package recordfile

import (
	"errors"
	"os"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// batchRows is the number of rows from which they are written out.
const batchRows = 1 << 18

// Writer appends messages to a file.
type Writer struct {
	file     *os.File
	out      *ipc.FileWriter
	rows     *array.RecordBuilder
	messages int64
}

// NewWriter takes over an empty file.
func NewWriter(file *os.File, rig string) (*Writer, error) {
	schema := arrow.NewSchema(columns, new(arrow.NewMetadata([]string{versionKey, rigKey}, []string{version, rig})))
	out, err := ipc.NewFileWriter(file, ipc.WithSchema(schema), ipc.WithZstd())
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Writer{file: file, out: out, rows: array.NewRecordBuilder(memory.DefaultAllocator, schema)}, nil
}

// Write adds a message.
func (w *Writer) Write(m Message) error {
	w.messages++
	units, times := w.texts(columnUnit), w.durations(columnTime)
	for i, unit := range m.Unit {
		units.Append(m.Labels[unit])
		times.Append(arrow.Duration(m.Time[i]))
	}
	if m.Len() == 0 {
		units.AppendNull()
		times.AppendNull()
	}
	probes, recordings, numbers := w.texts(columnProbe), w.texts(columnRecording), w.rows.Field(columnMessage).(*array.Int64Builder)
	watermarks, ends, reasons := w.durations(columnWatermark), w.rows.Field(columnEnd).(*array.BooleanBuilder), w.texts(columnRejected)
	for left := max(m.Len(), 1); left > 0; left-- {
		last := left == 1
		probes.Append(m.Probe)
		recordings.Append(m.Recording)
		numbers.Append(w.messages)
		ends.Append(last && m.End)
		if last && m.Watermark != nil {
			watermarks.Append(arrow.Duration(*m.Watermark))
		} else {
			watermarks.AppendNull()
		}
		if last && m.Rejected != "" {
			reasons.Append(m.Rejected)
		} else {
			reasons.AppendNull()
		}
	}
	if units.Len() < batchRows {
		return nil
	}
	return w.flush()
}

func (w *Writer) texts(column int) *array.StringBuilder {
	return w.rows.Field(column).(*array.StringBuilder)
}

func (w *Writer) durations(column int) *array.DurationBuilder {
	return w.rows.Field(column).(*array.DurationBuilder)
}

func (w *Writer) flush() error {
	if w.rows.Field(columnUnit).Len() == 0 {
		return nil
	}
	return w.out.Write(w.rows.NewRecord())
}

// Sync puts every message so far on disk, where a Reader finds it even if the
// file is never closed.
func (w *Writer) Sync() error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.file.Sync()
}

// Close completes the file.
func (w *Writer) Close() error {
	err := w.flush()
	if err == nil {
		err = w.out.Close()
	}
	return errors.Join(err, w.file.Sync(), w.file.Close())
}

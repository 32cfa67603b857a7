package recordfile

import (
	"encoding/json"
	"errors"
	"os"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/spikelink/spikelink/message"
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

// NewWriter takes over an empty file. The worker's settings are kept as JSON.
func NewWriter(file *os.File, rig string, settings any) (*Writer, error) {
	text, err := json.Marshal(settings)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	schema := arrow.NewSchema(columns, new(arrow.NewMetadata([]string{versionKey, rigKey, settingsKey}, []string{version, rig, string(text)})))
	out, err := ipc.NewFileWriter(file, ipc.WithSchema(schema), ipc.WithZstd())
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Writer{file: file, out: out, rows: array.NewRecordBuilder(memory.DefaultAllocator, schema)}, nil
}

// Write adds a message.
func (w *Writer) Write(m Message) error {
	w.messages++
	first := w.rows.Field(columnUnit).Len()
	w.writeMarks(m.Events, columnEvent)
	w.padTo(first+len(m.Events), columnEpoch)
	w.writeMarks(m.Epochs, columnEpoch)
	spikes := first + len(m.Events) + len(m.Epochs)
	w.padTo(spikes, columnUnit, columnTime)
	units, times := w.texts(columnUnit), w.durations(columnTime)
	for i, unit := range m.Unit {
		units.Append(m.Labels[unit])
		times.Append(arrow.Duration(m.Time[i]))
	}
	end := max(spikes+m.Len(), first+1)
	probes, recordings := w.texts(columnProbe), w.texts(columnRecording)
	numbers, ends := w.rows.Field(columnMessage).(*array.Int64Builder), w.rows.Field(columnEnd).(*array.BooleanBuilder)
	for row := first; row < end; row++ {
		probes.Append(m.Probe)
		recordings.Append(m.Recording)
		numbers.Append(w.messages)
		ends.Append(m.End && row == end-1)
	}
	w.padTo(end-1, columnWatermark, columnRejected, columnStored)
	if m.Watermark != nil {
		w.durations(columnWatermark).Append(arrow.Duration(*m.Watermark))
	}
	if m.Rejected != "" {
		w.texts(columnRejected).Append(m.Rejected)
	}
	if !m.Stored.IsZero() {
		w.rows.Field(columnStored).(*array.TimestampBuilder).Append(arrow.Timestamp(m.Stored.UnixNano()))
	}
	w.padTo(end, columnUnit, columnTime, columnWatermark, columnRejected, columnStored, columnEvent, columnEpoch, columnMarkTime)
	if end < batchRows {
		return nil
	}
	return w.flush()
}

func (w *Writer) writeMarks(marks []message.Mark, column int) {
	times := w.durations(columnMarkTime)
	for _, mark := range marks {
		if w.texts(column).Append(mark.Label); mark.Time == message.Now {
			times.AppendNull()
		} else {
			times.Append(arrow.Duration(mark.Time))
		}
	}
}

// padTo fills columns with nulls up to a number of rows.
func (w *Writer) padTo(rows int, columns ...int) {
	for _, column := range columns {
		w.rows.Field(column).AppendNulls(rows - w.rows.Field(column).Len())
	}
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

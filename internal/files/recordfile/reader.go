package recordfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/files/arrowguard"
	"github.com/spikelink/spikelink/internal/files/arrowspikes"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/message"
)

const (
	magic = "ARROW1"
	// streamStart is where a file's messages begin, after its padded magic.
	streamStart = 8
)

var arrowLimits = arrowguard.Limits{Batch: 2 << 30}

// Unfinished describes a file for which Read reports that it is not complete.
const Unfinished = "the file was cut short, or record was killed: only its intact part is used"

// Is reports whether path is a file that record wrote.
func Is(path string) bool {
	schema, err := schemaOf(path)
	// A table that was loaded, changed and saved again may have kept the metadata.
	return err == nil && schema.Metadata().FindKey(versionKey) >= 0 && (hasColumns(schema) || columnsOf[versionOf(schema)] == nil)
}

func schemaOf(path string) (*arrow.Schema, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	reader, _, err := open(file, info.Size())
	if err != nil {
		return nil, err
	}
	return reader.Schema(), nil
}

func versionOf(schema *arrow.Schema) string {
	value, _ := schema.Metadata().GetValue(versionKey)
	return value
}

func hasColumns(schema *arrow.Schema) bool {
	columns := columnsOf[versionOf(schema)]
	for i, want := range columns {
		if i >= schema.NumFields() || schema.Field(i).Name != want.Name || !arrow.TypeEqual(schema.Field(i).Type, want.Type) {
			return false
		}
	}
	return columns != nil
}

func open(in io.ReaderAt, size int64) (reader *arrowguard.Reader, complete bool, err error) {
	hasMagic := func(at int64) bool {
		found := make([]byte, len(magic))
		_, err := in.ReadAt(found, max(at, 0))
		return err == nil && string(found) == magic
	}
	if !hasMagic(0) {
		return nil, false, errors.New("it is not an Arrow file")
	}
	if complete = hasMagic(size - int64(len(magic))); !complete {
		size = max(size-streamStart, 0)
		in = io.NewSectionReader(in, streamStart, size)
	}
	reader, err = arrowguard.Open(in, size, arrowLimits)
	return reader, complete, err
}

// ReadSettings sets the fields of settings that the file has. Format 1 has none.
func ReadSettings(path string, settings any) error {
	schema, err := schemaOf(path)
	if err != nil {
		return err
	}
	if text, ok := schema.Metadata().GetValue(settingsKey); ok {
		return json.Unmarshal([]byte(text), settings)
	}
	return nil
}

// Read calls each with every message of the file at path, in order. A file
// with no footer is read as far as it is intact, and reported as not complete.
func Read(path string, each func(Message) error) (complete bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return false, err
	}
	return read(file, info.Size(), each)
}

func read(in io.ReaderAt, size int64, each func(Message) error) (bool, error) {
	reader, complete, err := open(in, size)
	if err != nil {
		return false, err
	}
	found := versionOf(reader.Schema())
	if !hasColumns(reader.Schema()) {
		return false, fmt.Errorf("it is not a file of record's formats 1 to %s (it says %.20q): a newer spikelink may read it", version, found)
	}
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) || err != nil && !complete {
			return complete, nil //nolint:nilerr // the torn end is what not complete means
		} else if err != nil {
			return false, err
		}
		numbers := record.Column(columnMessage).(*array.Int64).Int64Values()
		for from, to := 0, 0; from < len(numbers); from = to {
			for to < len(numbers) && numbers[to] == numbers[from] {
				to++
			}
			m, err := messageOf(record.NewSlice(int64(from), int64(to)), found)
			if err != nil {
				return false, fmt.Errorf("message %d: %w", numbers[from], err)
			}
			if err := each(m); err != nil {
				return false, err
			}
		}
	}
}

func messageOf(rows arrow.Record, format string) (m Message, err error) {
	last := int(rows.NumRows()) - 1
	text := func(column int) string { return strings.Clone(arrowspikes.Texts(rows.Column(column))(last)) }
	m.Probe, m.Recording, m.Rejected = text(columnProbe), text(columnRecording), text(columnRejected)
	m.End = rows.Column(columnEnd).(*array.Boolean).Value(last)
	if watermarks := rows.Column(columnWatermark).(*array.Duration); watermarks.IsValid(last) {
		m.Watermark = new(int64(watermarks.Value(last)))
	}
	if format != "1" {
		if stored := rows.Column(columnStored).(*array.Timestamp); stored.IsValid(last) {
			m.Stored = time.Unix(0, int64(stored.Value(last)))
		}
		m.Events = marksOf(rows, columnEvent, 0)
		m.Epochs = marksOf(rows, columnEpoch, len(m.Events))
	}
	if marks := len(m.Events) + len(m.Epochs); marks <= last && (last > 0 || rows.Column(columnUnit).IsValid(0)) {
		rows = rows.NewSlice(int64(marks), rows.NumRows())
		var labels label.Table
		if m.Unit, err = arrowspikes.AppendUnits(nil, rows.Column(columnUnit), &labels); err != nil {
			return m, err
		}
		if m.Time, err = arrowspikes.AppendTimes(nil, rows.Column(columnTime), arrowspikes.Seconds); err != nil {
			return m, err
		}
		m.Labels = labels.Labels
	}
	if m.Probe != "" {
		if err := limits.CheckName("probe", m.Probe); err != nil {
			return m, err
		}
	}
	if m.Recording != "" && label.Check(m.Recording) != nil {
		return m, fmt.Errorf("a recording's name must be at most %d bytes of UTF-8", label.MaxBytes)
	}
	return m, limits.CheckBatch(m.Batch, func(uint32) error { return nil }) // The table has checked the labels.
}

// marksOf reads the run of rows, from a first, that have a label in a column.
func marksOf(rows arrow.Record, column, first int) (marks []message.Mark) {
	labels, times := rows.Column(column).(*array.String), rows.Column(columnMarkTime).(*array.Duration)
	for row := first; row < labels.Len() && labels.IsValid(row); row++ {
		mark := message.Mark{Time: message.Now, Label: strings.Clone(labels.Value(row))}
		if times.IsValid(row) {
			mark.Time = int64(times.Value(row))
		}
		marks = append(marks, mark)
	}
	return marks
}

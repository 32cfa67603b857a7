package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/files/arrowguard"
	"github.com/spikelink/spikelink/internal/files/arrowspikes"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

// arrowDecoder reads the fields of a JSON message from Arrow. Those with one
// value may be in the schema's metadata or in a column.
type arrowDecoder struct {
	batch   message.Batch
	labels  label.Table
	rate    float64
	place   map[field]int // where a field's column is in a record
	time    field         // fieldTime or fieldSample
	rows    int64
	unknown []string
	raw     rawMarks
}

func decodeArrow(data []byte) (message.Batch, error) {
	d := arrowDecoder{labels: label.Table{Limit: MaxUnits}, place: map[field]int{}}
	if err := d.decode(data); err != nil {
		return message.Batch{}, err
	}
	d.batch.Labels = d.labels.Labels
	return d.batch, nil
}

func (d *arrowDecoder) decode(data []byte) error {
	reader, err := arrowguard.Open(bytes.NewReader(data), int64(len(data)), arrowguard.Limits{Batch: MaxDecodedBytes, Total: MaxDecodedBytes})
	if err != nil {
		return err
	}
	if err := d.readMetadata(reader.Schema().Metadata()); err != nil {
		return err
	}
	if err := d.selectColumns(reader); err != nil {
		return err
	}
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if err := d.readRecord(record); err != nil {
			return err
		}
	}
	if err := d.raw.addTo(&d.batch, d.rate); err != nil {
		return err
	}
	if _, hasSpikes := d.place[fieldUnit]; !hasSpikes {
		if err := checkUnknown(d.batch, d.unknown); err != nil {
			return err
		}
	}
	return CheckRecording(d.batch.Recording)
}

func (d *arrowDecoder) readMetadata(metadata arrow.Metadata) error {
	for i, key := range metadata.Keys() {
		value, ok := metadata.Values()[i], true
		var err error
		switch f := fieldNamed([]byte(key)); f {
		case fieldRecording:
			d.batch.Recording = strings.Clone(value)
		case fieldRate:
			d.rate, err = strconv.ParseFloat(value, 64)
			ok = checkRate(d.rate) == nil
		case fieldWatermark:
			d.batch.Watermark = new(int64)
			*d.batch.Watermark, ok = nanos.Parse([]byte(value), 1e9)
		case fieldEnd:
			d.batch.End, err = strconv.ParseBool(value)
		case fieldEvents, fieldEpochs:
			if value = strings.TrimSpace(value); value != "" && opensMarks(value[0]) {
				if *d.raw.of(f), err = parseMarks(value); err != nil {
					return fmt.Errorf("metadata %q: %w", key, err)
				}
			}
		}
		if !ok || err != nil {
			return fmt.Errorf("metadata %q cannot be %.40q", key, value)
		}
	}
	return nil
}

func (d *arrowDecoder) selectColumns(reader *arrowguard.Reader) error {
	var selected []int
	for i, column := range reader.Schema().Fields() {
		f := fieldNamed([]byte(column.Name))
		if _, twice := d.place[f]; twice {
			return fmt.Errorf("two columns are named %q", column.Name)
		} else if 0 <= f && f < fieldEvents {
			d.place[f], selected = len(selected), append(selected, i)
		} else if len(d.unknown) < maxUnknown {
			d.unknown = append(d.unknown, column.Name)
		}
	}
	reader.Select(selected...)
	length := func(f field) int {
		if _, ok := d.place[f]; ok {
			return 0
		}
		return -1
	}
	if d.time = fieldTime; length(fieldSample) == 0 {
		if d.time = fieldSample; length(fieldTime) == 0 {
			return errTimeAndSample
		}
	}
	return checkColumns(length(fieldUnit), length(d.time), fieldNames[d.time])
}

func (d *arrowDecoder) readRecord(record arrow.Record) error {
	if record.NumRows() > MaxSpikes-d.rows {
		return errTooManySpikes
	}
	d.rows += record.NumRows()
	for f := fieldRate; f < fieldCount; f++ {
		if place, ok := d.place[f]; ok && record.Column(place).NullN() < int(record.NumRows()) {
			if err := d.readConstant(f, record.Column(place)); err != nil {
				return fmt.Errorf("column %q: %w", fieldNames[f], err)
			}
		}
	}
	if place, ok := d.place[fieldUnit]; ok && record.NumRows() > 0 {
		return d.readSpikes(record.Column(place), record.Column(d.place[d.time]))
	}
	return nil
}

func (d *arrowDecoder) readSpikes(units, times arrow.Array) (err error) {
	clock, b := arrowspikes.Seconds, &d.batch
	if d.time == fieldSample {
		if clock = (arrowspikes.Clock{Rate: d.rate}); d.rate == 0 {
			return errNoRate
		}
	}
	first := b.Len()
	if b.Unit, err = arrowspikes.AppendUnits(b.Unit, units, &d.labels); err != nil {
		return err
	}
	if b.Time, err = arrowspikes.AppendTimes(b.Time, times, clock); err != nil {
		return err
	}
	for row := first; row < b.Len(); row++ {
		if b.Unit[row] == arrowspikes.NoUnit {
			return fmt.Errorf(`"unit" is null in row %d`, row)
		}
		if !limits.InRange(b.Time[row]) {
			return fmt.Errorf("%q is null, NaN or out of range in row %d", fieldNames[d.time], row)
		}
	}
	return nil
}

// readConstant reads a column that stands for one value. Nulls say nothing.
func (d *arrowDecoder) readConstant(f field, column arrow.Array) error {
	switch f {
	case fieldRate:
		if err := agree(&d.rate, column, arrowspikes.Numbers(column)); err != nil {
			return err
		}
		return checkRate(d.rate)
	case fieldRecording:
		err := agree(&d.batch.Recording, column, arrowspikes.Texts(column))
		d.batch.Recording = strings.Clone(d.batch.Recording)
		return err
	case fieldWatermark:
		return d.readWatermarks(column)
	}
	ends, ok := column.(*array.Boolean)
	if !ok {
		return wrongType(column)
	}
	for row := range ends.Len() {
		d.batch.End = d.batch.End || ends.IsValid(row) && ends.Value(row)
	}
	return nil
}

func (d *arrowDecoder) readWatermarks(column arrow.Array) error {
	times, err := arrowspikes.AppendTimes(nil, column, arrowspikes.Seconds)
	for row, t := range times {
		switch {
		case column.IsNull(row):
		case !limits.InRange(t):
			return errors.New("it is NaN or out of range")
		case d.batch.Watermark == nil:
			d.batch.Watermark = new(t)
		default:
			*d.batch.Watermark = max(*d.batch.Watermark, t)
		}
	}
	return err
}

func agree[T comparable](value *T, column arrow.Array, at func(int) T) error {
	if at == nil {
		return wrongType(column)
	}
	var unset T
	for row := range column.Len() {
		if column.IsNull(row) {
			continue
		}
		if *value != unset && *value != at(row) {
			return errors.New("it has several values: send a message for each")
		}
		*value = at(row)
	}
	return nil
}

func wrongType(column arrow.Array) error {
	return fmt.Errorf("it cannot be of type %s", column.DataType())
}

package wire

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

type field int

const (
	fieldUnit field = iota
	fieldTime
	fieldSample
	fieldRate
	fieldRecording
	fieldWatermark
	fieldEnd
	fieldEvents
	fieldEpochs
	fieldCount
)

var fieldNames = [fieldCount]string{"unit", "time", "sample", "sample_rate", "recording", "watermark", "end", "events", "epochs"}

// fieldNamed ignores case, and returns -1 for an unknown name.
func fieldNamed(name []byte) field {
	return field(slices.IndexFunc(fieldNames[:], func(known string) bool {
		return len(name) == len(known) && bytes.EqualFold(name, []byte(known))
	}))
}

// maxUnknown bounds the unknown names that are kept for checkUnknown.
const maxUnknown = 16

type jsonDecoder struct {
	scanner
	batch   message.Batch // Time holds sample numbers until finish
	labels  label.Table
	escaped label.Spellings
	rate    float64
	given   [fieldCount]bool
	unknown []string
	raw     rawMarks
}

func decodeJSON(data []byte) (message.Batch, error) {
	d := jsonDecoder{scanner: scanner{data: bytes.TrimPrefix(data, []byte("\ufeff"))}, labels: label.Table{Limit: MaxUnits}}
	if !d.accept('{') {
		return message.Batch{}, d.expected("a JSON object")
	}
	if err := d.members(d.member); err != nil {
		return message.Batch{}, err
	}
	if d.peek(); d.at < len(d.data) {
		return message.Batch{}, d.expected("nothing after the object")
	}
	if err := d.finish(); err != nil {
		return message.Batch{}, err
	}
	return d.batch, nil
}

func (d *jsonDecoder) member(key []byte) error {
	f := fieldNamed(key)
	var err error
	switch {
	case f < 0, f >= fieldEvents && !opensMarks(d.peek()) && d.peek() != 'n':
		if len(d.unknown) < maxUnknown {
			d.unknown = append(d.unknown, string(key))
		}
		err = d.skip(0)
	case d.given[f]:
		err = errors.New("it is given twice")
	case d.acceptWord("null"):
		// Serialisers write null for a field that was left unset.
	default:
		d.given[f] = true
		err = d.value(f)
	}
	if err != nil {
		return fmt.Errorf("%.40q: %w", key, err)
	}
	return nil
}

func (d *jsonDecoder) value(f field) (err error) {
	switch f {
	case fieldUnit:
		return column(d, &d.batch.Unit, d.unit)
	case fieldTime:
		return column(d, &d.batch.Time, d.seconds)
	case fieldSample:
		return column(d, &d.batch.Time, d.sample)
	case fieldRate:
		text, ok := d.number()
		if !ok {
			return d.expected("a number")
		}
		d.rate, _ = strconv.ParseFloat(string(text), 64) // out of range gives an infinity, refused later
	case fieldRecording:
		text, err := d.text()
		d.batch.Recording = string(text)
		return err
	case fieldWatermark:
		t, err := d.seconds()
		d.batch.Watermark = &t
		return err
	case fieldEnd:
		if d.batch.End = d.acceptWord("true"); !d.batch.End && !d.acceptWord("false") {
			return d.expected("true or false")
		}
	case fieldEvents, fieldEpochs:
		*d.raw.of(f), err = d.marks()
	}
	return err
}

// column reads a list of values, or one value.
func column[T any](d *jsonDecoder, values *[]T, read func() (T, error)) error {
	add := func() error {
		if len(*values) == MaxSpikes {
			return errTooManySpikes
		}
		value, err := read()
		*values = append(*values, value)
		return err
	}
	if !d.accept('[') {
		return add()
	}
	if inside, _, _ := bytes.Cut(d.data[d.at:], []byte("]")); len(inside) > 0 {
		*values = slices.Grow(*values, min(bytes.Count(inside, []byte(","))+1, MaxSpikes))
	}
	return d.list(']', add)
}

func (d *jsonDecoder) unit() (uint32, error) {
	if d.peek() == '"' {
		return d.namedUnit()
	}
	text, ok := d.number()
	if !ok {
		return 0, d.expected("an integer or a string")
	}
	if id, ok := wholeNumber(text); ok {
		return d.labels.Number(id)
	}
	if !bytes.ContainsAny(text, ".eE") {
		return d.labels.Text(text) // an integer too long for int64
	}
	return 0, fmt.Errorf("%.40s is not an integer or a string", text)
}

func (d *jsonDecoder) namedUnit() (uint32, error) {
	raw, escaped, err := d.quoted()
	if err != nil {
		return 0, err
	}
	if !escaped {
		return d.labels.Text(raw[1 : len(raw)-1])
	}
	return d.escaped.Unit(raw, func() (uint32, error) {
		text, err := unescape(raw)
		if err != nil {
			return 0, err
		}
		return d.labels.Text(text)
	})
}

func (d *jsonDecoder) seconds() (int64, error) {
	text, ok := d.number()
	if !ok {
		return 0, d.expected("a number of seconds")
	}
	t, ok := nanos.Parse(text, 1e9)
	if !ok {
		return 0, badTime(string(text))
	}
	return t, nil
}

func (d *jsonDecoder) sample() (int64, error) {
	text, ok := d.number()
	if !ok {
		return 0, d.expected("a sample number")
	}
	sample, ok := wholeNumber(text)
	if !ok {
		return 0, fmt.Errorf("%.40s is not a whole number of samples that fits 64 bits", text)
	}
	return sample, nil
}

// wholeNumber reads 3, 3.0 and 3e0 alike. The text is a JSON number.
func wholeNumber(text []byte) (int64, bool) {
	var value int64
	n := 0
	for ; n < len(text) && n < 18 && text[n]-'0' <= 9; n++ {
		value = value*10 + int64(text[n]-'0')
	}
	if n == len(text) {
		return value, true
	}
	digits, fraction, _ := bytes.Cut(text, []byte("."))
	if !bytes.ContainsAny(text, "eE") {
		value, err := strconv.ParseInt(string(digits), 10, 64)
		return value, err == nil && len(bytes.TrimRight(fraction, "0")) == 0
	}
	number, err := strconv.ParseFloat(string(text), 64)
	return int64(number), err == nil && number == math.Trunc(number) && math.Abs(number) <= 1<<53
}

func (d *jsonDecoder) finish() error {
	if d.given[fieldTime] && d.given[fieldSample] {
		return errTimeAndSample
	}
	units, times, timeField := -1, -1, fieldTime
	if d.given[fieldUnit] {
		units = len(d.batch.Unit)
	}
	if d.given[fieldSample] {
		timeField = fieldSample
	}
	if d.given[timeField] {
		times = len(d.batch.Time)
	}
	err := cmp.Or(checkColumns(units, times, fieldNames[timeField]), d.raw.addTo(&d.batch, d.rate))
	switch {
	case err != nil:
	case units < 0:
		err = checkUnknown(d.batch, d.unknown)
	case d.given[fieldSample]:
		err = d.convertSamples()
	}
	if err != nil {
		return err
	}
	d.batch.Labels = d.labels.Labels
	return CheckRecording(d.batch.Recording)
}

func (d *jsonDecoder) convertSamples() error {
	if !d.given[fieldRate] {
		return errNoRate
	}
	if err := checkRate(d.rate); err != nil {
		return err
	}
	for i, sample := range d.batch.Time {
		t, ok := nanos.FromSample(sample, d.rate)
		if !ok || !limits.InRange(t) {
			return fmt.Errorf(`"sample": %w`, badTime(float64(sample)/d.rate))
		}
		d.batch.Time[i] = t
	}
	return nil
}

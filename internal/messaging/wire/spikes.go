package wire

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

// Limits on one message of spikes.
const (
	MaxMessageBytes = 16 << 20
	// MaxDecodedBytes bounds compressed Arrow once it is expanded.
	MaxDecodedBytes = 128 << 20
	MaxSpikes       = 4_000_000
	MaxUnits        = 200_000
)

var (
	errTooManySpikes = fmt.Errorf("more than %d spikes in one message: send smaller batches", MaxSpikes)
	errTimeAndSample = errors.New(`both "time" and "sample" are given: send one of them`)
	errNoRate        = errors.New(`"sample" needs "sample_rate"`)
)

// DecodeSpikes reads one message of a rig. The batch shares no memory with data.
// A message is taken whole or refused whole, and the error says why.
func DecodeSpikes(contentType string, data []byte) (message.Batch, error) {
	if len(data) > MaxMessageBytes {
		return message.Batch{}, fmt.Errorf("the message has %d bytes: the limit is %d", len(data), MaxMessageBytes)
	}
	if isArrow(contentType, data) {
		return decodeArrow(data)
	}
	return decodeJSON(data)
}

// isArrow also goes by the first bytes, which no JSON begins with, because some
// clients cannot set headers.
func isArrow(contentType string, data []byte) bool {
	return strings.Contains(strings.ToLower(contentType), "apache.arrow") ||
		bytes.HasPrefix(data, []byte("\xff\xff\xff\xff")) || bytes.HasPrefix(data, []byte("ARROW1"))
}

// CheckBatch reports what would make a worker refuse a batch, apart from its size.
func CheckBatch(b message.Batch) error {
	if err := limits.CheckBatch(b, func(unit uint32) error { return label.Check(b.Labels[unit]) }); err != nil {
		return err
	}
	return CheckRecording(b.Recording)
}

// CheckRecording refuses a recording's name that a message may not carry.
func CheckRecording(name string) error {
	if len(name) > label.MaxBytes || !utf8.ValidString(name) {
		return fmt.Errorf("a recording's name must be at most %d bytes of UTF-8", label.MaxBytes)
	}
	return nil
}

func badTime(value any) error {
	return fmt.Errorf("%.40s is not a time within %.1e seconds of zero", fmt.Sprint(value), nanos.Max/1e9)
}

func checkRate(rate float64) error {
	if !(rate > 0) || math.IsInf(rate, 0) {
		return fmt.Errorf(`"sample_rate" is %v: it must be a positive number of Hz`, rate)
	}
	return nil
}

// checkColumns takes the lengths of a message's columns, with -1 for one that is absent.
func checkColumns(units, times int, timeName string) error {
	switch {
	case units < 0 && times >= 0:
		return fmt.Errorf(`%q needs "unit"`, timeName)
	case units >= 0 && times < 0:
		return errors.New(`"unit" needs "time", or "sample" and "sample_rate"`)
	case units != times:
		return fmt.Errorf(`"unit" has %d values and %q has %d`, units, timeName, times)
	}
	return nil
}

// checkUnknown judges the unknown fields of a message that has no spikes.
// Producers may add fields of their own, but a misspelling must not pass for
// silence.
func checkUnknown(b message.Batch, unknown []string) error {
	for _, name := range unknown {
		lower := strings.ToLower(name)
		columnLike := strings.HasPrefix(lower, "unit") || lower == "times" || lower == "samples" || lower == "spikes"
		if !columnLike && (b.Watermark != nil || b.End || b.HasMarks()) {
			continue
		}
		if fieldNamed([]byte(name)) >= fieldEvents {
			return fmt.Errorf(`%q must take a list, such as [{"time": 1.5, "label": "flash"}], which in Arrow goes in the schema's metadata`, name)
		}
		return fmt.Errorf("unknown field %.40q in a message with no spikes: the fields are unit, time, sample, sample_rate, recording, events, epochs, watermark and end", name)
	}
	return nil
}

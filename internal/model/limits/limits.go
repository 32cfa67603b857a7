// Package limits says what a batch of spikes, and the names that go with it, may hold.
package limits

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

// MaxNameBytes is the longest name of a rig or probe.
const MaxNameBytes = 64

// MaxMarks is the most events, and the most epochs, in one message.
const MaxMarks = 100_000

// CheckName refuses a rig's or probe's name that is not one harmless token of a
// subject. A name that passes holds no dot or slash, so it cannot lead out of a directory.
func CheckName(kind, name string) error {
	foreign := func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && !strings.ContainsRune("-_+=@:#~", r)
	}
	if name == "" || len(name) > MaxNameBytes || !utf8.ValidString(name) || strings.ContainsFunc(name, foreign) {
		return fmt.Errorf("%s name %.80q must be 1 to %d bytes of letters, digits and - _ + = @ : # ~", kind, name, MaxNameBytes)
	}
	return nil
}

// InRange reports whether a batch may hold a time.
func InRange(t int64) bool { return -nanos.Max < t && t < nanos.Max }

// CheckBatch refuses columns that do not fit together, times out of range and bad marks.
// It calls checkUnit once with each unit that has a spike.
func CheckBatch(b message.Batch, checkUnit func(unit uint32) error) error {
	if len(b.Unit) != len(b.Time) {
		return fmt.Errorf("the batch has %d units for %d times", len(b.Unit), len(b.Time))
	}
	if b.Watermark != nil && !InRange(*b.Watermark) {
		return fmt.Errorf("watermark: the time %d ns is out of range", *b.Watermark)
	}
	checked := make([]bool, len(b.Labels))
	for i, unit := range b.Unit {
		switch {
		case int(unit) >= len(checked):
			return fmt.Errorf("spike %d has the unit index %d, but there are %d labels", i, unit, len(checked))
		case !InRange(b.Time[i]):
			return fmt.Errorf("spike %d: the time %d ns is out of range", i, b.Time[i])
		case !checked[unit]:
			if err := checkUnit(unit); err != nil {
				return fmt.Errorf("spike %d: %w", i, err)
			}
			checked[unit] = true
		}
	}
	return CheckMarks(b)
}

// CheckMarks refuses events and epochs that a message may not carry.
func CheckMarks(b message.Batch) error {
	latest := int64(message.Now)
	for i, epoch := range b.Epochs {
		if epoch.Time != message.Now && epoch.Time < latest {
			return fmt.Errorf("epoch %d starts before an earlier one in the list: give them in order of time", i+1)
		}
		latest = max(latest, epoch.Time)
	}
	return cmp.Or(checkMarks("event", b.Events), checkMarks("epoch", b.Epochs))
}

func checkMarks(kind string, marks []message.Mark) error {
	for i, mark := range marks {
		if mark.Time != message.Now && !InRange(mark.Time) {
			return fmt.Errorf("%s %d: the time %d ns is out of range", kind, i+1, mark.Time)
		}
		if len(mark.Label) > label.MaxBytes || !utf8.ValidString(mark.Label) {
			return fmt.Errorf("%s %d: a label must be at most %d bytes of UTF-8", kind, i+1, label.MaxBytes)
		}
	}
	return nil
}

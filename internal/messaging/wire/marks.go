package wire

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

// maxMarkBytes is the most that one mark encodes to: a label may be all escapes.
const maxMarkBytes = 6*label.MaxBytes + 48

// rawMark is a mark whose Time may still be a sample number.
type rawMark struct {
	message.Mark
	isSample bool
}

// marks reads a list of marks, or one as an object.
func (d *jsonDecoder) marks() (list []rawMark, err error) {
	add := func() error {
		if len(list) == limits.MaxMarks {
			return fmt.Errorf("there are more than %d in one message", limits.MaxMarks)
		}
		mark, err := d.mark()
		list = append(list, mark)
		return err
	}
	if d.accept('[') {
		err = d.list(']', add)
	} else {
		err = add()
	}
	return list, err
}

func (d *jsonDecoder) mark() (m rawMark, err error) {
	if !d.accept('{') {
		m.Time, err = d.markTime()
		return m, err
	}
	timed := false
	err = d.members(func(key []byte) (err error) {
		switch f := fieldNamed(key); {
		case d.acceptWord("null"):
		case (f == fieldTime || f == fieldSample) && timed:
			return errors.New(`give one "time" or one "sample"`)
		case f == fieldTime:
			m.Time, err = d.markTime()
			timed = true
		case f == fieldSample:
			m.Time, err = d.sample()
			timed, m.isSample = true, true
		case bytes.EqualFold(key, []byte("label")):
			// A stimulus is often known by its number.
			text, isNumber := d.number()
			if !isNumber {
				text, err = d.text()
			}
			m.Label = string(text)
		default:
			err = d.skip(0)
		}
		return err
	})
	if err == nil && !timed {
		err = errors.New(`each needs a "time", in seconds or "now", or a "sample"`)
	}
	return m, err
}

func (d *jsonDecoder) markTime() (int64, error) {
	if d.acceptWord(`"now"`) {
		return message.Now, nil
	}
	return d.seconds()
}

// parseMarks reads the JSON that Arrow's metadata holds.
func parseMarks(text string) ([]rawMark, error) {
	d := jsonDecoder{scanner: scanner{data: []byte(text)}}
	list, err := d.marks()
	if d.peek(); err == nil && d.at < len(d.data) {
		err = d.expected("nothing after the list")
	}
	return list, err
}

// opensMarks reports whether a value that begins with c can hold marks. A
// producer may use the names "events" and "epochs" for a count or a note of its own.
func opensMarks(c byte) bool { return c == '[' || c == '{' }

// rawMarks are a message's marks until its sample rate is known.
type rawMarks struct{ events, epochs []rawMark }

func (r *rawMarks) of(f field) *[]rawMark {
	if f == fieldEvents {
		return &r.events
	}
	return &r.epochs
}

// addTo converts the marks, and checks them. The rate is 0 if there is none.
func (r rawMarks) addTo(b *message.Batch, rate float64) (err error) {
	if b.Events, err = convertMarks(r.events, rate, message.DefaultEvent); err != nil {
		return fmt.Errorf(`"events": %w`, err)
	}
	if b.Epochs, err = convertMarks(r.epochs, rate, ""); err != nil {
		return fmt.Errorf(`"epochs": %w`, err)
	}
	return limits.CheckMarks(*b)
}

func convertMarks(raw []rawMark, rate float64, unlabelled string) (marks []message.Mark, err error) {
	for _, m := range raw {
		if m.isSample {
			if rate == 0 {
				return nil, errNoRate
			} else if err := checkRate(rate); err != nil {
				return nil, err
			}
			t, ok := nanos.FromSample(m.Time, rate)
			if !ok {
				return nil, badTime(float64(m.Time) / rate)
			}
			m.Time = t
		}
		marks = append(marks, message.Mark{Time: m.Time, Label: cmp.Or(m.Label, unlabelled)})
	}
	return marks, nil
}

// appendMarks writes a list that is not empty.
func appendMarks(data []byte, marks []message.Mark) []byte {
	data = append(data, '[')
	for _, m := range marks {
		if data = append(data, `{"time":`...); m.Time == message.Now {
			data = append(data, `"now"`...)
		} else {
			data = appendSeconds(data, m.Time)
		}
		data = append(appendString(append(data, `,"label":`...), m.Label), "},"...)
	}
	return append(data[:len(data)-1], ']')
}

// takeMarks removes from b as many marks as are sure to fit in limit bytes, or
// one, and returns them as a batch.
func takeMarks(b *message.Batch, limit int) message.Batch {
	most := max(limit/maxMarkBytes-1, 1) // One mark's room is for the recording's name.
	epochs := min(most, len(b.Epochs))
	events := min(most-epochs, len(b.Events))
	taken := message.Batch{Recording: b.Recording, Events: b.Events[:events], Epochs: b.Epochs[:epochs]}
	b.Events, b.Epochs = b.Events[events:], b.Epochs[epochs:]
	return taken
}

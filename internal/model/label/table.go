package label

import (
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"
)

// Check refuses a label that a message may not carry.
func Check(text string) error {
	switch {
	case text == "":
		return errors.New("a unit's label is empty")
	case len(text) > MaxBytes:
		return fmt.Errorf("a unit's label has %d bytes: the limit is %d", len(text), MaxBytes)
	case !utf8.ValidString(text):
		return fmt.Errorf("the label %q is not UTF-8", text)
	}
	return nil
}

// Table numbers labels in the order that it meets them, and allocates only for
// a new one. Its zero value is ready to use.
type Table struct {
	Labels []string
	// Limit, unless it is zero, is the most labels that the table takes.
	Limit int

	byText   map[string]uint32
	byNumber []uint32 // a small id's index plus 1, which spares most spikes the map
}

// Index returns the index of a label that the caller answers for.
func (t *Table) Index(name string) uint32 {
	index, ok := t.byText[name]
	if !ok {
		if t.byText == nil {
			t.byText = map[string]uint32{}
		}
		index = uint32(len(t.Labels))
		t.byText[name], t.Labels = index, append(t.Labels, name)
	}
	return index
}

// Text is Index for a label that it checks, and copies, if it is new.
func (t *Table) Text(text []byte) (uint32, error) {
	if index, ok := t.byText[string(text)]; ok {
		return index, nil
	}
	added := string(text)
	if err := Check(added); err != nil {
		return 0, err
	}
	if t.Limit > 0 && len(t.Labels) == t.Limit {
		return 0, fmt.Errorf("more than %d different units", t.Limit)
	}
	return t.Index(added), nil
}

// Number is Text for the label that spells id.
func (t *Table) Number(id int64) (uint32, error) {
	if uint64(id) < uint64(len(t.byNumber)) && t.byNumber[id] != 0 {
		return t.byNumber[id] - 1, nil
	}
	var digits [20]byte
	index, err := t.Text(strconv.AppendInt(digits[:0], id, 10))
	// A table with a limit serves one message, which is not worth megabytes.
	if err == nil && (uint64(id) < 1<<12 || uint64(id) < 1<<20 && t.Limit == 0) {
		t.byNumber = append(t.byNumber, make([]uint32, max(0, int(id)+1-len(t.byNumber)))...)
		t.byNumber[id] = index + 1
	}
	return index, err
}

// Spellings remembers the unit for each way that one is written, so that each
// is decoded once. Its zero value is ready to use.
type Spellings struct{ units map[string]uint32 }

// Unit returns what decode gave when it first met this spelling.
func (s *Spellings) Unit(written []byte, decode func() (uint32, error)) (uint32, error) {
	if unit, ok := s.units[string(written)]; ok {
		return unit, nil
	}
	if s.units == nil {
		s.units = map[string]uint32{}
	}
	key := string(written) // decode may reuse its memory
	unit, err := decode()
	if err == nil {
		s.units[key] = unit
	}
	return unit, err
}

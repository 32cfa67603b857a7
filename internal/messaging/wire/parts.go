package wire

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/spikelink/spikelink/message"
)

// EncodeUpdate returns an update as one JSON object whose lists are never null.
func EncodeUpdate(u message.Update) ([]byte, error) {
	data, err := json.Marshal(withLists(u))
	if err != nil {
		return nil, fmt.Errorf("encode update %d: %w", u.Seq, err)
	}
	return data, nil
}

func withLists(u message.Update) message.Update {
	u.Edges, u.Appeared, u.Vanished = orEmpty(u.Edges), orEmpty(u.Appeared), orEmpty(u.Vanished)
	return u
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

// SplitUpdate encodes an update as messages of at most limit bytes. Each part
// repeats the other fields and holds the next run of Edges, then of Appeared,
// Vanished, Suspects, Changed, Events and Epochs. Equal arguments give equal bytes.
func SplitUpdate(u message.Update, limit int) ([][]byte, error) {
	u.Part, u.Parts = 1, 1
	// No edge encodes to less, so a long list is not encoded twice to learn that.
	const shortestEdge = 80
	if len(u.Edges)*shortestEdge < limit {
		if whole, err := EncodeUpdate(u); err != nil {
			return nil, err
		} else if len(whole) <= limit {
			return [][]byte{whole}, nil
		}
	}
	parts, err := divide(u, limit)
	if err != nil {
		return nil, err
	}
	encoded := make([][]byte, len(parts))
	for i, part := range parts {
		part.Part, part.Parts = i+1, len(parts)
		if encoded[i], err = EncodeUpdate(part); err != nil {
			return nil, err
		}
	}
	return encoded, nil
}

func divide(u message.Update, limit int) ([]message.Update, error) {
	blank := u
	blank.Edges, blank.Appeared, blank.Vanished = nil, nil, nil
	blank.Suspects, blank.Changed, blank.Events, blank.Epochs = nil, nil, nil, nil
	blank.Part, blank.Parts = math.MaxInt32, math.MaxInt32
	header, err := EncodeUpdate(blank)
	if err != nil {
		return nil, err
	}
	var parts []message.Update
	for len(parts) == 0 || items(u) > 0 {
		part, room := blank, limit-len(header)
		part.Edges = take(&u.Edges, &room)
		part.Appeared = take(&u.Appeared, &room)
		part.Vanished = take(&u.Vanished, &room)
		part.Suspects = takeOptional(&u.Suspects, &room)
		part.Changed = takeOptional(&u.Changed, &room)
		part.Events = takeOptional(&u.Events, &room)
		part.Epochs = takeOptional(&u.Epochs, &room)
		if items(part) == 0 {
			return nil, fmt.Errorf("update %d cannot be split into messages of %d bytes: raise the broker's max_payload", u.Seq, limit)
		}
		parts = append(parts, part)
	}
	return parts, nil
}

func items(u message.Update) int {
	return len(u.Edges) + len(u.Appeared) + len(u.Vanished) + len(u.Suspects) + len(u.Changed) + len(u.Events) + len(u.Epochs)
}

// takeOptional is take for a list whose name is left out while it is empty.
func takeOptional[T any](list *[]T, room *int) []T {
	if len(*list) > 0 {
		*room -= len(`,"suspects":[]`) // the longest name
	}
	return take(list, room)
}

// take removes from list the leading items that fit in room. Once one does not
// fit, room is negative.
func take[T any](list *[]T, room *int) []T {
	n := 0
	for ; n < len(*list) && *room > 0; n++ {
		// An item that cannot be encoded is reported when its part is.
		item, _ := json.Marshal(&(*list)[n])
		if *room -= len(item) + len(","); *room < 0 {
			break
		}
	}
	taken := (*list)[:n]
	*list = (*list)[n:]
	return taken
}

// DecodeUpdate reads one message of the update stream, which may be a part.
func DecodeUpdate(data []byte) (message.Update, error) {
	var u message.Update
	if err := json.Unmarshal(data, &u); err != nil {
		return message.Update{}, fmt.Errorf("not an update: %w", err)
	}
	if u.Schema != message.Schema {
		return message.Update{}, fmt.Errorf("not an update of schema %d: its schema is %d", message.Schema, u.Schema)
	}
	if u.Part < 1 || u.Part > u.Parts {
		return message.Update{}, fmt.Errorf("not an update: it is part %d of %d", u.Part, u.Parts)
	}
	return withLists(u), nil
}

// Parts collects the numbered parts of messages, on any number of subjects. Its
// zero value is ready to use.
type Parts[T any] struct{ open map[string]unfinished[T] }

type unfinished[T any] struct {
	id    any
	count int
	parts []T
}

// Add takes a subject's next part, numbered from 1 to count, and returns them
// all with the last. The parts of one message have equal ids. A message that
// lacks a part is passed over.
func (p *Parts[T]) Add(subject string, id any, number, count int, part T) []T {
	begun := p.open[subject]
	delete(p.open, subject)
	if number == 1 {
		begun = unfinished[T]{id: id, count: count}
	}
	if begun.parts = append(begun.parts, part); len(begun.parts) != number || begun.id != id || begun.count != count {
		return nil
	} else if number == count {
		return begun.parts
	}
	if p.open == nil {
		p.open = map[string]unfinished[T]{}
	}
	p.open[subject] = begun
	return nil
}

// Held counts the parts of a subject's unfinished message.
func (p *Parts[T]) Held(subject string) int { return len(p.open[subject].parts) }

// Joiner puts updates together again. Its zero value is ready to use.
type Joiner struct{ parts Parts[message.Update] }

// Add takes the next part in stream order, and returns the whole update, as
// part 1 of 1, with its last part.
func (j *Joiner) Add(part message.Update) (whole message.Update, ok bool) {
	parts := j.parts.Add(part.Rig, [2]any{part.Recording, part.Seq}, part.Part, part.Parts, part)
	if parts == nil {
		return whole, false
	}
	whole, whole.Parts = parts[0], 1
	for _, part := range parts[1:] {
		whole.Edges = append(whole.Edges, part.Edges...)
		whole.Appeared = append(whole.Appeared, part.Appeared...)
		whole.Vanished = append(whole.Vanished, part.Vanished...)
		whole.Suspects = append(whole.Suspects, part.Suspects...)
		whole.Changed = append(whole.Changed, part.Changed...)
		whole.Events = append(whole.Events, part.Events...)
		whole.Epochs = append(whole.Epochs, part.Epochs...)
	}
	return whole, true
}

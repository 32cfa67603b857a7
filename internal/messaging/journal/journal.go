// Package journal appends to a subject exactly once, and reads the entries back.
//
// Everything that a worker writes is a function of the spike stream, so each
// entry carries the Origin that caused it. After a crash the worker computes
// some entries again, and a Writer passes over those that its subject has.
package journal

import (
	"cmp"
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go"
)

const entryHeader = "Spikelink-Entry"

// Position names a message of the spike stream.
type Position struct {
	// Stream tells apart streams that had the same name.
	Stream string `json:"stream"`
	Seq    uint64 `json:"seq"`
	// Stored, in Unix nanoseconds, tells apart messages that had the same Seq,
	// before and after a broker lost the end of its stream. It is zero for a
	// position that is only a place to start from.
	Stored int64 `json:"stored"`
}

// Time returns Stored as a time.
func (p Position) Time() time.Time { return time.Unix(0, p.Stored) }

// Origin is the message that caused an entry. One message can cause several,
// which Index counts from 0.
type Origin struct {
	Position
	Index int `json:"index"`
	// End is set if the message ends its rig's recording, and so leaves no state.
	End bool `json:"end,omitempty"`
}

func (o Origin) compare(other Origin) int {
	return cmp.Or(cmp.Compare(o.Seq, other.Seq), cmp.Compare(o.Index, other.Index))
}

// Header travels with each part of an entry.
type Header struct {
	Origin
	Part  int `json:"part"`
	Parts int `json:"parts"`
	// Digest covers all the parts, so that only the same entry is ever completed.
	Digest uint32 `json:"digest,omitempty"`
	// Note is the caller's.
	Note json.RawMessage `json:"note,omitempty"`
}

// Complete reports whether this is an entry's last part.
func (h Header) Complete() bool { return h.Part == h.Parts }

// ParseHeader reports false for a message that no Writer wrote.
func ParseHeader(header nats.Header) (h Header, ok bool) {
	err := json.Unmarshal([]byte(header.Get(entryHeader)), &h)
	return h, err == nil && 1 <= h.Part && h.Part <= h.Parts
}

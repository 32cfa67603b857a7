package follow

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrReplaced means that a stream was deleted, made again, or has lost messages
// from its end. What was learned from it must be learned afresh.
var ErrReplaced = errors.New("a stream was deleted or has gone back in time")

// Bookmark is the last message known of a stream. What is not known is zero.
type Bookmark struct {
	// Created is when the stream was made.
	Created time.Time
	Seq     uint64
	// Stored, in Unix nanoseconds, tells apart messages that had the same Seq.
	Stored int64
}

// SameStream reports whether b was taken from this stream, and not from an earlier
// one of its name. An equal time of creation shows that, but another shows nothing:
// nats-server 2.9 moves it when a stream is updated between two restarts.
func (b Bookmark) SameStream(info *jetstream.StreamInfo) bool {
	// Replicas may disagree on the time by as much as their clocks do.
	const skew = time.Second
	moved, state := info.Created.Sub(b.Created).Abs(), info.State
	switch {
	case b.Created.IsZero(), moved == 0, moved <= skew && info.Config.Replicas > 1:
		return true
	case b.Stored != 0 && state.Msgs > 0 && state.FirstTime.UnixNano() <= b.Stored:
		return true // A later stream would hold only later messages.
	}
	// If all up to b is gone, no sequence can be mistaken for one that b's owner knows.
	return 0 < b.Seq && b.Seq < state.FirstSeq
}

// Replaced reports whether a stream is not the one that b was taken from, ends
// before b, or has another message there.
func (b Bookmark) Replaced(ctx context.Context, stream jetstream.Stream) (bool, error) {
	if info := stream.CachedInfo(); !b.SameStream(info) || b.Seq > info.State.LastSeq {
		return true, nil
	}
	stored, err := b.Find(ctx, stream)
	return stored != 0 && stored != b.Stored, err
}

// Find returns when the message at Seq was stored, or 0 if it is gone or b does
// not know that time.
func (b Bookmark) Find(ctx context.Context, stream jetstream.Stream) (stored int64, err error) {
	if b.Stored == 0 {
		return 0, nil
	}
	message, err := stream.GetMsg(ctx, b.Seq)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	return message.Time.UnixNano(), nil
}

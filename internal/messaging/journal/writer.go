package journal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
)

// Guard is what a Writer asks before it writes.
type Guard struct {
	// Lease returns an error while this worker may not write. The writer waits.
	Lease func() error
	// HasHistory reports whether the spike stream still has the history that led to
	// a position. It does not once the stream was made again or lost its end.
	HasHistory func(context.Context, Position) (bool, error)
}

// Writer appends entries to one subject, in the order of their origins.
//
// Each publish is conditional on the subject's last sequence. After any failure
// the writer reads the last message back, whoever wrote it, and goes on from
// there. So no part is stored twice, however long an outage lasts and however
// many writers there are. Set the fields, then call Append.
type Writer struct {
	JS              jetstream.JetStream
	Log             zerolog.Logger
	Stream, Subject string
	Guard           Guard

	// While synced, seq is the sequence of the subject's last message, or 0.
	synced bool
	seq    uint64
	last   *Last
}

// Last is the last part known to have been stored on a subject.
type Last struct {
	Header
	// Orphaned is set if the spike stream no longer has the history that led to it.
	Orphaned bool
}

// Draft is an entry that is ready to be written. One without parts is dropped.
type Draft struct {
	Parts [][]byte
	Note  json.RawMessage
}

// Append stores the entry from an origin, unless the subject has it or a later
// one. Only then does it call draft, with the subject's last part or nil. It
// returns the sequence of the entry's first part, or 0 if it did not write that.
func (w *Writer) Append(ctx context.Context, origin Origin, draft func(*Last) (Draft, error)) (first uint64, err error) {
	var entry Draft
	var header Header
	for {
		if _, err := w.Sync(ctx); err != nil || w.has(origin) {
			return first, err
		}
		if entry.Parts == nil {
			if entry, err = draft(w.last); err != nil || len(entry.Parts) == 0 {
				return 0, err
			}
			header = Header{Origin: origin, Parts: len(entry.Parts), Digest: digest(entry.Parts), Note: entry.Note}
		}
		err := Retry(ctx, w.JS.Conn(), w.Log, "publish on "+w.Subject, func(ctx context.Context) error {
			if err := w.readBack(ctx); err != nil || w.has(origin) {
				return err
			}
			header.Part = 1
			if w.last != nil && w.last.Origin == origin && w.last.Digest == header.Digest && w.last.Parts == header.Parts {
				header.Part = w.last.Part + 1
			}
			err := w.publish(ctx, header, entry.Parts[header.Part-1])
			if err == nil && header.Part == 1 {
				first = w.seq
			}
			return err
		})
		if err != nil {
			return 0, err
		}
	}
}

// Sync returns the sequence of the subject's last message, as far as the writer
// knows, or 0 if there is none.
func (w *Writer) Sync(ctx context.Context) (uint64, error) {
	if w.synced {
		return w.seq, nil
	}
	err := Retry(ctx, w.JS.Conn(), w.Log, "read the last message on "+w.Subject, w.readBack)
	return w.seq, err
}

// Last returns the subject's last part as it is now, or nil if there is none.
func (w *Writer) Last(ctx context.Context) (*Last, error) {
	w.synced = false
	_, err := w.Sync(ctx)
	return w.last, err
}

// Lacks reports whether the subject ends before the entry from an origin, as far
// as the writer knows. One that has been emptied lacks nothing.
func (w *Writer) Lacks(origin Origin) bool {
	return w.last != nil && !w.last.Orphaned && w.last.Stream == origin.Stream && !w.has(origin)
}

func (w *Writer) has(origin Origin) bool {
	switch {
	case w.last == nil || w.last.Stream != origin.Stream:
		return false
	case w.last.Orphaned:
		// The sequences were used again, so only time tells old input from new.
		return origin.Stored <= w.last.Stored
	}
	order := origin.compare(w.last.Origin)
	return order < 0 || order == 0 && w.last.Complete()
}

func (w *Writer) publish(ctx context.Context, header Header, data []byte) error {
	if err := w.Guard.Lease(); err != nil {
		return err
	}
	text, err := json.Marshal(header)
	if err != nil {
		return err
	}
	message := &nats.Msg{Subject: w.Subject, Header: nats.Header{entryHeader: {string(text)}}, Data: data}
	ack, err := w.JS.PublishMsg(ctx, message, jetstream.WithExpectLastSequencePerSubject(w.seq), jetstream.WithRetryAttempts(0))
	if err != nil {
		w.synced = false
		return err
	}
	w.seq, w.last = ack.Sequence, &Last{Header: header}
	return nil
}

// readBack keeps what it knew of the last entry when retention has removed it,
// or when another program has published after it.
func (w *Writer) readBack(ctx context.Context) error {
	if w.synced {
		return nil
	}
	stream, err := jsretry.Stream(ctx, w.JS, w.Stream)
	if err != nil {
		return err
	}
	stored, err := stream.GetLastMsgForSubject(ctx, w.Subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		w.synced, w.seq = true, 0
		return nil
	} else if err != nil {
		return err
	}
	if stored.Sequence < w.seq {
		return fmt.Errorf("%w: %s has lost its latest messages", follow.ErrReplaced, w.Subject)
	}
	if header, ok := ParseHeader(stored.Header); ok {
		intact, err := w.Guard.HasHistory(ctx, header.Position)
		if err != nil {
			return err
		}
		w.last = &Last{Header: header, Orphaned: !intact}
	} else {
		w.Log.Warn().Str("subject", w.Subject).Uint64("seq", stored.Sequence).
			Msg("another program publishes on this subject, so a restart may repeat updates: stop it from doing so")
	}
	w.synced, w.seq = true, stored.Sequence
	return nil
}

// digest is 0 for a single part, which is never left half written.
func digest(parts [][]byte) (sum uint32) {
	if len(parts) == 1 {
		return 0
	}
	for _, part := range parts {
		sum = crc32.Update(sum, crc32.IEEETable, part)
	}
	return sum
}

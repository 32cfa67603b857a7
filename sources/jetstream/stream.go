// Package jetstream reads each rig's messages from the spike stream, in order,
// and says where input was removed before it could be read.
package jetstream

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

// Stream is one incarnation of the spike stream. Once that is deleted or loses
// its end, reading fails with follow.ErrReplaced. It is safe for concurrent use.
type Stream struct {
	js      jetstream.JetStream
	log     zerolog.Logger
	id      string
	created time.Time
	index   *index
}

// Open finds the stream. Saved is what Index returned earlier, or nil.
func Open(ctx context.Context, js jetstream.JetStream, saved []byte, log zerolog.Logger) (*Stream, error) {
	s := &Stream{js: js, log: log}
	err := journal.Retry(ctx, js.Conn(), log, "open the spike stream", func(ctx context.Context) error {
		stream, err := js.Stream(ctx, wire.SpikesStream)
		if err != nil {
			return err
		}
		s.created = stream.CachedInfo().Created.UTC()
		s.id = s.created.Format(time.RFC3339Nano)
		s.index = newIndex(s.id, saved)
		if lost, err := s.bookmark(s.index.Through).Replaced(ctx, stream); err != nil {
			return err
		} else if lost {
			s.index = newIndex(s.id, nil)
		}
		s.report(s.index.skipTo(stream.CachedInfo().State.FirstSeq, time.Now()))
		return nil
	})
	return s, err
}

func (s *Stream) bookmark(at journal.Position) follow.Bookmark {
	return follow.Bookmark{Created: s.created, Seq: at.Seq, Stored: at.Stored}
}

// ID tells this stream from any other of the same name.
func (s *Stream) ID() string { return s.id }

// Created returns when the stream was made.
func (s *Stream) Created() time.Time { return s.created }

// Scan follows the headers of all messages until ctx ends. Nothing can be read
// unless it runs. It calls refused for a message whose subject names no valid rig.
func (s *Stream) Scan(ctx context.Context, refused func(follow.Message, error)) error {
	reader := journal.NewReader(s.js, s.log, wire.SpikesStream, s.bookmark(s.index.position()))
	reader.HeadersOnly = true
	defer reader.Close()
	for {
		message, err := reader.Next(ctx)
		if err != nil {
			return err
		}
		at := s.position(message)
		s.report(s.index.skipTo(at.Seq, time.Now()))
		rig, _, err := wire.ParseSpikesSubject(message.Subject)
		if rig == "" {
			refused(message, err)
		}
		s.index.add(rig, at)
	}
}

func (s *Stream) report(hole span) {
	if hole != (span{}) {
		s.log.Warn().Uint64("from_seq", hole.After+1).Uint64("to_seq", hole.Before-1).
			Msg("messages were removed from the spike stream before a worker saw them")
	}
}

func (s *Stream) position(message follow.Message) journal.Position {
	return journal.Position{Stream: s.id, Seq: message.Seq, Stored: message.Stored.UnixNano()}
}

// Rigs returns the sequence of each rig's latest message, as far as Scan has
// come. The channel is closed when a rig that is not being read gets another.
func (s *Stream) Rigs() (latest map[string]uint64, changed <-chan struct{}) { return s.index.rigs() }

// Index returns what Scan has learned, for a later Open.
func (s *Stream) Index() []byte { return s.index.encode() }

// CatchUp waits until Scan has seen every message that is stored now.
func (s *Stream) CatchUp(ctx context.Context) error {
	stream, err := s.js.Stream(ctx, wire.SpikesStream)
	if err != nil {
		return err
	}
	return s.index.await(ctx, stream.CachedInfo().State.LastSeq)
}

// HasHistory reports whether the stream still has the history that led to a
// position, though retention may have removed the messages. It tries only once.
func (s *Stream) HasHistory(ctx context.Context, rig string, at journal.Position) (bool, error) {
	if at.Stream != s.id {
		return false, nil
	}
	stream, err := s.current(ctx)
	if err != nil {
		return false, err
	}
	if at.Seq > stream.CachedInfo().State.LastSeq {
		// A deposed cluster leader may answer from the past, but cannot store a message.
		tick, err := s.Tick(ctx, rig)
		if err != nil || tick <= at.Seq {
			return false, err
		}
		return false, errors.New("the broker's answer was out of date")
	}
	lost, err := s.bookmark(at).Replaced(ctx, stream)
	return !lost, err
}

// Tick stores a message without content, and returns its sequence.
func (s *Stream) Tick(ctx context.Context, rig string) (uint64, error) {
	ack, err := s.js.PublishMsg(ctx, wire.Tick(rig), jetstream.WithRetryAttempts(0))
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// current fails if the stream has been made again.
func (s *Stream) current(ctx context.Context) (jetstream.Stream, error) {
	stream, err := s.js.Stream(ctx, wire.SpikesStream)
	if err != nil {
		return nil, err
	}
	replaced, err := s.bookmark(journal.Position{}).Replaced(ctx, stream)
	if replaced {
		return nil, follow.ErrReplaced
	}
	return stream, err
}

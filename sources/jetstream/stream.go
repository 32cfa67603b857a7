// Package jetstream reads each rig's messages from the spike stream, in order,
// and says where input was removed before it could be read.
package jetstream

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

// Stream is one incarnation of the spike stream. Once that is deleted or loses
// its end, reading fails with journal.ErrReplaced. It is safe for concurrent use.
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
	err := journal.Insist(ctx, js.Conn(), log, "open the spike stream", func(ctx context.Context) error {
		stream, err := js.Stream(ctx, wire.SpikesStream)
		if err != nil {
			return err
		}
		s.id, s.created = identity(stream), stream.CachedInfo().Created.UTC()
		s.index = newIndex(s.id, saved)
		if lost, err := lostEnd(ctx, stream, s.index.Through); err != nil {
			return err
		} else if lost {
			s.index = newIndex(s.id, nil)
		}
		s.report(s.index.skipTo(stream.CachedInfo().State.FirstSeq, time.Now()))
		return nil
	})
	return s, err
}

func identity(stream jetstream.Stream) string {
	return stream.CachedInfo().Created.UTC().Format(time.RFC3339Nano)
}

// ID tells this stream from any other of the same name.
func (s *Stream) ID() string { return s.id }

// Created returns when the stream was made.
func (s *Stream) Created() time.Time { return s.created }

// Scan follows the headers of all messages until ctx ends. Nothing can be read
// unless it runs. It calls refused for a message whose subject names no valid rig.
func (s *Stream) Scan(ctx context.Context, refused func(journal.Message, error)) error {
	at := s.index.position()
	tail := journal.Tail{JS: s.js, Log: s.log, Stream: wire.SpikesStream, HeadersOnly: true, After: at.Seq}
	tail.Check = func(ctx context.Context) error { return s.check(ctx, at) }
	defer tail.Close()
	for {
		message, err := tail.Next(ctx)
		if err != nil {
			return err
		}
		at = s.position(message)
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

func (s *Stream) position(message journal.Message) journal.Position {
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

// Stands reports whether the stream still has the history that led to a
// position, though retention may have removed the messages. It tries only once.
func (s *Stream) Stands(ctx context.Context, rig string, at journal.Position) (bool, error) {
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
	lost, err := lostEnd(ctx, stream, at)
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

func (s *Stream) current(ctx context.Context) (jetstream.Stream, error) {
	stream, err := s.js.Stream(ctx, wire.SpikesStream)
	if err == nil && identity(stream) != s.id {
		return nil, journal.ErrReplaced
	}
	return stream, err
}

// check fails unless reading can go on after a position.
func (s *Stream) check(ctx context.Context, at journal.Position) error {
	stream, err := s.current(ctx)
	if err != nil {
		return err
	}
	lost, err := lostEnd(ctx, stream, at)
	if lost {
		return fmt.Errorf("%w: it no longer reaches sequence %d", journal.ErrReplaced, at.Seq)
	}
	return err
}

// lostEnd reports whether the stream ends before a position, or has another
// message there.
func lostEnd(ctx context.Context, stream jetstream.Stream, at journal.Position) (bool, error) {
	if at.Seq > stream.CachedInfo().State.LastSeq {
		return true, nil
	}
	stored, found, err := storedAt(ctx, stream, at)
	return found && stored != at.Stored, err
}

func storedAt(ctx context.Context, stream jetstream.Stream, at journal.Position) (stored int64, found bool, err error) {
	if at.Stored == 0 {
		return 0, false, nil
	}
	message, err := stream.GetMsg(ctx, at.Seq)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, false, nil
	} else if err != nil {
		return 0, false, err
	}
	return message.Time.UnixNano(), true, nil
}

// subjects returns the narrowest filter that the server can apply for a rig.
func (s *Stream) subjects(rig string) []string {
	if strings.HasPrefix(s.js.Conn().ConnectedServerVersion(), "2.9.") {
		return nil
	}
	return []string{wire.SpikesSubject(rig, ""), wire.SpikesSubject(rig, ">")}
}

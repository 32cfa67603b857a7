// Package jetstream reads each rig's messages from the spike stream, in order,
// and says where input was removed before it could be read.
package jetstream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

// Stream is one incarnation of the spike stream. Once that is deleted or loses
// its end, reading fails with follow.ErrReplaced. It is safe for concurrent use.
type Stream struct {
	js  jetstream.JetStream
	log zerolog.Logger
	// id spells created, the time of creation that a worker first found. The
	// broker gave the time reported when this Stream was opened.
	id                string
	created, reported time.Time
	index             *index
	scanner           *follow.Reader
	// readers holds each open *follow.Reader.
	readers sync.Map
}

// Open finds the stream, and returns once it can be read. Saved is what Index
// returned earlier, or nil.
func Open(ctx context.Context, js jetstream.JetStream, saved []byte, log zerolog.Logger) (*Stream, error) {
	s := &Stream{js: js, log: log}
	err := journal.Retry(ctx, js.Conn(), log, "open the spike stream", func(ctx context.Context) error {
		stream, err := jsretry.Stream(ctx, js, wire.SpikesStream)
		if err != nil {
			return err
		}
		if err := s.identify(ctx, stream.CachedInfo(), saved); err != nil {
			return err
		}
		s.index = newIndex(s.id, saved)
		if lost, err := s.bookmark(s.index.Through).Replaced(ctx, stream); err != nil {
			return err
		} else if lost {
			s.index = newIndex(s.id, nil)
		}
		s.report(s.index.skipTo(stream.CachedInfo().State.FirstSeq, time.Now()))
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.scanner = journal.NewReader(js, log, wire.SpikesStream, s.bookmark(s.index.position()))
	s.scanner.HeadersOnly = true
	s.readers.Store(s.scanner, nil)
	return s, s.scanner.Open(ctx)
}

// identify keeps the id under which the index, or else the latest update, knew this stream.
func (s *Stream) identify(ctx context.Context, info *jetstream.StreamInfo, saved []byte) error {
	var known index
	_ = json.Unmarshal(saved, &known) // A damaged index names no stream.
	published, err := s.lastPublished(ctx)
	s.created, s.reported = info.Created.UTC(), info.Created
	for _, at := range []journal.Position{known.Through, published} {
		created, bad := time.Parse(time.RFC3339Nano, at.Stream)
		if bad == nil && at.Seq > 0 && (follow.Bookmark{Created: created, Seq: at.Seq, Stored: at.Stored}).SameStream(info) {
			s.created = created
			break
		}
	}
	s.id = s.created.Format(time.RFC3339Nano)
	return err
}

// lastPublished returns the position that caused the latest update of any rig, or zero.
func (s *Stream) lastPublished(ctx context.Context) (journal.Position, error) {
	updates, err := jsretry.Stream(ctx, s.js, wire.UpdatesStream)
	if err != nil || updates.CachedInfo().State.Msgs == 0 {
		return journal.Position{}, err
	}
	last, err := updates.GetMsg(ctx, updates.CachedInfo().State.LastSeq)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return journal.Position{}, nil
	} else if err != nil {
		return journal.Position{}, err
	}
	header, _ := journal.ParseHeader(last.Header)
	return header.Position, nil
}

// Trouble returns why the stream, or some rig's part of it, is not being read, or nil.
func (s *Stream) Trouble() error {
	for reader := range s.readers.Range {
		if err := reader.(*follow.Reader).Trouble(); err != nil {
			return fmt.Errorf("cannot read stream %s: %w", wire.SpikesStream, err)
		}
	}
	return nil
}

func (s *Stream) bookmark(at journal.Position) follow.Bookmark {
	return follow.Bookmark{Created: s.reported, Seq: at.Seq, Stored: at.Stored}
}

// ID tells this stream from any other of the same name.
func (s *Stream) ID() string { return s.id }

// Created returns when the stream was made.
func (s *Stream) Created() time.Time { return s.created }

// Scan follows the headers of all messages until ctx ends. Nothing can be read
// unless it runs. It calls refused for a message whose subject names no valid rig.
func (s *Stream) Scan(ctx context.Context, refused func(follow.Message, error)) error {
	defer s.scanner.Close()
	for {
		message, err := s.scanner.Next(ctx)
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
	stream, err := jsretry.Stream(ctx, s.js, wire.SpikesStream)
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

// Stands is HasHistory.
//
// Deprecated: Use HasHistory.
func (s *Stream) Stands(ctx context.Context, rig string, at journal.Position) (bool, error) {
	return s.HasHistory(ctx, rig, at)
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
	stream, err := jsretry.Stream(ctx, s.js, wire.SpikesStream)
	if err == nil && !s.bookmark(s.index.position()).SameStream(stream.CachedInfo()) {
		return nil, follow.ErrReplaced
	}
	return stream, err
}

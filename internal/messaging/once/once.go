// Package once stores messages in the spike stream exactly once and in order.
//
// One message is on its way at a time, under an id of its own. When its
// acknowledgement does not come, the sender looks for that id among what was
// stored since the message before, and sends again only if it is not there. So
// the broker's duplicate window has to cover only the moment of that search,
// never the outage.
package once

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// Sender is not safe for concurrent use.
type Sender struct {
	js     jetstream.JetStream
	notify func(error)
	name   string
	count  uint64
	// Nothing unacknowledged is stored at or before sequence after, in the stream
	// made at created. A zero created means that the stream has not been seen yet.
	after   uint64
	created time.Time
}

// NewSender returns a sender that tells notify why a wait goes on.
func NewSender(js jetstream.JetStream, notify func(error)) *Sender {
	return &Sender{js: js, notify: notify, name: rand.Text()[:16]}
}

// Last returns the sequence of the message that was last sent.
func (s *Sender) Last() uint64 { return s.after }

// await returns once the stream has been seen.
func (s *Sender) await(ctx context.Context) error {
	if !s.created.IsZero() {
		return nil
	}
	if err := jsretry.First(ctx, s.js.Conn(), s.notify, s.begin); err != nil {
		return fmt.Errorf("find stream %s: %w", wire.SpikesStream, err)
	}
	return nil
}

// SendBatch sends a batch that has passed wire.CheckBatch, in as many messages as it takes.
func (s *Sender) SendBatch(ctx context.Context, subject string, batch message.Batch) error {
	// The broker's size limit is not known until it has answered.
	if err := s.await(ctx); err != nil {
		return err
	}
	return wire.SplitSpikes(batch, wire.BodyLimit(s.js.Conn().MaxPayload()), func(contentType string, data []byte) error {
		return s.Send(ctx, subject, contentType, data)
	})
}

// Send returns when the message is stored.
func (s *Sender) Send(ctx context.Context, subject, contentType string, data []byte) error {
	if err := s.await(ctx); err != nil {
		return err
	}
	s.count++
	m := &nats.Msg{Subject: subject, Data: data, Header: nats.Header{
		jetstream.MsgIDHeader: {s.name + "-" + strconv.FormatUint(s.count, 10)}, wire.ContentTypeHeader: {contentType},
	}}
	inDoubt := false
	err := jsretry.Do(ctx, s.js.Conn(), s.notify, func(ctx context.Context) error {
		if inDoubt {
			if stored, err := s.find(ctx, m); stored || err != nil {
				return err
			}
		}
		inDoubt = true
		ack, err := s.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
		if err == nil {
			s.after = ack.Sequence
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("publish to %s: %w", subject, err)
	}
	return nil
}

func (s *Sender) begin(ctx context.Context) error {
	stream, err := s.stream(ctx)
	if err == nil {
		s.after, s.created = stream.CachedInfo().State.LastSeq, stream.CachedInfo().Created
	}
	return err
}

func (s *Sender) stream(ctx context.Context) (jetstream.Stream, error) {
	stream, err := jsretry.Stream(ctx, s.js, wire.SpikesStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, jsretry.NoStream(wire.SpikesStream)
	}
	return stream, err
}

// find reports whether m is stored. It moves on as it reads, so a search that
// is interrupted does not start again.
func (s *Sender) find(ctx context.Context, m *nats.Msg) (bool, error) {
	stream, err := s.stream(ctx)
	if err != nil {
		return false, err
	}
	info := stream.CachedInfo()
	if replaced, err := (follow.Bookmark{Created: s.created, Seq: s.after}).Replaced(ctx, stream); err != nil {
		return false, err
	} else if replaced {
		s.after = 0
	}
	s.created = info.Created
	for s.after < info.State.LastSeq {
		stored, err := stream.GetMsg(ctx, s.after+1, jetstream.WithGetMsgSubject(m.Subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		} else if err != nil {
			return false, err
		}
		s.after = stored.Sequence
		if stored.Header.Get(jetstream.MsgIDHeader) == m.Header.Get(jetstream.MsgIDHeader) {
			return true, nil
		}
	}
	return false, nil
}

package client

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// From says where a subscription starts.
type From int

const (
	// FromNow starts with the next update to be completed.
	FromNow From = iota
	// FromLatest starts with each rig's latest stored update.
	FromLatest
	// FromFirst starts with the oldest stored update.
	FromFirst
)

// AllRigs subscribes to every rig, in place of one rig's name.
const AllRigs = ""

// Subscription yields whole updates in the order that they were published. It
// is not safe for concurrent use.
type Subscription struct {
	client *Client
	reader follow.Reader
	joiner wire.Joiner
	// What was stored when the subscription began, up to sequence stored, is
	// wanted only from each subject's entry in first.
	stored uint64
	first  map[string]uint64
}

// Subscribe returns once its starting point is fixed. If the worker has not
// created its stream yet, that is when it has.
func (c *Client) Subscribe(ctx context.Context, rig string, from From) (*Subscription, error) {
	s := &Subscription{client: c, reader: follow.Reader{
		JetStream: c.js, Stream: wire.UpdatesStream, Filters: []string{wire.AllUpdates}, Start: follow.FromFirst, Notify: c.notify,
	}}
	if rig != AllRigs {
		if err := wire.CheckRig(rig); err != nil {
			return nil, err
		}
		s.reader.Filters[0] = wire.UpdatesSubject(rig)
	}
	if from != FromFirst {
		s.reader.Start = func(ctx context.Context, stream jetstream.Stream) (uint64, error) { return s.start(ctx, stream, from) }
	}
	if err := s.reader.Open(ctx); err != nil {
		return nil, fmt.Errorf("subscribe to %s: %w", s.reader.Filters[0], err)
	}
	return s, nil
}

func (s *Subscription) start(ctx context.Context, stream jetstream.Stream, from From) (uint64, error) {
	info, err := jsretry.Subjects(ctx, stream, s.reader.Filters[0])
	if err != nil {
		return 0, err
	}
	stored, first := info.State.LastSeq, map[string]uint64{}
	start := stored + 1
	for subject := range info.State.Subjects {
		last, err := stream.GetLastMsgForSubject(ctx, subject)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return 0, err
		}
		part, err := wire.DecodeUpdate(last.Data)
		if err != nil || from == FromNow && part.Part == part.Parts && last.Sequence <= stored {
			continue
		}
		if first[subject], err = firstPart(ctx, stream, last, part); err != nil {
			return 0, err
		}
		start = min(start, first[subject])
	}
	s.stored, s.first = stored, first
	return start, nil
}

// firstPart returns where the update begins that part, stored as last, belongs to.
func firstPart(ctx context.Context, stream jetstream.Stream, last *jetstream.RawStreamMsg, part message.Update) (uint64, error) {
	// A stream can only be searched forwards, and other rigs' messages may lie
	// between the parts. So look ever further back until the search meets part 1.
	oldest := stream.CachedInfo().State.FirstSeq
	for back := uint64(part.Part - 1); back > 0; back *= 2 {
		from := max(last.Sequence-min(back, last.Sequence), oldest)
		var begins uint64
		for next := from; next < last.Sequence; {
			stored, err := stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject(last.Subject))
			if err != nil {
				return 0, err
			}
			if other, err := wire.DecodeUpdate(stored.Data); err == nil && other.Part == 1 {
				begins = stored.Sequence
			}
			next = stored.Sequence + 1
		}
		if begins > 0 || from == oldest {
			return max(begins, from), nil
		}
	}
	return last.Sequence, nil
}

// Next waits for the next update, whose Part and Parts are 1 however it
// travelled. After ctx ends, another call carries on where this one stopped.
func (s *Subscription) Next(ctx context.Context) (message.Update, error) {
	for {
		m, err := s.reader.Next(ctx)
		if err != nil {
			return message.Update{}, err
		}
		if first, wanted := s.first[m.Subject]; m.Seq <= s.stored && !s.reader.Replaced() && (!wanted || m.Seq < first) {
			continue
		}
		part, err := wire.DecodeUpdate(m.Data)
		if err != nil {
			s.client.notify(fmt.Errorf("passing over message %d of stream %s: %w", m.Seq, wire.UpdatesStream, err))
		} else if update, whole := s.joiner.Add(part); whole {
			return update, nil
		}
	}
}

// Close ends the subscription.
func (s *Subscription) Close() { s.reader.Close() }

// Package follow reads a stream in order, each message once, through outages.
//
// The library's ordered consumer does not notice a stream that was made again,
// and after a restart it waits out missed heartbeats. A Reader keeps its own
// position instead, and makes a new consumer whenever it is in doubt.
package follow

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/jsretry"
)

const (
	// window bounds the bytes on their way. It is above any message's size.
	window = 32 << 20
	// patience is the silence after which a reader checks on its consumer.
	patience = 2 * time.Second
)

// Message is a stored message.
type Message struct {
	Subject  string
	Header   nats.Header
	Data     []byte
	Sequence uint64
}

// Reader reads one stream. Set its fields before the first call. It is not safe
// for concurrent use.
type Reader struct {
	JetStream jetstream.JetStream
	Stream    string
	// Filters are subjects, which may hold wildcards. A server older than 2.10
	// cannot apply several, and delivers the whole stream.
	Filters []string
	// HeadersOnly leaves the bodies out.
	HeadersOnly bool
	// Start picks the first sequence to read. It is not asked about a stream that
	// was created after the reader began, which is read from its beginning.
	Start func(context.Context, jetstream.Stream) (uint64, error)
	// Notify, if set, is told why a wait goes on, and of messages that are gone.
	Notify func(error)

	next      uint64    // the first sequence not yet returned; 0 until Start has answered
	missed    time.Time // when the stream was first found absent
	created   time.Time
	replaced  bool
	messages  jetstream.MessagesContext
	consumer  jetstream.Consumer
	delivered uint64 // how many messages that consumer has handed over
	reconnect uint64 // the connection's count of reconnects when it was made
	last      uint64 // the stream's last sequence then
	pending   uint64 // how many more messages it had, when the broker last said
	ignored   int    // how many checks in a row it has not answered, though the broker did
}

// Open waits for the stream and fixes the position that reading starts from.
func (r *Reader) Open(ctx context.Context) error {
	if r.next == 0 {
		return jsretry.First(ctx, r.JetStream.Conn(), r.Notify, r.subscribe)
	}
	return jsretry.Do(ctx, r.JetStream.Conn(), r.Notify, r.subscribe)
}

func (r *Reader) subscribe(ctx context.Context) error {
	r.reconnect = r.JetStream.Conn().Stats().Reconnects
	stream, err := r.JetStream.Stream(ctx, r.Stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if r.missed.IsZero() {
			r.missed = time.Now()
		}
		return jsretry.NoStream(r.Stream)
	} else if err != nil {
		return err
	}
	if err := r.locate(ctx, stream); err != nil {
		return err
	}
	r.last = stream.CachedInfo().State.LastSeq
	r.consumer, err = stream.CreateConsumer(ctx, r.consumerConfig())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return jsretry.NoStream(r.Stream)
	} else if err != nil {
		return err
	}
	r.delivered, r.ignored, r.pending = 0, 0, r.consumer.CachedInfo().NumPending
	r.messages, err = r.consumer.Messages(jetstream.PullMaxBytes(window), jetstream.PullExpiry(10*time.Second))
	return err
}

func (r *Reader) consumerConfig() jetstream.ConsumerConfig {
	config := jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: r.next, HeadersOnly: r.HeadersOnly,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	}
	if len(r.Filters) == 1 {
		config.FilterSubject = r.Filters[0]
	} else if !strings.HasPrefix(r.JetStream.Conn().ConnectedServerVersion(), "2.9.") {
		config.FilterSubjects = r.Filters
	}
	return config
}

func (r *Reader) locate(ctx context.Context, stream jetstream.Stream) (err error) {
	info := stream.CachedInfo()
	switch {
	// A broker that is shutting down also denies having the stream, so go by its age.
	case r.next == 0 && !r.missed.IsZero() && info.TimeStamp.Sub(info.Created) < time.Since(r.missed)+time.Second:
		r.next = 1
	case r.next == 0:
		if r.next, err = r.Start(ctx, stream); err != nil {
			r.next = 0
			return err
		}
		r.next = max(r.next, info.State.FirstSeq, 1)
	case jsretry.Replaced(info, r.created, r.next-1):
		r.notify(fmt.Errorf("stream %s was made again, or lost its end: reading it from the beginning", r.Stream))
		r.next, r.replaced = 1, true
	case r.next < info.State.FirstSeq:
		r.notify(fmt.Errorf("stream %s dropped messages %d to %d before they were read", r.Stream, r.next, info.State.FirstSeq-1))
		r.next = info.State.FirstSeq
	}
	r.created = info.Created
	return nil
}

func (r *Reader) notify(err error) {
	if r.Notify != nil {
		r.Notify(err)
	}
}

// Next waits for the next message. It loses none when ctx ends.
func (r *Reader) Next(ctx context.Context) (Message, error) {
	for {
		m, ok, err := r.Poll(ctx)
		if ok || err != nil {
			return m, err
		}
	}
}

// Poll is Next, but reports false after a short silence.
func (r *Reader) Poll(ctx context.Context) (Message, bool, error) {
	if err := ctx.Err(); err != nil {
		return Message{}, false, err
	}
	if r.messages == nil {
		return Message{}, false, r.Open(ctx)
	}
	wait, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	received, err := r.messages.Next(jetstream.NextContext(wait))
	if err != nil {
		if ctx.Err() == nil && (wait.Err() == nil || !r.healthy(ctx)) {
			r.drop()
		}
		return Message{}, false, ctx.Err()
	}
	metadata, err := received.Metadata()
	if err != nil || metadata.Sequence.Consumer != r.delivered+1 {
		r.drop()                     // a delivery was lost on its way
		return Message{}, false, nil //nolint:nilerr // the next consumer delivers it again
	}
	r.delivered, r.ignored = r.delivered+1, 0
	r.next, r.pending = metadata.Sequence.Stream+1, metadata.NumPending
	return Message{Subject: received.Subject(), Header: received.Headers(), Data: received.Data(), Sequence: metadata.Sequence.Stream}, true, nil
}

// healthy reports whether a silence means that there is nothing to deliver.
func (r *Reader) healthy(ctx context.Context) bool {
	conn := r.JetStream.Conn()
	if !conn.IsConnected() || conn.Stats().Reconnects != r.reconnect {
		return false
	}
	wait, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	info, err := r.consumer.Info(wait)
	if errors.Is(err, context.DeadlineExceeded) {
		// On a slow link the answer queues behind messages, and so does a ping's.
		// Where only the ping is answered, the consumer was on a node that is lost.
		wait, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if conn.FlushWithContext(wait) == nil {
			r.ignored++
		}
		return r.ignored < 2
	} else if err != nil {
		return false
	}
	r.pending, r.ignored = info.NumPending+info.Delivered.Consumer-r.delivered, 0
	return true
}

// Drain calls each with the messages that are stored by now and not yet read.
func (r *Reader) Drain(ctx context.Context, each func(Message) error) error {
	r.drop()
	if err := r.Open(ctx); err != nil {
		return err
	}
	for last := r.last; r.pending > 0 && r.next <= last; {
		m, ok, err := r.Poll(ctx)
		if ok {
			err = each(m)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Replaced reports whether sequences now count in another stream than Start saw.
func (r *Reader) Replaced() bool { return r.replaced }

func (r *Reader) drop() {
	if r.messages != nil {
		r.messages.Stop()
		r.messages = nil
	}
}

// Close stops deliveries. The broker removes the consumer by itself.
func (r *Reader) Close() { r.drop() }

// FromFirst is a Start that reads everything stored.
func FromFirst(context.Context, jetstream.Stream) (uint64, error) { return 1, nil }

// FromNow is a Start that reads only what is stored later.
func FromNow(_ context.Context, stream jetstream.Stream) (uint64, error) {
	return stream.CachedInfo().State.LastSeq + 1, nil
}

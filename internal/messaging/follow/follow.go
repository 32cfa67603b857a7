// Package follow reads a stream in order, each message once, through outages.
//
// The library's ordered consumer does not notice a stream that was made again,
// and is slow to notice a lost cluster node. A Reader keeps its own position
// instead, and makes a new consumer whenever it is in doubt.
package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/jsretry"
)

const (
	// A Reader holds at most pullBytes more than the broker's largest message. Many
	// share one connection, which the broker drops if it falls 64 MiB behind.
	pullMessages = 2000
	pullBytes    = 256 << 10
	heartbeat    = 750 * time.Millisecond
	// pollWait is long enough to miss two heartbeats, which shows a lost consumer.
	pollWait = 2 * time.Second
	// muteConsumers is how many in a row must be lost unheard to show a lasting fault.
	muteConsumers = 2
)

var (
	errSkipped = errors.New("a delivery went missing")
	errMute    = errors.New("the broker makes consumers, but delivers nothing to them: check its limits on pull requests, and the permission to subscribe to _INBOX.>")
)

// Message is a stored message.
type Message struct {
	Subject string
	Header  nats.Header
	Data    []byte
	Seq     uint64
	Stored  time.Time
	// Pending counts the later messages that were stored when this one was sent.
	Pending uint64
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
	// At is the last message read.
	At Bookmark
	// Start, if set, picks the first sequence to read, and a stream that is made
	// later, or made again, is read from its beginning. Without Start, reading goes
	// on after At, and fails with ErrReplaced unless the stream is still the same.
	Start func(context.Context, jetstream.Stream) (uint64, error)
	// Retry, if set, repeats the request for a consumer, in place of jsretry.
	Retry func(ctx context.Context, attempt func(context.Context) error) error
	// Notify, if set, is told why a wait goes on, and of messages that are gone.
	Notify func(error)

	missed    time.Time // when the stream was first found absent
	replaced  bool
	messages  jetstream.MessagesContext
	lost      chan nats.Status
	consumer  jetstream.Consumer
	delivered uint64 // how many messages that consumer has handed over
	last      uint64 // the stream's last sequence when it was made
	mute      int    // how many consumers in a row have sent no message or heartbeat
	trouble   atomic.Pointer[error]
}

// Trouble returns why the stream is not being read, or nil. Any goroutine may call it.
func (r *Reader) Trouble() error {
	if err := r.trouble.Load(); err != nil {
		return *err
	}
	return nil
}

// Open waits for the stream and fixes the position that reading starts from.
func (r *Reader) Open(ctx context.Context) error {
	attempt := func(ctx context.Context) error {
		err := r.subscribe(ctx)
		if err == nil && r.mute >= muteConsumers {
			r.trouble.Store(&errMute)
		} else {
			r.trouble.Store(&err)
		}
		return err
	}
	switch {
	case r.Retry != nil:
		return r.Retry(ctx, attempt)
	case r.At.Created.IsZero():
		return jsretry.First(ctx, r.JetStream.Conn(), r.Notify, attempt)
	}
	return jsretry.Do(ctx, r.JetStream.Conn(), r.Notify, attempt)
}

func (r *Reader) subscribe(ctx context.Context) (err error) {
	if r.Start != nil && r.At.Created.IsZero() {
		err = r.start(ctx)
	}
	if err == nil {
		err = r.createConsumer(ctx)
	}
	if r.Start != nil && errors.Is(err, jetstream.ErrStreamNotFound) {
		if r.missed.IsZero() {
			r.missed = time.Now()
		}
		return jsretry.NoStream(r.Stream)
	} else if err != nil {
		return err
	}
	conn := r.JetStream.Conn()
	// The consumer is given the broker's max_request_batch, and refuses larger requests.
	batch := min(pullMessages, cmp.Or(max(r.consumer.CachedInfo().Config.MaxRequestBatch, 0), pullMessages))
	messages, err := r.consumer.Messages(
		jetstream.PullMaxMessagesWithBytesLimit(batch, pullBytes+int(conn.MaxPayload())),
		jetstream.PullHeartbeat(heartbeat), jetstream.PullExpiry(10*time.Second))
	if err != nil {
		return err
	}
	// The last delivery may be lost with the connection, and no later one would show that.
	r.messages, r.delivered, r.lost = messages, 0, conn.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	go func(lost <-chan nats.Status) {
		<-lost
		messages.Stop()
	}(r.lost)
	return nil
}

func (r *Reader) start(ctx context.Context) error {
	stream, err := jsretry.Stream(ctx, r.JetStream, r.Stream)
	if err != nil {
		return err
	}
	info, first := stream.CachedInfo(), uint64(1)
	// A broker that is shutting down also denies having the stream, so go by its age.
	if r.missed.IsZero() || info.TimeStamp.Sub(info.Created) >= time.Since(r.missed)+time.Second {
		if first, err = r.Start(ctx, stream); err != nil {
			return err
		}
	}
	r.At = Bookmark{Created: info.Created, Seq: max(first, info.State.FirstSeq, 1) - 1}
	if r.At.Seq == info.State.LastSeq && info.State.Msgs > 0 {
		r.At.Stored = info.State.LastTime.UnixNano()
	}
	return nil
}

func (r *Reader) createConsumer(ctx context.Context) error {
	consumer, err := r.JetStream.CreateConsumer(ctx, r.Stream, r.consumerConfig())
	if r.consumer != nil && errors.Is(err, jetstream.ErrMaximumConsumersLimit) {
		// The place may be held by this reader's last consumer, until that expires.
		return fmt.Errorf("%w; %w", err, jsretry.ErrAgain)
	} else if err != nil {
		return err
	}
	r.consumer = consumer
	// A consumer dies with its stream, so a check made now holds for all its messages.
	if err = r.check(ctx); err != nil {
		r.deleteConsumer()
	}
	return err
}

func (r *Reader) deleteConsumer() {
	if r.JetStream.Conn().IsConnected() {
		ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
		defer cancel()
		_ = r.JetStream.DeleteConsumer(ctx, r.Stream, r.consumer.CachedInfo().Name) // It also expires.
	}
}

func (r *Reader) consumerConfig() jetstream.ConsumerConfig {
	config := jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: r.At.Seq + 1, HeadersOnly: r.HeadersOnly,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	}
	if len(r.Filters) == 1 {
		config.FilterSubject = r.Filters[0]
	} else if !strings.HasPrefix(r.JetStream.Conn().ConnectedServerVersion(), "2.9.") {
		config.FilterSubjects = r.Filters
	}
	return config
}

func (r *Reader) check(ctx context.Context) error {
	stream, err := jsretry.Stream(ctx, r.JetStream, r.Stream)
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	switch replaced, err := r.At.Replaced(ctx, stream); {
	case err != nil:
		return err
	case replaced && r.Start == nil:
		return fmt.Errorf("%w: %s no longer has sequence %d", ErrReplaced, r.Stream, r.At.Seq)
	case replaced:
		r.notify(fmt.Errorf("stream %s was made again, or lost its end: reading it from the beginning", r.Stream))
		r.At, r.replaced = Bookmark{Created: info.Created}, true
		return jsretry.ErrAgain
	case r.Start != nil && r.At.Seq+1 < info.State.FirstSeq:
		r.notify(fmt.Errorf("stream %s dropped messages %d to %d before they were read", r.Stream, r.At.Seq+1, info.State.FirstSeq-1))
		r.At = Bookmark{Seq: info.State.FirstSeq - 1}
	}
	r.At.Created, r.last = info.Created, info.State.LastSeq
	return nil
}

func (r *Reader) notify(err error) {
	if r.Notify != nil {
		r.Notify(err)
	}
}

// Next waits for the next message. It loses none when ctx ends.
func (r *Reader) Next(ctx context.Context) (m Message, err error) {
	for ok := false; ; {
		if r.mute > 0 {
			// Only a wait that runs out shows that heartbeats come.
			m, ok, err = r.Poll(ctx)
		} else {
			m, ok, err = r.await(ctx, ctx)
		}
		if ok || err != nil {
			return m, err
		}
	}
}

// Poll is Next, but reports false after a short silence.
func (r *Reader) Poll(ctx context.Context) (Message, bool, error) {
	wait, cancel := context.WithTimeout(ctx, pollWait)
	defer cancel()
	return r.await(ctx, wait)
}

// Ready returns the next message if it comes within a moment.
func (r *Reader) Ready() (Message, bool) {
	if r.messages == nil {
		return Message{}, false
	}
	m, err := r.receive(jetstream.NextMaxWait(time.Millisecond))
	if err != nil && !errors.Is(err, nats.ErrTimeout) {
		r.Close()
	}
	return m, err == nil
}

func (r *Reader) await(ctx, wait context.Context) (Message, bool, error) {
	if err := ctx.Err(); err != nil {
		return Message{}, false, err
	} else if r.messages == nil {
		return Message{}, false, r.Open(ctx)
	}
	m, err := r.receive(jetstream.NextContext(wait))
	if conn := r.JetStream.Conn(); errors.Is(err, jetstream.ErrNoHeartbeat) && conn.IsConnected() {
		// On a slow link a message may still be on its way. A ping's answer follows it.
		ping, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		_ = conn.FlushWithContext(ping)
		if m, err = r.receive(jetstream.NextMaxWait(10 * time.Millisecond)); err != nil {
			if r.mute++; r.mute == muteConsumers {
				r.notify(errMute)
			}
		}
	}
	if err != nil && !errors.Is(err, wait.Err()) {
		r.Close()
	} else if r.mute > 0 && ctx.Err() == nil {
		r.mute = 0
		r.trouble.Store(nil)
	}
	if err == nil {
		return m, true, nil
	}
	return Message{}, false, ctx.Err()
}

func (r *Reader) receive(wait jetstream.NextOpt) (Message, error) {
	received, err := r.messages.Next(wait)
	if err != nil {
		return Message{}, err
	}
	meta, err := received.Metadata()
	if err != nil || meta.Sequence.Consumer != r.delivered+1 || meta.Sequence.Stream <= r.At.Seq {
		return Message{}, errSkipped
	}
	r.delivered, r.At.Seq, r.At.Stored = meta.Sequence.Consumer, meta.Sequence.Stream, meta.Timestamp.UnixNano()
	return Message{received.Subject(), received.Headers(), received.Data(), r.At.Seq, meta.Timestamp, meta.NumPending}, nil
}

// Drain calls each with the messages that are stored by now and not yet read.
func (r *Reader) Drain(ctx context.Context, each func(Message) error) error {
	r.Close()
	if err := r.Open(ctx); err != nil {
		return err
	}
	for last, pending := r.last, r.consumer.CachedInfo().NumPending; pending > 0 && r.At.Seq < last; {
		m, ok, err := r.Poll(ctx)
		if ok {
			pending, err = m.Pending, each(m)
		} else if err == nil && r.messages != nil {
			// Retention may have taken what was pending.
			if info, err := r.consumer.Info(ctx); err == nil {
				pending = info.NumPending + info.Delivered.Consumer - r.delivered
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Replaced reports whether sequences now count in another stream than Start saw.
func (r *Reader) Replaced() bool { return r.replaced }

// Close frees the broker's consumer. A later read would make a new one.
func (r *Reader) Close() {
	if r.messages == nil {
		return
	}
	r.messages.Stop()
	r.JetStream.Conn().RemoveStatusListener(r.lost)
	r.messages = nil
	r.deleteConsumer()
}

// FromFirst is a Start that reads everything stored.
func FromFirst(context.Context, jetstream.Stream) (uint64, error) { return 1, nil }

// FromNow is a Start that reads only what is stored later.
func FromNow(_ context.Context, stream jetstream.Stream) (uint64, error) {
	return stream.CachedInfo().State.LastSeq + 1, nil
}

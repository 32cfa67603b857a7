package journal

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

const (
	// A Tail holds at most pullBytes more than the broker's largest message. Many
	// share one connection, which the broker drops if it falls 64 MiB behind.
	pullMessages = 2000
	pullBytes    = 256 << 10
	heartbeat    = 750 * time.Millisecond
)

var errSkipped = errors.New("a delivery went missing")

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

// Tail reads a stream in order, through any outage. Unlike the client library's
// ordered consumer, it lets its user check the stream at each resumption, and it
// notices a lost cluster node within two seconds. Set its fields, then call Next.
type Tail struct {
	JS     jetstream.JetStream
	Log    zerolog.Logger
	Stream string
	// Subjects filters the stream. More than one needs nats-server 2.10.
	Subjects    []string
	HeadersOnly bool
	// After is the sequence of the last message read.
	After uint64
	// Check, if set, can veto each resumption with ErrReplaced.
	Check func(context.Context) error

	consumer  string
	messages  jetstream.MessagesContext
	delivered uint64
}

// Next waits for the next message.
func (t *Tail) Next(ctx context.Context) (Message, error) {
	for ctx.Err() == nil {
		if t.messages == nil {
			if err := Insist(ctx, t.JS.Conn(), t.Log, "read stream "+t.Stream, t.resume); err != nil {
				return Message{}, err
			}
		}
		message, err := t.receive(jetstream.NextContext(ctx))
		if err == nil {
			return message, nil
		}
		if ctx.Err() == nil {
			t.Log.Debug().Err(err).Str("stream", t.Stream).Msg("reading was interrupted")
		}
		t.Close()
	}
	return Message{}, ctx.Err()
}

// Ready returns the next message if it comes within a moment.
func (t *Tail) Ready() (Message, bool) {
	if t.messages == nil {
		return Message{}, false
	}
	message, err := t.receive(jetstream.NextMaxWait(time.Millisecond))
	if err != nil && !errors.Is(err, nats.ErrTimeout) {
		t.Close()
	}
	return message, err == nil
}

func (t *Tail) receive(wait jetstream.NextOpt) (Message, error) {
	received, err := t.messages.Next(wait)
	if err != nil {
		return Message{}, err
	}
	meta, err := received.Metadata()
	if err != nil {
		return Message{}, err
	}
	if meta.Sequence.Consumer != t.delivered+1 || meta.Sequence.Stream <= t.After {
		return Message{}, errSkipped
	}
	t.delivered, t.After = meta.Sequence.Consumer, meta.Sequence.Stream
	return Message{received.Subject(), received.Headers(), received.Data(), t.After, meta.Timestamp, meta.NumPending}, nil
}

func (t *Tail) resume(ctx context.Context) error {
	config := jetstream.ConsumerConfig{
		Name: "spikelink-" + rand.Text(), DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: t.After + 1,
		AckPolicy: jetstream.AckNonePolicy, HeadersOnly: t.HeadersOnly,
		MemoryStorage: true, Replicas: 1, InactiveThreshold: 30 * time.Second,
	}
	if len(t.Subjects) == 1 {
		config.FilterSubject = t.Subjects[0]
	} else {
		config.FilterSubjects = t.Subjects
	}
	consumer, err := t.JS.CreateConsumer(ctx, t.Stream, config)
	if err != nil {
		return err
	}
	// A consumer dies with its stream, so a check made now holds for all its messages.
	if t.Check != nil {
		if err := t.Check(ctx); err != nil {
			return err
		}
	}
	t.consumer, t.delivered = config.Name, 0
	t.messages, err = consumer.Messages(
		jetstream.PullMaxMessagesWithBytesLimit(pullMessages, pullBytes+int(t.JS.Conn().MaxPayload())),
		jetstream.PullHeartbeat(heartbeat), jetstream.PullExpiry(10*time.Second))
	return err
}

// Close frees the broker's consumer. A later Next would make a new one.
func (t *Tail) Close() {
	if t.messages == nil {
		return
	}
	t.messages.Stop()
	t.messages = nil
	if t.JS.Conn().IsConnected() {
		ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
		defer cancel()
		_ = t.JS.DeleteConsumer(ctx, t.Stream, t.consumer) // It also expires.
	}
}

// Entry is what one Append wrote, joined again.
type Entry struct {
	Header
	Data []byte
	// Seq is the stream sequence of its last part.
	Seq uint64
}

// SendEntries sends each entry that has all its parts, until ctx ends or reading
// fails. It then closes the tail.
func (t *Tail) SendEntries(ctx context.Context, entries chan<- Entry) error {
	defer t.Close()
	var entry Entry
	for {
		message, err := t.Next(ctx)
		if err != nil {
			return err
		}
		if entry.Add(message) {
			select {
			case entries <- entry:
			case <-ctx.Done():
			}
		}
	}
}

// Add takes the next message of a subject, and reports whether e is now whole.
func (e *Entry) Add(message Message) bool {
	header, ok := ParseHeader(message.Header)
	switch {
	case ok && header.Part == 1:
		*e = Entry{header, message.Data, message.Seq}
	case ok && header.Part == e.Part+1 && header.Origin == e.Origin && header.Digest == e.Digest:
		*e = Entry{header, append(e.Data, message.Data...), message.Seq}
	default:
		*e = Entry{}
		return false
	}
	return e.Complete()
}

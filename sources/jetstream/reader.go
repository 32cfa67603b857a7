package jetstream

import (
	"context"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

const (
	batchMessages = 256
	batchBytes    = 1 << 20
	// A recording whose first stored message comes this long after a hole was
	// found cannot have begun in the hole.
	holeReach = 10 * time.Minute
)

// Loss says whether a rig's input may be missing just before a message.
type Loss int

const (
	// NoLoss means that the message follows the rig's previous one.
	NoLoss Loss = iota
	// OldLoss can only matter to a recording that was already open.
	OldLoss
	// RecentLoss can also have taken the start of the next recording.
	RecentLoss
)

// Message is one message of a rig.
type Message struct {
	follow.Message
	At   journal.Position
	Loss Loss
}

// Reader reads one rig. It is not safe for concurrent use.
type Reader struct {
	stream *Stream
	rig    string
	reader *follow.Reader
	// at is the rig's last message that Next has returned.
	at journal.Position
}

// Read returns a reader of the rig's messages after a position.
func (s *Stream) Read(rig string, after journal.Position) *Reader {
	s.index.addReaders(rig, 1)
	reader := journal.NewReader(s.js, s.log, wire.SpikesStream, s.bookmark(after), wire.SpikesSubject(rig, ""), wire.SpikesSubject(rig, ">"))
	s.readers.Store(reader, nil)
	return &Reader{stream: s, rig: rig, reader: reader, at: after}
}

// Close frees the reader.
func (r *Reader) Close() {
	r.reader.Close()
	r.stream.readers.Delete(r.reader)
	r.stream.index.addReaders(r.rig, -1)
}

// Next waits for a message, and returns it with those that are at hand.
func (r *Reader) Next(ctx context.Context) ([]Message, error) {
	batch, err := r.receive(ctx)
	if err != nil {
		return nil, err
	}
	// Retention removes the oldest first, so one message that is still there
	// vouches for all later ones that were delivered by then.
	vouched := false
	for i := range batch {
		if batch[i].Loss, err = r.lossBefore(ctx, batch[i], &vouched); err != nil {
			return nil, err
		}
		r.at = batch[i].At
	}
	return batch, nil
}

func (r *Reader) receive(ctx context.Context) (batch []Message, err error) {
	for size := 0; len(batch) < batchMessages && size < batchBytes; {
		var message follow.Message
		ready := true
		if len(batch) == 0 {
			message, err = r.reader.Next(ctx)
		} else {
			message, ready = r.reader.Ready()
		}
		if err != nil || !ready {
			break
		}
		if rig, _, _ := wire.ParseSpikesSubject(message.Subject); rig == r.rig {
			batch = append(batch, Message{Message: message, At: r.stream.position(message)})
			size += len(message.Data)
		}
		if message.Pending == 0 && len(batch) > 0 {
			// Without a filter, the count included the messages of other rigs.
			batch[len(batch)-1].Pending = 0
			break
		}
	}
	return batch, err
}

// LossBetween judges a message as a reader that began after a position would.
func (s *Stream) LossBetween(ctx context.Context, rig string, after journal.Position, next Message) (Loss, error) {
	return (&Reader{stream: s, rig: rig, at: after}).lossBefore(ctx, next, new(false))
}

// lossBefore judges a jump in the sequence, which mostly just passes over the
// messages of other rigs.
func (r *Reader) lossBefore(ctx context.Context, next Message, vouched *bool) (Loss, error) {
	jump := span{r.at.Seq, next.Seq}
	if jump.empty() {
		return NoLoss, nil
	}
	if err := r.stream.index.await(ctx, next.Seq); err != nil {
		return NoLoss, err
	}
	silent, holeFound := r.stream.index.about(r.rig, jump)
	if !silent && !*vouched {
		var err error
		if *vouched, err = r.previousIsStored(ctx); err != nil || !*vouched {
			return RecentLoss, err
		}
	}
	switch {
	case holeFound.IsZero():
		return NoLoss, nil
	case next.Stored.After(holeFound.Add(holeReach)):
		return OldLoss, nil
	}
	return RecentLoss, nil
}

func (r *Reader) previousIsStored(ctx context.Context) (found bool, err error) {
	err = journal.Retry(ctx, r.stream.js.Conn(), r.stream.log, "check the spike stream's retention", func(ctx context.Context) error {
		stream, err := r.stream.current(ctx)
		if err != nil {
			return err
		}
		if state := stream.CachedInfo().State; state.NumDeleted == 0 {
			found = state.FirstSeq <= r.at.Seq+1
			return nil
		}
		stored, err := r.stream.bookmark(r.at).Find(ctx, stream)
		found = stored != 0
		return err
	})
	return found, err
}

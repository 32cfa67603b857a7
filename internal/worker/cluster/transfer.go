package cluster

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/wire"
)

const (
	// maxChunksInFlight keeps an upload from delaying leases and updates, which
	// share its connection. The library alone would send half a gigabyte ahead.
	maxChunksInFlight = 32
	stallTimeout      = 5 * time.Second
	// abandonedAfter is how long an upload can have sent nothing and still be live.
	abandonedAfter = 10 * time.Minute
)

var errStalled = errors.New("the transfer has stalled")

func (c *Cluster) chunkSize() uint32 {
	return uint32(min(128<<10, wire.BodyLimit(c.js.Conn().MaxPayload())))
}

// pacedReader gives the object store whole chunks, no faster than they are stored.
type pacedReader struct {
	ctx    context.Context
	source io.Reader
	stream jetstream.Stream
	// sent is the least sequence that the stream has when every chunk is in.
	sent uint64
}

func (r *pacedReader) Read(chunk []byte) (n int, err error) {
	for started := time.Now(); r.sent >= r.stream.CachedInfo().State.LastSeq+maxChunksInFlight; time.Sleep(2 * time.Millisecond) {
		if time.Since(started) > stallTimeout {
			return 0, errStalled
		}
		if _, err := r.stream.Info(r.ctx); err != nil {
			return 0, err
		}
	}
	r.sent++
	for n < len(chunk) && err == nil {
		var more int
		more, err = r.source.Read(chunk[n:])
		n += more
	}
	return n, err
}

// stallReader ends a download whose chunks have stopped coming, which the
// library shows by reading nothing after some seconds, again and again.
type stallReader struct{ source io.Reader }

func (r stallReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	if n == 0 && err == nil && len(p) > 0 {
		return 0, errStalled
	}
	return n, err
}

func (c *Cluster) sweepNowAndThen(ctx context.Context, store jetstream.ObjectStore, stream jetstream.Stream) {
	now := time.Now()
	if due := c.nextSweep.Load(); now.Unix() < due || !c.nextSweep.CompareAndSwap(due, now.Add(abandonedAfter).Unix()) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	if err := sweep(ctx, store, stream, abandonedAfter); err != nil {
		c.log.Debug().Err(err).Msg("abandoned uploads were not removed")
	}
}

// sweep removes the chunks of uploads that were cut short at least age ago.
func sweep(ctx context.Context, store jetstream.ObjectStore, stream jetstream.Stream, age time.Duration) error {
	const chunks = "$O." + Bucket + ".C."
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(chunks+">"))
	if err != nil {
		return err
	}
	objects, err := store.List(ctx)
	if err != nil {
		return err
	}
	for _, object := range objects {
		delete(info.State.Subjects, chunks+object.NUID)
	}
	for subject := range info.State.Subjects {
		last, err := stream.GetLastMsgForSubject(ctx, subject)
		if err == nil && info.State.LastTime.Sub(last.Time) >= age {
			err = stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

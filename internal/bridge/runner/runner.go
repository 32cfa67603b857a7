// Package bridge carries spikes from a live source to the broker. A source
// decodes its protocol into a Feed, which cuts the spikes into recordings. They
// then wait in a queue, so that a slow or absent broker never holds up the rig.
package bridge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

const (
	// DefaultBuffer is the default of Options.Buffer. A spike takes 12 bytes.
	DefaultBuffer = 20_000_000
	// batchEvery is how long spikes are gathered into one message.
	batchEvery = 50 * time.Millisecond
	// patience is how long a bridge that was told to stop waits for a silent broker.
	patience   = 10 * time.Second
	maxStreams = 128
)

// Options are the flags that all protocols share.
type Options struct {
	Rig, Probe string
	// Recording names the first recording. Later ones add -2, -3 and so on.
	Recording string
	// Buffer is the most spikes that wait for the broker.
	Buffer int
	// Pause makes a full buffer hold up the source, where it would drop spikes.
	Pause bool
}

// Validate reports every impossible value.
func (o Options) Validate() error {
	problems := []error{wire.CheckRig(o.Rig), wire.CheckRecording(o.Recording)}
	if o.Probe != "" {
		problems = append(problems, wire.CheckProbe(o.Probe))
		if o.Recording == "" {
			problems = append(problems, errors.New("--probe needs --recording, with the same name for all of the rig's probes"))
		}
	}
	if o.Buffer < 1 {
		problems = append(problems, fmt.Errorf("buffer is %d: it must be at least 1 spike", o.Buffer))
	}
	return errors.Join(problems...)
}

// Source reads a protocol into b, from one goroutine, until its input or ctx ends.
type Source func(ctx context.Context, b *Bridge) error

// Publish returns when a rig's batch is stored.
type Publish func(ctx context.Context, rig string, batch message.Batch) error

// Connect waits for the broker. The source is already being read meanwhile.
type Connect func(ctx context.Context) (Publish, error)

// Bridge is what a source writes to.
type Bridge struct {
	Log zerolog.Logger

	options  Options
	queue    *queue
	problems *tally
	feeds    map[string]*Feed
}

// Run reads source until it returns, ends its recordings, and returns when the
// broker has them. The end of ctx is a request to stop, not an error.
func Run(ctx context.Context, o Options, source Source, connect Connect, log zerolog.Logger) error {
	if o.Recording == "" {
		o.Recording = time.Now().Format("2006-01-02_15-04-05")
	}
	b := &Bridge{Log: log, options: o, queue: newQueue(o.Buffer, o.Pause), problems: &tally{log: log}, feeds: map[string]*Feed{}}
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	defer context.AfterFunc(reading, b.queue.lift)()
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()

	var group errgroup.Group
	group.Go(func() error {
		defer stopSending()
		defer stopReading()
		return b.send(sending, connect)
	})
	group.Go(func() error {
		b.problems.remind(sending)
		return nil
	})
	readErr := source(reading, b)
	if reading.Err() != nil {
		readErr = nil
	}
	for _, feed := range b.feeds {
		feed.End()
	}
	b.queue.close()
	b.awaitDelivery(ctx, sending)
	stopSending()
	return errors.Join(readErr, b.conclude(group.Wait()))
}

// send publishes the queue, in order, until it is closed and empty.
func (b *Bridge) send(ctx context.Context, connect Connect) error {
	publish, err := connect(ctx)
	if err != nil {
		return err
	}
	tick := time.NewTicker(batchEvery)
	defer tick.Stop()
	for last := false; !last; {
		select {
		case <-tick.C:
		case <-b.queue.closed:
			last = true
		case <-ctx.Done():
			return ctx.Err()
		}
		for _, p := range b.queue.take() {
			if err := publish(ctx, p.rig, p.Batch); err != nil {
				return err
			}
			b.queue.delivered(p)
		}
	}
	return nil
}

// awaitDelivery waits for sending to end. Once stop has ended, it waits only
// while the broker makes progress.
func (b *Bridge) awaitDelivery(stop, sending context.Context) {
	if sent, waiting := b.queue.counts(); sent+waiting == 0 {
		return
	}
	select {
	case <-sending.Done():
		return
	case <-stop.Done():
	}
	b.Log.Info().Msg("stopping once the broker has the end of the recording; a second Ctrl-C stops at once")
	for {
		before, _ := b.queue.counts()
		select {
		case <-sending.Done():
			return
		case <-time.After(patience):
		}
		if sent, _ := b.queue.counts(); sent == before {
			return
		}
	}
}

// conclude logs the totals, and explains a failure to send.
func (b *Bridge) conclude(sendErr error) error {
	b.problems.flush()
	sent, waiting := b.queue.counts()
	if sent > 0 {
		b.Log.Info().Int("spikes", sent).Msg("published")
	}
	if errors.Is(sendErr, context.Canceled) {
		if sent+waiting == 0 {
			return nil
		}
		sendErr = errors.New("stopped while the broker was out of reach")
	}
	if sendErr != nil && waiting > 0 {
		return fmt.Errorf("%w: %d spikes were not published", sendErr, waiting)
	}
	return sendErr
}

// Feed returns the feed of one of the source's clocks. The first goes to the
// rig. Spikes on different clocks cannot be paired, so each further one goes to
// a rig of its own, named <rig>-<stream>.
func (b *Bridge) Feed(stream string) (*Feed, error) {
	if feed, ok := b.feeds[stream]; ok {
		return feed, nil
	}
	rig := b.options.Rig
	if len(b.feeds) > 0 {
		rig = b.unusedRig(rig + "-" + strings.Map(rigLetter, stream))
		if len(b.feeds) == maxStreams {
			return nil, fmt.Errorf("more than %d streams", maxStreams)
		} else if err := wire.CheckRig(rig); err != nil {
			return nil, err
		}
		b.Log.Warn().Str("stream", stream).Str("rig", rig).Msg("this stream is not paired with the first, so it goes to a rig of its own")
	}
	b.feeds[stream] = newFeed(b, rig, stream)
	return b.feeds[stream], nil
}

func (b *Bridge) unusedRig(rig string) string {
	for _, feed := range b.feeds {
		if feed.rig == rig {
			return b.unusedRig(rig + "_")
		}
	}
	return rig
}

func rigLetter(r rune) rune {
	if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' {
		return r
	}
	return '_'
}

// Report counts n cases of a problem, and logs the first at once and the total
// from time to time. The cause, which may be nil, describes the latest case.
func (b *Bridge) Report(problem string, n int, cause error) { b.problems.add(problem, n, cause) }

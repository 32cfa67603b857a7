// Package runner carries a live source's spikes to the broker. They wait in a
// queue, so that a slow or absent broker never holds up the rig.
package runner

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

const (
	// DefaultBuffer is the default of Options.Buffer. A spike takes 12 bytes.
	DefaultBuffer = 20_000_000
	// batchEvery is how long spikes are gathered into one message.
	batchEvery = 50 * time.Millisecond
	// patience is how long a bridge that was told to stop waits for a silent broker.
	patience                 = 10 * time.Second
	firstAdvice, adviseEvery = 3 * time.Second, 30 * time.Second
	// maxStreams allows for a plate of 384 wells.
	maxStreams = 512
)

// Options are the flags that all protocols share.
type Options struct {
	Rig, Probe string
	// Recording names the first recording. Later ones add -2, -3 and so on.
	Recording string
	// Buffer is the most spikes that wait for the broker.
	Buffer int
	// Pause and Advice are the protocol's.
	Pause  bool
	Advice string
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

// Publish returns when a rig's batch is stored.
type Publish func(ctx context.Context, rig string, batch message.Batch) error

// Connect waits for the broker. The source is already being read meanwhile.
type Connect func(ctx context.Context) (Publish, error)

// sink implements bridge.Sink.
type sink struct {
	*tally
	options Options
	queue   *queue
	feeds   map[string]*feed
}

// Run reads source until it returns, ends its recordings, and returns when the
// broker has them. The end of ctx is a request to stop, not an error.
func Run(ctx context.Context, o Options, source bridge.Source, connect Connect, log zerolog.Logger) error {
	if o.Recording == "" {
		o.Recording = time.Now().Format("2006-01-02_15-04-05")
	}
	s := &sink{options: o, queue: newQueue(o.Buffer, o.Pause), tally: &tally{log: log}, feeds: map[string]*feed{}}
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	defer context.AfterFunc(reading, s.queue.lift)()
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()

	var group sync.WaitGroup
	var sendErr error
	group.Go(func() {
		defer stopSending()
		defer stopReading()
		sendErr = s.send(sending, connect)
	})
	group.Go(func() { s.remind(sending) })
	group.Go(func() { s.advise(reading) })
	readErr := source(reading, s)
	if reading.Err() != nil {
		readErr = nil
	}
	s.End("")
	s.queue.close()
	s.awaitDelivery(ctx, sending)
	stopSending()
	group.Wait()
	return errors.Join(readErr, s.conclude(sendErr))
}

// advise says what to check, until the first spike comes.
func (s *sink) advise(ctx context.Context) {
	for wait := firstAdvice; ; wait = adviseEvery {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if sent, waiting := s.queue.counts(); sent+waiting > 0 {
			return
		}
		s.log.Warn().Msg("waiting for the first spike: " + s.options.Advice)
	}
}

// send publishes the queue, in order, until it is closed and empty.
func (s *sink) send(ctx context.Context, connect Connect) error {
	publish, err := connect(ctx)
	if err != nil {
		return err
	}
	tick := time.NewTicker(batchEvery)
	defer tick.Stop()
	for last := false; !last; {
		select {
		case <-tick.C:
		case <-s.queue.closed:
			last = true
		case <-ctx.Done():
			return ctx.Err()
		}
		for _, p := range s.queue.take() {
			if err := publish(ctx, p.rig, p.Batch); err != nil {
				return err
			}
			s.queue.delivered(p)
		}
	}
	return nil
}

// awaitDelivery waits for sending to end. Once stop has ended, it waits only
// while the broker makes progress.
func (s *sink) awaitDelivery(stop, sending context.Context) {
	if !s.queue.used {
		return
	}
	select {
	case <-sending.Done():
		return
	case <-stop.Done():
	}
	s.log.Info().Msg("stopping once the broker has the end of the recording; a second Ctrl-C stops at once")
	for {
		before, _ := s.queue.counts()
		select {
		case <-sending.Done():
			return
		case <-time.After(patience):
		}
		if sent, _ := s.queue.counts(); sent == before {
			return
		}
	}
}

// conclude logs the totals, and explains a failure to send.
func (s *sink) conclude(sendErr error) error {
	s.flush(true)
	sent, waiting := s.queue.counts()
	if sent > 0 {
		s.log.Info().Int("spikes", sent).Msg("published")
	}
	if errors.Is(sendErr, context.Canceled) {
		if !s.queue.used {
			return nil
		}
		sendErr = errors.New("stopped while the broker was out of reach")
	}
	if sendErr != nil && waiting > 0 {
		return fmt.Errorf("%w: %d spikes were not published", sendErr, waiting)
	}
	return sendErr
}

func (s *sink) Feed(stream string) (bridge.Feed, error) {
	if feed, ok := s.feeds[stream]; ok {
		return feed, nil
	}
	rig := s.options.Rig
	if len(s.feeds) > 0 {
		rig = s.unusedRig(rig + "-" + notInRigName.ReplaceAllString(stream, "_"))
		if len(s.feeds) == maxStreams {
			return nil, fmt.Errorf("more than %d streams", maxStreams)
		} else if err := wire.CheckRig(rig); err != nil {
			return nil, err
		}
		s.log.Warn().Str("stream", stream).Str("rig", rig).Msg("this stream is not paired with the first, so it goes to a rig of its own")
	}
	s.feeds[stream] = &feed{sink: s, rig: rig, stream: stream, base: s.options.Recording}
	s.feeds[stream].finish()
	return s.feeds[stream], nil
}

func (s *sink) unusedRig(rig string) string {
	for _, feed := range s.feeds {
		if feed.rig == rig {
			return s.unusedRig(rig + "_")
		}
	}
	return rig
}

var notInRigName = regexp.MustCompile(`[^a-zA-Z0-9-]`)

func (s *sink) End(reason string) {
	for _, feed := range s.feeds {
		feed.End(reason)
	}
}

func (s *sink) Log() *zerolog.Logger { return &s.log }

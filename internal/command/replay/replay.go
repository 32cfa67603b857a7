// Package replay publishes a recording as a rig would have.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/command/progress"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/once"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// Speed is seconds of recording for each second of replay.
type Speed float64

// Max is as fast as the broker stores, unless that would outrun the worker.
const Max = Speed(math.MaxFloat64)

func (s Speed) String() string {
	if s == Max {
		return "max"
	}
	return strconv.FormatFloat(float64(s), 'g', -1, 64)
}

// Set implements pflag.Value.
func (s *Speed) Set(text string) error {
	value, err := strconv.ParseFloat(strings.TrimSuffix(text, "x"), 64)
	switch {
	case strings.EqualFold(text, "max"):
		*s = Max
	case err == nil && 1e-3 <= value && value <= 1e9:
		*s = Speed(value)
	default:
		return errors.New("it must be max, or a factor from 0.001 up, such as 1 or 10")
	}
	return nil
}

// Type implements pflag.Value.
func (*Speed) Type() string { return "factor" }

// Options are the flags of the replay command.
type Options struct {
	Rig, Probe, Recording string
	Speed                 Speed
}

// Validate refuses names that a message cannot carry.
func (o Options) Validate() error {
	problems := []error{wire.CheckRig(o.Rig), wire.CheckRecording(o.Recording)}
	if o.Probe != "" {
		problems = append(problems, wire.CheckProbe(o.Probe))
	}
	return errors.Join(problems...)
}

// Replay is a recording that has been checked and is ready to publish.
type Replay struct {
	spikes int64
	play   func(context.Context, *session) error
}

type session struct {
	js       jetstream.JetStream
	log      zerolog.Logger
	progress *progress.Meter
	throttle *throttle
}

// Run returns when the broker has stored everything. It shows its progress on
// display if that is a terminal, and else in the log.
func (r *Replay) Run(ctx context.Context, js jetstream.JetStream, display io.Writer, log zerolog.Logger) error {
	if err := connect.EnsureSpikeStream(ctx, js, log); err != nil {
		return fmt.Errorf("find stream %s: %w", wire.SpikesStream, err)
	}
	began := time.Now()
	s := &session{js: js, log: log, throttle: &throttle{js: js, log: log, patience: workerPatience}, progress: progress.New("spikes", r.spikes, display, log)}
	err := r.play(ctx, s)
	sent := s.progress.Finish()
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("stopped after %d of %d spikes", sent, r.spikes)
	} else if err != nil {
		return err
	}
	log.Info().Int64("spikes", sent).Stringer("took", time.Since(began).Round(time.Millisecond)).Msg("replayed")
	return nil
}

// feed sends one rig's messages.
type feed struct {
	*session
	sender *once.Sender
	rig    string
	begun  bool
}

func (s *session) newFeed(rig string) *feed {
	return &feed{session: s, sender: once.NewSender(s.js, connect.Notify(s.log)), rig: rig}
}

func (f *feed) send(ctx context.Context, probe string, batch message.Batch) error {
	return f.throttle.pass(ctx, f.rig, batch, func() (uint64, error) {
		f.begun = true
		err := f.sender.SendBatch(ctx, wire.SpikesSubject(f.rig, probe), batch)
		if err == nil {
			f.progress.Add(batch.Len())
		}
		return f.sender.Last(), err
	})
}

// end closes a recording that was played to its end or, if the broker answers
// soon, one that cause cut short.
func (f *feed) end(ctx context.Context, probe, recording string, cause error) error {
	send := func(ctx context.Context) error {
		return f.sender.SendBatch(ctx, wire.SpikesSubject(f.rig, probe), message.Batch{Recording: recording, End: true})
	}
	if cause == nil {
		return send(ctx)
	}
	if f.begun {
		_ = jsretry.Within(context.WithoutCancel(ctx), 2*time.Second, send)
	}
	return cause
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}

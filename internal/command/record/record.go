// Package record saves a rig's messages to a file.
package record

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/processor"
)

const syncEvery = time.Second

// Options are the flags of the record command.
type Options struct {
	Path, Rig string
	// Recording, if set, keeps only the recordings of this name.
	Recording string
	// All starts from the oldest stored message. Retained does too, and stops at the newest.
	All, Retained bool
	UntilEnd      bool
	Force         bool
}

// Validate reports what can be known before connecting.
func (o Options) Validate() error {
	return errors.Join(wire.CheckRig(o.Rig), checkPath(o.Path, o.Force))
}

var errEnded = errors.New("the recording has ended")

type recorder struct {
	Options
	log    zerolog.Logger
	reader follow.Reader
	file   *recordfile.Writer // nil until the first message
	// settings are the worker's. They and selection are set at the first message.
	settings  processor.Settings
	selection *selection
	// The latest message was stored at latest, by the broker's clock, and read at readAt.
	latest, readAt time.Time

	messages, spikes, rejected int
}

// Run records until ctx ends or the options say to stop, and then completes the
// file. When ctx ends it still saves what the broker has stored by then.
func Run(ctx context.Context, js jetstream.JetStream, o Options, log zerolog.Logger) (err error) {
	r := &recorder{Options: o, log: log}
	r.reader = follow.Reader{
		JetStream: js, Stream: wire.SpikesStream, Start: r.start, Notify: connect.Notify(log),
		Filters: []string{wire.SpikesSubject(o.Rig, ""), wire.SpikesSubject(o.Rig, ">")},
	}
	defer r.reader.Close()
	if err := r.reader.Open(ctx); err != nil {
		return err
	}
	log.Info().Str("rig", o.Rig).Str("file", o.Path).Msg("recording")
	if o.Retained {
		if err = r.drain(ctx); ctx.Err() != nil {
			log.Warn().Msg("stopped before the newest stored message")
		}
	} else {
		err = r.follow(ctx)
	}
	if errors.Is(err, errEnded) || errors.Is(err, context.Canceled) {
		err = nil
	}
	if err == nil && r.selection != nil {
		err = r.selection.flush()
	}
	return errors.Join(err, r.finish())
}

func (r *recorder) start(ctx context.Context, stream jetstream.Stream) (uint64, error) {
	if !r.All && !r.Retained {
		return follow.FromNow(ctx, stream)
	}
	if state := stream.CachedInfo().State; state.FirstSeq > 1 {
		r.log.Warn().Time("oldest", state.FirstTime).Msg("the broker has dropped its oldest spikes, so the first recording may lack its start")
	}
	return follow.FromFirst(ctx, stream)
}

func (r *recorder) follow(ctx context.Context) error {
	for ctx.Err() == nil {
		if err := r.saveFor(ctx, syncEvery); err != nil {
			return err
		}
		if r.file != nil {
			if err := r.file.Sync(); err != nil {
				return err
			}
		}
	}
	return r.catchUp(context.WithoutCancel(ctx))
}

// saveFor saves messages for about the given time.
func (r *recorder) saveFor(ctx context.Context, period time.Duration) error {
	for until := time.Now().Add(period); time.Now().Before(until) && ctx.Err() == nil; {
		m, ok, err := r.reader.Poll(ctx)
		if ok {
			err = r.save(ctx, m)
		} else if err == nil {
			err = r.noticeSilence(ctx)
		}
		if err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	return nil
}

func (r *recorder) drain(ctx context.Context) error {
	return r.reader.Drain(ctx, func(m follow.Message) error { return r.save(ctx, m) })
}

// noticeSilence stands in for a worker's ticks, since none may be running.
func (r *recorder) noticeSilence(ctx context.Context) error {
	if r.selection == nil || !r.UntilEnd {
		return nil
	}
	now := r.latest.Add(time.Since(r.readAt)) // The broker's clock is at least here.
	if deadline, ok := r.selection.splitter.Deadline(); !ok || now.Before(deadline) {
		return nil
	}
	if err := r.drain(ctx); err != nil || r.latest.After(now) {
		return err
	}
	return r.selection.tick(now)
}

// catchUp saves the rest of what is stored, unless the broker stops answering.
func (r *recorder) catchUp(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	const patience = 5 * time.Second
	stalled := time.AfterFunc(patience, cancel)
	defer stalled.Stop()
	err := r.reader.Drain(ctx, func(m follow.Message) error {
		defer stalled.Reset(patience)
		stalled.Stop()
		return r.save(ctx, m)
	})
	if errors.Is(err, context.Canceled) {
		r.log.Warn().Msg("the broker does not answer, so the file may lack the last messages; record --retained gets them later")
	}
	return err
}

func (r *recorder) save(ctx context.Context, stored follow.Message) error {
	rig, probe, problem := wire.ParseSpikesSubject(stored.Subject)
	if rig != r.Rig {
		return nil
	}
	if r.latest, r.readAt = stored.Stored, time.Now(); r.selection == nil {
		r.settings = cluster.Settings(ctx, r.reader.JetStream)
		splitter, err := processor.NewSplitter(r.settings)
		if err != nil {
			return err
		}
		r.selection = &selection{Options: r.Options, splitter: splitter, write: r.write}
	}
	if wire.IsTick(stored.Header) {
		return r.selection.tick(stored.Stored)
	}
	m := recordfile.Message{Probe: probe, Stored: stored.Stored}
	if problem == nil {
		m.Batch, problem = wire.DecodeSpikes(wire.ContentType(stored.Header), stored.Data)
	}
	if problem != nil {
		m.Rejected = problem.Error()
	}
	return r.selection.add(m)
}

func (r *recorder) write(m recordfile.Message) (err error) {
	if r.file == nil {
		if r.file, err = create(r.Options, r.settings); err != nil {
			return err
		}
	}
	if err := r.file.Write(m); err != nil {
		return fmt.Errorf("write %s: %w", r.Path, err)
	}
	r.messages, r.spikes = r.messages+1, r.spikes+m.Len()
	if m.Rejected != "" {
		r.rejected++
	}
	return nil
}

func (r *recorder) finish() error {
	if r.file == nil && r.Retained {
		return fmt.Errorf("the broker retains nothing to record for rig %s: check --rig and --recording", r.Rig)
	} else if r.file == nil {
		r.log.Warn().Str("rig", r.Rig).Msg("nothing arrived, so no file was written")
		return nil
	}
	if err := r.file.Close(); err != nil {
		return fmt.Errorf("write %s: %w", r.Path, err)
	}
	r.log.Info().Str("file", r.Path).Int("spikes", r.spikes).Int("messages", r.messages).Int("rejected", r.rejected).Msg("saved")
	return nil
}

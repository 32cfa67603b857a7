package simulate

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/sources/simulator"
)

const (
	// publishEvery is the wall time between a rig's messages.
	publishEvery = 50 * time.Millisecond
	// endWait bounds the wait for the broker once the rig is told to stop.
	endWait = 2 * time.Second
)

// Pace says how a live rig runs. Its times are on the recording's clock.
type Pace struct {
	// Speed is simulated seconds for each real second.
	Speed float64
	// Duration left zero is endless, and Rewire left zero keeps the wiring fixed.
	Duration, Rewire time.Duration
}

func (p Pace) validate() error {
	switch {
	case !(0.01 <= p.Speed && p.Speed <= 1000):
		return fmt.Errorf("speed is %v: it must be from 0.01 to 1000", p.Speed)
	case p.Duration < 0:
		return fmt.Errorf("duration is %v: it must be positive, or 0 for no end", p.Duration)
	case p.Rewire != 0 && p.Rewire < 100*time.Millisecond:
		return fmt.Errorf("rewire is %v: it must be at least 100ms, or 0 to keep the wiring", p.Rewire)
	}
	return nil
}

// Change is one rewiring of a live rig.
type Change struct {
	At      time.Duration
	Off, On simulator.Connection
}

// Rig publishes a simulated network in real time.
type Rig struct {
	// Recording is new for each rig, because its clock starts again from zero.
	Recording string
	// Wiring is what the network starts with.
	Wiring []simulator.Connection

	network *simulator.Network
	pace    Pace
}

// NewRig returns a rig that has not started.
func NewRig(params simulator.Params, seed uint64, pace Pace) (*Rig, error) {
	network, err := simulator.New(params, seed)
	if err := errors.Join(err, pace.validate()); err != nil {
		return nil, err
	}
	recording := time.Now().Format("sim-20060102-150405-") + strings.ToLower(rand.Text()[:4])
	return &Rig{Recording: recording, Wiring: network.Wiring(), network: network, pace: pace}, nil
}

// Run publishes until the duration is over or ctx ends, and then ends the
// recording. It tells changed of each rewiring before any spike that follows it.
func (r *Rig) Run(ctx context.Context, publisher *client.Publisher, changed func(Change)) error {
	err := r.publish(ctx, publisher, changed)
	if ctx.Err() == nil {
		return err
	}
	// The end is a courtesy here: without it the worker finds the rig idle.
	_ = jsretry.Within(context.WithoutCancel(ctx), endWait, func(ctx context.Context) error { return publisher.End(ctx, r.Recording) })
	return nil
}

func (r *Rig) publish(ctx context.Context, publisher *client.Publisher, changed func(Change)) error {
	start := time.Now()
	for now := time.Duration(0); ; {
		now = r.next(now)
		batch := r.network.Advance(now)
		batch.Recording, batch.End = r.Recording, now == r.pace.Duration
		if !batch.End {
			batch.Watermark = new(int64(now))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Duration(float64(now)/r.pace.Speed) - time.Since(start)):
		}
		if err := publisher.Publish(ctx, batch); err != nil || batch.End {
			return err
		}
		if r.pace.Rewire > 0 && now%r.pace.Rewire == 0 {
			if off, on, ok := r.network.Rewire(); ok {
				changed(Change{now, off, on})
			}
		}
	}
}

// next returns where the message that starts at now ends. Messages break at each
// rewiring, so the spikes are the same at any speed.
func (r *Rig) next(now time.Duration) time.Duration {
	next := now + min(time.Duration(float64(publishEvery)*r.pace.Speed), time.Second)
	if r.pace.Rewire > 0 {
		next = min(next, now.Truncate(r.pace.Rewire)+r.pace.Rewire)
	}
	if r.pace.Duration > 0 {
		next = min(next, r.pace.Duration)
	}
	return next
}

package client

import (
	"context"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/once"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// Publisher sends the spikes of one rig, or of one of its probes. It is not safe
// for concurrent use.
type Publisher struct {
	sender  *once.Sender
	subject string
}

// Publisher returns a publisher for a rig. The probe is empty unless several
// producers share the rig's clock.
func (c *Client) Publisher(rig, probe string) (*Publisher, error) {
	if err := wire.CheckRig(rig); err != nil {
		return nil, err
	}
	if probe != "" {
		if err := wire.CheckProbe(probe); err != nil {
			return nil, err
		}
	}
	return &Publisher{sender: once.NewSender(c.js, c.notify), subject: wire.SpikesSubject(rig, probe)}, nil
}

// Publish returns when the broker has stored the batch, which the caller may
// then reuse. A batch too large for one message goes as several, in order of
// time. Each message costs a round trip: send tens of milliseconds of spikes at
// once, not one spike.
//
// After an error the start of the batch may have been stored. If it is
// published again, the worker drops those spikes as duplicates or as late.
func (p *Publisher) Publish(ctx context.Context, batch message.Batch) error {
	if err := wire.CheckBatch(batch); err != nil {
		return err
	}
	return p.sender.SendBatch(ctx, p.subject, batch)
}

// Event marks a stimulus at t, on the recording's clock, or at message.Now. It
// neither begins a recording nor keeps one waiting. A batch can carry events too.
func (p *Publisher) Event(ctx context.Context, recording string, t time.Duration, label string) error {
	return p.Publish(ctx, message.Batch{Recording: recording, Events: []message.Mark{{Time: int64(t), Label: label}}})
}

// Epoch is Event for the start of a condition, which lasts until the next. An
// empty label means no epoch.
func (p *Publisher) Epoch(ctx context.Context, recording string, t time.Duration, label string) error {
	return p.Publish(ctx, message.Batch{Recording: recording, Epochs: []message.Mark{{Time: int64(t), Label: label}}})
}

// Watermark promises that no spike earlier than t, on the recording's clock, is
// still to come. It keeps updates coming while the units are silent.
func (p *Publisher) Watermark(ctx context.Context, recording string, t time.Duration) error {
	return p.Publish(ctx, message.Batch{Recording: recording, Watermark: new(t.Nanoseconds())})
}

// End closes the recording, which makes the worker publish its final update.
func (p *Publisher) End(ctx context.Context, recording string) error {
	return p.Publish(ctx, message.Batch{Recording: recording, End: true})
}

package worker

import (
	"context"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	source "github.com/spikelink/spikelink/sources/jetstream"
)

// tickRetry is how long a tick, or the first message, is waited for.
const tickRetry = time.Second

// alarm rings at a time on the broker's clock, which need not agree with ours.
type alarm struct {
	timer *time.Timer
	// skew is how far the broker's clock is thought to be ahead.
	skew      time.Duration
	notBefore time.Time
	ticked    bool
}

// observe learns from a message's stored time. That can only show the broker's
// clock to be later than was thought, unless the message is our own fresh tick.
func (a *alarm) observe(message source.Message) {
	seen := time.Until(message.Stored)
	if a.ticked && wire.IsTick(message.Header) {
		a.skew, a.ticked = seen, false
	}
	a.skew, a.notBefore = max(a.skew, seen), time.Time{}
	if message.Pending > 0 {
		a.expect()
	}
}

// expect holds the alarm back, because a message may be on its way.
func (a *alarm) expect() { a.notBefore = time.Now().Add(tickRetry) }

// rings returns nil, which never rings, unless ok.
func (a *alarm) rings(at time.Time, ok bool) <-chan time.Time {
	if !ok {
		return nil
	}
	wait := max(time.Until(at)-a.skew, time.Until(a.notBefore))
	if a.timer == nil {
		a.timer = time.NewTimer(wait)
	} else {
		a.timer.Reset(wait)
	}
	return a.timer.C
}

// nextTick returns when the rig's silence must be put on record. Shard 0 does
// that for all.
func (p *pipeline) nextTick() (time.Time, bool) {
	at, ok := p.processor.Deadline()
	return at, ok && p.shard == 0
}

// tick sends the time through the stream, so that every run sees the same
// silence. One tick too many changes no update.
func (p *pipeline) tick() {
	p.alarm.expect()
	if p.lease() != nil || !p.js.Conn().IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(p.stopping, tickRetry)
	defer cancel()
	_, err := p.spikes.Tick(ctx, p.rig)
	p.alarm.ticked = err == nil
}

package processor

import (
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// Deadline returns the stored time at which Tick would act, if there is one.
func (p *Processor) Deadline() (time.Time, bool) {
	switch {
	case !p.Open || p.Heard == 0:
		return time.Time{}, false
	case p.Gathering != 0:
		return time.Unix(0, p.Gathering), true
	}
	return time.Unix(0, p.Heard).Add(p.settings.Idle), !p.Silent && p.settings.Idle > 0
}

// Tick tells the processor that the rig sent nothing more before stored. Push
// and Reject tick first, so ticks change when updates come, never what they are.
func (p *Processor) Tick(stored time.Time) {
	for {
		deadline, ok := p.Deadline()
		if !ok || stored.Before(deadline) {
			return
		}
		if p.Gathering != 0 {
			p.Gathering = 0
			p.proceed()
		} else {
			p.fallSilent()
		}
	}
}

// noteStored notes the stored time of a message.
func (p *Processor) noteStored(stored time.Time) {
	if stored.IsZero() {
		return
	}
	now := max(p.Heard, stored.UnixNano())
	if p.Silent {
		// No probe is to blame for a silence of the whole rig, such as an outage.
		for _, source := range p.Probes {
			source.Moved += now - p.Heard
		}
	}
	p.Heard, p.Silent = now, false
}

// fallSilent publishes the updates that are pending. They come from a copy of
// the state, so spikes that turn up afterwards are not late.
func (p *Processor) fallSilent() {
	if p.anyEnded() && !slices.ContainsFunc(p.Probes, p.outlives) {
		p.end()
		return
	}
	if p.Silent = true; p.splitter != nil {
		return
	}
	fork := *p
	fork.Probes = cloneProbes(p.Probes)
	fork.engine = p.engine.Fork()
	fork.emit = func(share partial.Update) {
		p.Seq, p.Published, p.Stale, p.view = fork.Seq, fork.Published, false, fork.view
		p.emit(share)
	}
	for _, source := range fork.Probes {
		fork.resolveHeld(source)
	}
	if fork.Started {
		fork.flush(idle)
	}
}

func cloneProbes(probes []*probe) []*probe {
	clones := make([]*probe, len(probes))
	for i, source := range probes {
		clones[i] = new(*source)
	}
	return clones
}

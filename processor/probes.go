package processor

import (
	"math"
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// gatherProbes is how long, in stored time, a recording that a probe begins
// waits to hear of the other probes before it closes an interval.
const gatherProbes = int64(time.Second)

// probe is one producer's clock. A rig without probes has one, with no name.
type probe struct {
	Name string `json:"name"`
	// Clock is the latest time trusted, and Promised the latest watermark.
	Clock    int64 `json:"clock"`
	Promised int64 `json:"promised"`
	// Moved is the stored time at which Clock last moved.
	Moved int64 `json:"moved"`
	Ended bool  `json:"ended"`
	// WentOn is set if the probe has sent since the last time that a probe ended.
	WentOn bool `json:"went_on,omitempty"`
	// Ahead and Behind are spikes far from Clock, held until it is clear whether
	// they are faults or the clock has moved.
	Ahead  snapshot.Block `json:"ahead"`
	Behind snapshot.Block `json:"behind"`
	// Former is set while the probe is still in the rig's previous recording.
	Former *former `json:"former"`
}

type former struct {
	Name  string `json:"name"`
	Clock int64  `json:"clock"`
}

func (p *Processor) findProbe(name string) *probe {
	if i := slices.IndexFunc(p.Probes, func(source *probe) bool { return source.Name == name }); i >= 0 {
		return p.Probes[i]
	}
	return nil
}

// probe finds a probe, or adds it.
func (p *Processor) probe(name string) *probe {
	source := p.findProbe(name)
	if source == nil {
		source = &probe{Name: name, Clock: never, Promised: never, Moved: p.Heard}
		p.Probes = append(p.Probes, source)
	}
	return source
}

// followers returns the probes, apart from leader, that the next recording
// should wait for.
func (p *Processor) followers(leader string) []*probe {
	var followers []*probe
	for _, source := range p.Probes {
		if source.Name != leader && !p.Silent && p.awaits(source) {
			followers = append(followers, &probe{
				Name: source.Name, Clock: never, Promised: never, Moved: source.Moved, Former: &former{p.Name, source.Clock},
			})
		}
	}
	return followers
}

// awaits reports whether time must wait for a probe. One whose clock has stood
// still for the idle time, while the rig went on, is given up until it moves.
func (p *Processor) awaits(source *probe) bool {
	return !source.Ended && (p.settings.Idle == 0 || p.Heard-source.Moved < int64(p.settings.Idle))
}

// noteEnd takes a message's end, or its lack of one.
func (p *Processor) noteEnd(source *probe, end bool) {
	if !end {
		source.WentOn = p.anyEnded()
		return
	}
	source.Ended = true
	for _, other := range p.Probes {
		other.WentOn = false
	}
}

// outlives reports whether a probe has gone on past the end of the others, in
// the order of messages or on the clock. No silence then shows it to be dead.
func (p *Processor) outlives(source *probe) bool {
	return !source.Ended && (source.WentOn || !slices.ContainsFunc(p.Probes, func(other *probe) bool {
		return other.Ended && other.Clock >= source.Clock
	}))
}

// allEnded reports whether a probe has ended, and every other has too or is dead.
func (p *Processor) allEnded() bool {
	return p.anyEnded() && !slices.ContainsFunc(p.Probes, p.awaits) && !slices.ContainsFunc(p.Probes, p.outlives)
}

func (p *Processor) anyEnded() bool {
	return slices.ContainsFunc(p.Probes, func(source *probe) bool { return source.Ended })
}

// watermark returns the time before which no more spikes are expected.
func (p *Processor) watermark() int64 {
	slowest, fastest := int64(math.MaxInt64), int64(never)
	for _, source := range p.Probes {
		mark := source.Promised
		if source.Clock != never {
			mark = max(mark, source.Clock-int64(p.settings.Lateness))
		}
		fastest = max(fastest, mark)
		if p.awaits(source) {
			slowest = min(slowest, mark)
		}
	}
	switch {
	case p.pending.len() > maxWaiting/2:
		return fastest
	case p.Gathering != 0:
		return never
	}
	return min(slowest, fastest)
}

// move sets a probe's clock forward to t.
func (p *Processor) move(source *probe, t int64) {
	if t > source.Clock {
		source.Clock, source.Moved, source.Ended = t, p.Heard, false
	}
}

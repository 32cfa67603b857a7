package processor

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/engine"
)

// never stands for a time that has not come up yet.
const never = math.MinInt64

// progress is the state beside the spikes and the counts. Checkpoints hold it as
// JSON, so its fields keep their names and meanings. Times are in nanoseconds.
type progress struct {
	// Open is true from a recording's first message until its end, and Started
	// once it has a spike.
	Open    bool `json:"open"`
	Started bool `json:"started"`
	// Name is the producer's name for the recording, and Restarts how often the
	// clock has started again under that name.
	Name     string `json:"name"`
	Restarts int    `json:"restarts"`
	// First and Newest are the earliest and the latest spike.
	First  int64 `json:"first"`
	Newest int64 `json:"newest"`
	// Closed is the end of the window. An earlier spike is late.
	Closed int64 `json:"closed"`

	// Seq and Published are the number and the end of the latest update. After an
	// idle update Published is past Closed, and Stale says that a spike before
	// Published has come since.
	Seq       uint64 `json:"seq"`
	Published int64  `json:"published"`
	Stale     bool   `json:"stale"`

	// Dropped and InputLost go to the open recording, or else to the next one.
	Dropped   message.Dropped `json:"dropped"`
	InputLost bool            `json:"input_lost"`
	// Ended is what the recording that has ended dropped.
	Ended message.Dropped `json:"ended"`

	// Heard is the stored time of the latest message, and Silent is true once
	// the silence after it has been acted on. No interval closes before the
	// stored time Gathering, if that is set.
	Heard     int64 `json:"heard"`
	Silent    bool  `json:"silent"`
	Gathering int64 `json:"gathering"`

	Probes []*probe `json:"probes"`
	// Early waits for a recording that has not begun.
	Early earlyMarks `json:"early,omitzero"`

	marks
	// Named is the merger's, as of the last snapshot.
	Named []partial.NamedChange `json:"named,omitempty"`
}

// title is the recording's name in updates.
func (s *progress) title() string {
	if s.Restarts == 0 {
		return s.Name
	}
	return fmt.Sprintf("%s#%d", s.Name, s.Restarts+1)
}

// begins reports whether a message starts a new recording by its name.
//
// This is the whole rule for where a recording ends, which Splitter lends to
// other programs. It ends
//   - at an end on the rig's own subject (apply);
//   - when a message has another name (begins);
//   - when a clock starts again (restarted);
//   - when one probe has ended, and each other has ended or is dead (allEnded,
//     fallSilent), but not while it waits for probes to join (Gathering).
func (p *Processor) begins(in Input) bool {
	if onlyMarks(in) {
		return false
	}
	if !p.Open {
		return true
	}
	if in.Recording == "" || in.Recording == p.Name {
		return false
	}
	// A probe that has yet to follow the others into this recording must not
	// drag them back to the last one.
	source := p.findProbe(in.Probe)
	return source == nil || source.Former == nil || source.Former.Name != in.Recording
}

// apply takes a message that has been checked.
func (p *Processor) apply(in Input, labels labelling) {
	if p.isEarly(in) {
		p.keepEarly(in)
		return
	} else if onlyMarks(in) {
		p.takeMarks(in.Events, in.Epochs)
		return
	}
	if p.begins(in) {
		if in.Len() == 0 && in.End && !p.Open {
			return
		}
		p.begin(in.Recording, 0, in)
	}
	p.noteStored(in.Stored)
	source := p.probe(in.Probe)
	if source.Former != nil && in.Recording != "" && source.Former.Name != p.Name {
		if in.Recording == source.Former.Name {
			p.Dropped.Late += int64(in.Len())
			return
		}
		source.Former = nil
	}
	source = p.route(source, in, labels.names)
	if in.Watermark != nil {
		p.takeWatermark(source, *in.Watermark)
	}
	p.takeMarks(in.Events, in.Epochs)
	p.noteEnd(source, in.End)
	if in.End && in.Probe == "" {
		p.end()
		// A worker relies on this message leaving no state.
		p.Early = earlyMarks{}
	} else {
		p.proceed()
	}
}

// proceed ends the recording if its probes have, and else closes what it can.
func (p *Processor) proceed() {
	if p.allEnded() && p.Gathering == 0 {
		p.end()
	} else if p.splitter == nil {
		p.advance()
	}
}

// end finishes the recording, and the one that a last-moment restart began.
func (p *Processor) end() {
	if i := slices.IndexFunc(p.Probes, func(source *probe) bool { return p.restarted(source, true) }); i >= 0 {
		p.restart(p.Probes[i], Input{})
	}
	p.finish()
}

// begin ends the open recording, if any, and starts the one that in belongs to.
func (p *Processor) begin(name string, restarts int, in Input) {
	var followers []*probe
	if p.Open {
		followers = p.followers(in.Probe)
		p.finish()
	}
	early := p.Early
	p.progress = progress{
		Open: true, Name: name, Restarts: restarts, Closed: never, Published: never,
		Dropped: p.Dropped, InputLost: p.InputLost, Probes: followers,
	}
	p.engine, p.pending = engine.New(p.config), pending{}
	p.noteStored(in.Stored)
	if in.Probe != "" && !in.Stored.IsZero() {
		p.Gathering = p.Heard + gatherProbes
	}
	if early.Recording == "" || early.Recording == name {
		p.takeMarks(early.Events, early.Epochs)
	}
}

// finish publishes what is left of the recording, and ends it.
func (p *Processor) finish() {
	for _, source := range p.Probes {
		p.resolveHeld(source)
	}
	if p.splitter != nil {
		p.splitter.cut(true)
	} else if p.Started {
		p.flush(final)
	}
	if p.Started {
		p.Ended, p.Dropped, p.InputLost = p.Dropped, message.Dropped{}, false
	}
	p.Open, p.Probes, p.Gathering = false, nil, 0
}

// accept queues a spike, unless its interval has closed.
func (p *Processor) accept(t int64, unit uint32) {
	switch {
	case t < p.Closed, p.Started && p.First-t > p.horizon():
		p.Dropped.Late++
		return
	case !p.Started:
		p.Started, p.First, p.Newest = true, t, t
	case t < p.Published:
		p.Stale = true
	}
	p.First, p.Newest = min(p.First, t), max(p.Newest, t)
	p.pending.add(t, unit)
}

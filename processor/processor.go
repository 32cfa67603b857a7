// Package processor turns spikes into connectivity updates. It orders them by
// their own clock, keeps a sliding window, and scores every ordered pair of units.
//
// It is deterministic, and has no I/O, clock or logger. An update depends on the
// settings and the input alone, never on threads or shards.
package processor

import (
	"fmt"
	"time"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/engine"
)

// Input is one message of a rig.
type Input struct {
	message.Batch
	// Probe names the producer, where several share the rig's clock. Its units
	// are labelled probe/unit.
	Probe string
	// Stored is when the broker stored the message: the only wall time that the
	// processor sees. Left zero, no rig or probe is ever found idle.
	Stored time.Time
}

// Processor holds one rig's state. It is not safe for concurrent use.
type Processor struct {
	rig      string
	settings scoring
	config   engine.Config
	emit     func(partial.Update)
	// merger is nil in a shard.
	merger      *Merger
	memoryLimit int64
	// splitter, if set, takes the spikes in place of the engine.
	splitter *Splitter

	progress
	// engine and view outlast their recording, until the next one begins.
	engine  *engine.Engine
	view    *View
	pending pending
}

// New returns a processor that calls emit with each update, from within Push,
// Reject and Tick. Only View may be called from emit.
func New(rig string, settings Settings, emit func(message.Update)) (*Processor, error) {
	var merger *Merger
	p, err := NewShard(rig, settings, 0, 1, func(share partial.Update) { emit(merger.update(share)) })
	if err != nil {
		return nil, err
	}
	merger = NewMerger(settings, nil)
	p.merger = merger
	return p, nil
}

// NewShard is New for shard index of count. It takes all of the rig's input,
// holds only its own sources' rows, and emits shares for a Merger. Every shard
// emits the same number of shares at the same input.
func NewShard(rig string, settings Settings, index, count int, emit func(partial.Update)) (*Processor, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	if index < 0 || index >= count {
		return nil, fmt.Errorf("there is no shard %d among %d", index, count)
	}
	p := &Processor{rig: rig, settings: newScoring(settings), emit: emit}
	p.config = p.settings.engineConfig()
	p.config.Shard, p.config.Shards = index, count
	p.engine = engine.New(p.config)
	p.view = newView(p.engine, settings, nil)
	return p, nil
}

func (s scoring) engineConfig() engine.Config {
	return engine.Config{Bins: s.Bins, Tolerance: s.RebinTolerance, Method: s.method, Shards: 1}
}

// Push applies one message and keeps none of its memory. An error other than
// ErrMemory means that the message was refused and counted as invalid.
func (p *Processor) Push(in Input) error {
	labels, refusal := p.check(in)
	if refusal == nil {
		if err := p.checkMemory(in, labels); err != nil {
			return err
		}
	}
	if refusal != nil {
		p.Reject(in.Stored)
		return refusal
	}
	p.Tick(in.Stored)
	p.apply(in, labels)
	return nil
}

// Reject counts a message that could not be decoded.
func (p *Processor) Reject(stored time.Time) {
	p.Tick(stored)
	p.Dropped.Invalid++
}

// MarkInputLost sets InputLost on the remaining updates of the recording that
// is open, or else of the next one.
func (p *Processor) MarkInputLost() { p.InputLost = true }

// Status is a processor's progress.
type Status struct {
	Recording string
	// Open is true from a recording's first spike until its end.
	Open bool
	// Units counts the units in the window or pending.
	Units int
	// Pending counts the spikes that no update covers yet.
	Pending int
	// First and Newest are the recording's first and latest spike times, in nanoseconds.
	First, Newest int64
	Dropped       message.Dropped
	// Memory is the most that this state can need, in bytes, with a checkpoint under way.
	Memory int64
}

// Status returns the present progress.
func (p *Processor) Status() Status {
	dropped := p.Dropped
	if !p.Open {
		dropped.Late += p.Ended.Late
		dropped.Duplicate += p.Ended.Duplicate
		dropped.Invalid += p.Ended.Invalid
	}
	return Status{
		Recording: p.title(), Open: p.Open && p.Started, Units: p.engine.Units(), Pending: p.pending.len(),
		First: p.First, Newest: p.Newest, Dropped: dropped, Memory: p.engine.Memory(0, p.waiting()),
	}
}

// View returns the window of the latest update.
func (p *Processor) View() *View { return p.view }

package processor

import (
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/limits"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/engine"
)

const (
	maxProbes = 256
	// maxWaiting bounds the spikes that no update covers yet. From half of it, a
	// rig stops waiting for probes that lag.
	maxWaiting = 64 << 20
)

// ErrMemory is wrapped by Push when a batch would pass the memory limit. The
// processor is then unchanged, and the same input can be pushed again later.
// The error's method Need() int64 gives the limit that would do.
var ErrMemory = errors.New("not enough memory")

// SetMemoryLimit bounds Status().Memory, in bytes. Zero is no limit.
func (p *Processor) SetMemoryLimit(bytes int64) { p.memoryLimit = bytes }

// labelling is the units of one message.
type labelling struct {
	// names has the full label for each of the batch's labels that has a spike.
	names []string
	// added counts those that the recording does not know yet.
	added int
}

// check refuses a message that is malformed or past a limit. It changes nothing.
func (p *Processor) check(in Input) (labelling, error) {
	names, err := labelsOf(in.Batch, in.Probe)
	if err != nil {
		return labelling{}, err
	}
	labels, known, waiting := labelling{names: names}, p.engine.Units(), p.waiting()
	afresh := p.begins(in)
	if afresh {
		known, waiting = 0, 0
	}
	for _, name := range names {
		if name != "" && (afresh || !p.engine.Knows(name)) {
			labels.added++
		}
	}
	switch {
	case len(in.Recording) > label.MaxBytes:
		err = fmt.Errorf("the recording's name has %d bytes: the limit is %d", len(in.Recording), label.MaxBytes)
	case known+labels.added > p.settings.MaxUnits:
		err = fmt.Errorf("the rig would have %d units: the limit is %d (max-units)", known+labels.added, p.settings.MaxUnits)
	case in.Len() > 0 && waiting+in.Len() > maxWaiting:
		err = fmt.Errorf("more than %d spikes would be waiting for an update: check the times, or shorten every and lateness", maxWaiting)
	case p.isEarly(in) && len(p.Early.Events)+len(p.Early.Epochs)+len(in.Events)+len(in.Epochs) > limits.MaxMarks:
		err = fmt.Errorf("more than %d events and epochs would be waiting for their recording: send them with its spikes", limits.MaxMarks)
	case !afresh && len(p.Probes) >= maxProbes && p.findProbe(in.Probe) == nil:
		err = fmt.Errorf("the rig already has %d probes, which is the limit", maxProbes)
	}
	return labels, err
}

// labelsOf checks a batch's columns, and returns the full label for each of its
// labels that has a spike.
func labelsOf(batch message.Batch, probe string) ([]string, error) {
	names := make([]string, len(batch.Labels))
	return names, limits.CheckBatch(batch, func(unit uint32) error {
		name := batch.Labels[unit]
		if name == "" || len(name) > label.MaxBytes {
			return fmt.Errorf("it has a label of %d bytes: it must have from 1 to %d", len(name), label.MaxBytes)
		}
		if names[unit] = name; probe != "" {
			names[unit] = probe + "/" + name
		}
		return nil
	})
}

func (p *Processor) checkMemory(in Input, labels labelling) error {
	if p.memoryLimit <= 0 || in.Len() == 0 {
		return nil
	}
	state, spikes := p.engine, p.waiting()+in.Len()
	if p.begins(in) {
		state, spikes = engine.New(p.config), in.Len()
	}
	if need := state.Memory(labels.added, spikes); need > p.memoryLimit {
		return shortage{units: state.Units() + labels.added, spikes: state.Spikes() + int64(spikes), need: need}
	}
	return nil
}

type shortage struct {
	units        int
	spikes, need int64
}

func (s shortage) Error() string {
	return fmt.Sprintf("%v: %d units with %d spikes need %d MiB", ErrMemory, s.units, s.spikes, s.need>>20+1)
}

func (s shortage) Unwrap() error { return ErrMemory }

// Need returns the limit at which the batch would be taken.
func (s shortage) Need() int64 { return s.need }

// waiting counts the spikes that are pending or in doubt.
func (p *Processor) waiting() int {
	n := p.pending.len()
	for _, probe := range p.Probes {
		n += len(probe.Ahead.Time) + len(probe.Behind.Time)
	}
	return n
}

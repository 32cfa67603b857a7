// Package message holds what travels to and from a spikelink worker: batches
// of spikes and connectivity updates. It needs only the standard library.
package message

import (
	"math"
	"slices"
)

// Batch is a run of spikes in columns. Spike i belongs to the unit
// Labels[Unit[i]] and happened at Time[i].
type Batch struct {
	// Recording names the recording. Empty continues the current one, and a
	// new name ends the current one.
	Recording string
	Labels    []string
	Unit      []uint32
	// Time is in nanoseconds on the recording's own clock.
	Time []int64
	// Events are stimuli. One with no label is labelled DefaultEvent.
	Events []Mark
	// Epochs are conditions, in order of time. Each lasts until the next mark,
	// and an empty label means no epoch.
	Epochs []Mark
	// Watermark, when set, promises that no later batch holds an earlier spike.
	Watermark *int64
	// End closes the recording after these spikes.
	End bool
}

// Mark is an event, or the start of an epoch.
type Mark struct {
	// Time is in nanoseconds on the recording's own clock, or Now.
	Time  int64
	Label string
}

// DefaultEvent labels an event that has no label.
const DefaultEvent = "event"

// Now is the Time of a mark that belongs wherever the recording has got to when
// the mark arrives.
const Now = math.MinInt64

// HasMarks reports whether there are events or epochs.
func (b Batch) HasMarks() bool { return len(b.Events)+len(b.Epochs) > 0 }

// Len returns the number of spikes.
func (b Batch) Len() int { return len(b.Time) }

// Add appends one spike. It searches Labels, so fill the columns directly
// when there are many units.
func (b *Batch) Add(unit string, nanoseconds int64) {
	index := slices.Index(b.Labels, unit)
	if index < 0 {
		index = len(b.Labels)
		b.Labels = append(b.Labels, unit)
	}
	b.Unit = append(b.Unit, uint32(index))
	b.Time = append(b.Time, nanoseconds)
}

// Slice returns spikes i to j-1, sharing b's memory, with no marks, watermark or end.
func (b Batch) Slice(i, j int) Batch {
	return Batch{Recording: b.Recording, Labels: slices.Clip(b.Labels), Unit: b.Unit[i:j:j], Time: b.Time[i:j:j]}
}

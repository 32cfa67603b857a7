// Package experiment cuts a recording by its events and epochs, and compares the
// conditions. Every batch is in order of time, and so are its marks.
package experiment

import (
	"slices"
	"sort"
	"time"

	"github.com/spikelink/spikelink/message"
)

// Exclude drops the spikes whose lag from any event is from <= lag < to. The
// events stay, so the method allows for the gaps, which are locked to them.
func Exclude(b message.Batch, from, to time.Duration) message.Batch {
	kept, events := b, b.Events
	kept.Time, kept.Unit = make([]int64, 0, b.Len()), make([]uint32, 0, b.Len())
	for i, t := range b.Time {
		for len(events) > 0 && t-events[0].Time >= int64(to) {
			events = events[1:]
		}
		if len(events) == 0 || t-events[0].Time < int64(from) {
			kept.Time, kept.Unit = append(kept.Time, t), append(kept.Unit, b.Unit[i])
		}
	}
	return kept
}

// Excluded is how many nanoseconds between start and end Exclude leaves without spikes.
func Excluded(events []message.Mark, from, to time.Duration, start, end int64) (total int64) {
	for _, event := range events[sort.Search(len(events), func(i int) bool { return events[i].Time+int64(to) > start }):] {
		opens, closes := max(start, event.Time+int64(from)), min(end, event.Time+int64(to))
		if opens >= end {
			break
		}
		total, start = total+closes-opens, closes
	}
	return total
}

// Epoch is all the stretches of a recording that have one label.
type Epoch struct {
	Label string
	// Spikes has the stretches one after another, with their events. The first
	// keeps its times.
	Spikes message.Batch
	// start and end bound Spikes.
	start, end int64
}

// Epochs returns each label's, in order of first appearance. One that lies
// outside the recording has no spikes.
func Epochs(b message.Batch) (epochs []Epoch) {
	for i, mark := range b.Epochs {
		if mark.Label == "" {
			continue
		}
		at := slices.IndexFunc(epochs, func(e Epoch) bool { return e.Label == mark.Label })
		if at < 0 {
			at, epochs = len(epochs), append(epochs, Epoch{Label: mark.Label, Spikes: message.Batch{Recording: b.Recording, Labels: b.Labels}})
		}
		if b.Len() == 0 {
			continue
		}
		from, to := max(mark.Time, b.Time[0]), b.Time[b.Len()-1]+1
		if i+1 < len(b.Epochs) {
			to = min(to, b.Epochs[i+1].Time)
		}
		if from < to {
			epochs[at].add(b, from, to)
		}
	}
	return epochs
}

// add appends the stretch from <= t < to, and returns where it now begins.
func (e *Epoch) add(b message.Batch, from, to int64) (start int64) {
	// The pause is longer than any lag. Whole seconds keep times on their sample grid.
	const second, pause = int64(time.Second), int64(1100 * time.Millisecond)
	var shift int64
	if e.start == e.end {
		e.start = from
	} else {
		shift = e.end + pause - from
		shift += (second - shift%second) % second
	}
	first, _ := slices.BinarySearch(b.Time, from)
	last, _ := slices.BinarySearch(b.Time, to)
	for _, t := range b.Time[first:last] {
		e.Spikes.Time = append(e.Spikes.Time, t+shift)
	}
	e.Spikes.Unit = append(e.Spikes.Unit, b.Unit[first:last]...)
	for _, event := range b.Events[sort.Search(len(b.Events), func(i int) bool { return b.Events[i].Time >= from }):] {
		if event.Time >= to {
			break
		}
		e.Spikes.Events = append(e.Spikes.Events, message.Mark{Time: event.Time + shift, Label: event.Label})
	}
	e.end = to + shift
	return from + shift
}

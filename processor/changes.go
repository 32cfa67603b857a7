package processor

import (
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
)

// Named returns the rest of the merger's state: the changes that it has named,
// and must not name again.
func (m *Merger) Named() []partial.NamedChange { return slices.Clone(m.named) }

// Recall carries on from Named.
func (m *Merger) Recall(named []partial.NamedChange) { m.named = slices.Clone(named) }

// nameChange adds a known edge's step to an update, if it is a new one. A step
// stays in the window for long, and its estimated time wanders as spikes come.
func (m *Merger) nameChange(update *message.Update, link message.Link, step partial.Change) {
	if step == (partial.Change{}) {
		return
	}
	next := partial.NamedChange{Link: link, AtS: step.AtS, NamedS: update.EndS, Rose: step.After > step.Before, Midway: (step.Before + step.After) / 2}
	if i := slices.IndexFunc(m.named, func(c partial.NamedChange) bool { return c.Link == link }); i < 0 {
		m.named = append(m.named, next)
	} else if last := m.named[i]; follows(last, next, step.Before) {
		m.named[i] = next
	} else {
		return
	}
	update.Changed = append(update.Changed, message.Change{Source: link.Source, Target: link.Target, Before: step.Before, After: step.After, AtS: step.AtS})
}

// follows reports whether a step that starts from a strength comes after the last
// that was named, and is not that one again.
func follows(last, next partial.NamedChange, from float64) bool {
	if next.Rose != last.Rose {
		return next.AtS > last.AtS
	}
	// A step that was named early may be placed later, once more spikes have come.
	const settlingS = 60
	return next.AtS >= last.NamedS+settlingS && (from > last.Midway) == last.Rose
}

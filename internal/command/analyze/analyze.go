// Package analyze runs the processor over a recording, with no broker.
package analyze

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sources"
)

// Part is the analysis of one well, or of a whole recording that has none.
type Part struct {
	Well string
	processor.Result
}

// Recording scores the last window of each well apart.
func Recording(recording *sources.Recording, settings processor.Settings, allPairs bool) ([]Part, error) {
	var parts []Part
	for _, well := range recording.Split() {
		if units := len(well.Labels); units > settings.MaxUnits {
			return nil, fmt.Errorf("%s has %d units, and --max-units is %d: check the unit column, choose some with --units, or raise the limit",
				recording.Path, units, settings.MaxUnits)
		}
		result, err := processor.Analyze(well.Batch, settings, allPairs)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", recording.Path, err)
		}
		parts = append(parts, Part{well.Group, result})
	}
	// The spikes that the reader left out belong to no well, so count them once.
	parts[0].Update.Dropped.Invalid += int64(recording.Invalid)
	return parts, nil
}

// Table joins the parts into one table, best pair first. For a plate, its
// update has the sums of the wells' counts and the lowest of their thresholds.
func Table(parts []Part, allPairs bool) table.Table {
	t := table.Table{Update: parts[0].Update, Pairs: parts[0].Pairs, AllPairs: allPairs}
	// Every connection is listed, and a single update has nothing to differ from.
	t.Update.Omitted, t.Update.Warnings = 0, nil
	t.Update.Appeared, t.Update.Vanished = []message.Link{}, []message.Link{}
	for i, part := range parts {
		u, where := part.Update, ""
		if part.Well != "" {
			where = "well " + part.Well + ": "
			t.Wells = append(t.Wells, table.Well{Name: part.Well, Units: u.Units, Spikes: u.Spikes, Threshold: u.Threshold})
		}
		for _, warning := range u.Warnings {
			t.Update.Warnings = append(t.Update.Warnings, where+warning)
		}
		for _, unit := range part.View.Units() {
			t.Units = append(t.Units, unit.Label)
		}
		if i > 0 {
			t.Pairs = append(t.Pairs, part.Pairs...)
			add(&t.Update, u)
		}
	}
	if len(parts) > 1 {
		t.Pairs = slices.SortedStableFunc(slices.Values(t.Pairs), func(a, b message.Pair) int { return cmp.Compare(b.Score, a.Score) })
	}
	return t
}

func add(sum *message.Update, u message.Update) {
	sum.StartS, sum.EndS = min(sum.StartS, u.StartS), max(sum.EndS, u.EndS)
	sum.Threshold = min(sum.Threshold, u.Threshold)
	sum.Units += u.Units
	sum.Spikes += u.Spikes
	sum.Dropped.Duplicate += u.Dropped.Duplicate
	sum.Dropped.Invalid += u.Dropped.Invalid
}

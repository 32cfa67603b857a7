package experiment

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// Compare tests every synapse of two epochs, and also returns warnings. It finds the
// synapses in the two pooled, which says nothing of a difference between them.
// Decide then sets Changed.
func Compare(before, after Epoch, settings processor.Settings) ([]processor.Comparison, []string, error) {
	for _, epoch := range [...]Epoch{before, after} {
		if epoch.Spikes.Len() == 0 {
			return nil, []string{fmt.Sprintf("there are no spikes in %q, so nothing is compared with it", epoch.Label)}, nil
		}
	}
	pooled := Epoch{Spikes: message.Batch{Labels: before.Spikes.Labels}}
	pooled.add(before.Spikes, before.start, before.end)
	boundary := pooled.add(after.Spikes, after.start, after.end)
	settings.Window = 0
	result, err := processor.Analyze(pooled.Spikes, settings, false)
	if err != nil {
		return nil, nil, err
	}
	var rows []processor.Comparison
	for _, pair := range result.Pairs {
		if row, ok := result.View.Compare(pair.Source, pair.Target, boundary); ok {
			row.Before, row.After = before.Label, after.Label
			rows = append(rows, row)
		}
	}
	warnings := result.Update.Warnings
	if left := len(result.Pairs) - len(rows); left > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of %d synapses are not compared, as one of their units is silent in %q or in %q",
			left, len(result.Pairs), before.Label, after.Label))
	}
	return rows, warnings, nil
}

// Decide puts the surest changes first, and sets Changed by Holm's rule: the
// chance of any false change among all the rows is at most alpha.
func Decide(rows []processor.Comparison, alpha float64) {
	slices.SortStableFunc(rows, func(a, b processor.Comparison) int { return cmp.Compare(a.P, b.P) })
	for i := 0; i < len(rows) && rows[i].P*float64(len(rows)-i) <= alpha; i++ {
		rows[i].Changed = true
	}
}

package analyze

import (
	"fmt"
	"io"

	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/terminal"
)

// shownRows is the most connections that Show lists.
const shownRows = 30

// Show writes a summary and the best connections, for a person to read.
func Show(out io.Writer, title string, t table.Table) error {
	update := t.Update
	// The caller logs the warnings.
	update.Rig, update.Edges, update.Warnings = title, nil, nil
	for _, pair := range t.Pairs {
		if pair.Connected {
			update.Edges = append(update.Edges, pair.Edge)
		}
	}
	var notes []string
	if len(t.Wells) > 1 {
		notes = append(notes, fmt.Sprintf("%d wells were analysed apart; the threshold shown is the lowest of theirs", len(t.Wells)))
	}
	if len(update.Edges) > shownRows {
		notes = append(notes, fmt.Sprintf("the best %d follow; -o FILE or a pipe gets them all", shownRows))
	}
	return terminal.Print(out, update, shownRows, notes...)
}

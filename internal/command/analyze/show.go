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
func (r *Result) Show(out io.Writer, title string) error {
	for _, epoch := range r.Table.Epochs {
		if err := show(out, title+", epoch "+epoch, Table(inEpoch(r.parts, epoch), false)); err != nil {
			return err
		}
	}
	if len(r.Table.Epochs) == 0 {
		if err := show(out, title, r.Table); err != nil {
			return err
		}
	}
	if len(r.Table.Wells) < 2 {
		return nil
	}
	var wells Summary
	wells.Add("", r)
	fmt.Fprintln(out)
	return wells.Show(out)
}

func show(out io.Writer, title string, t table.Table) error {
	update := listing(t.Update, t.Pairs, shownRows)
	// The caller logs the warnings.
	update.Rig, update.Warnings = title, nil
	var notes []string
	if len(t.Wells) > 1 {
		notes = append(notes, fmt.Sprintf("%d wells were analysed apart; the threshold shown is the lowest of theirs", len(t.Wells)))
	}
	if update.Omitted > 0 {
		notes = append(notes, fmt.Sprintf("the best %d follow; -o FILE or a pipe gets them all", shownRows))
	}
	return terminal.Print(out, update, shownRows, notes...)
}

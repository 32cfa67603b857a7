package terminal

import (
	"io"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
)

// Print writes one update's heading, notes and at most rows edges, with no
// control codes. The title is the update's Rig alone.
func Print(out io.Writer, update message.Update, rows int, notes ...string) error {
	v := view{update, notes}
	lines := v.lines(rows)
	lines[0] = v.span(label.Printable(update.Rig))
	_, err := io.WriteString(out, strings.Join(lines, "\n")+"\n")
	return err
}

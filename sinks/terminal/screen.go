// Package terminal shows updates as tables for a person to read.
package terminal

import (
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
)

// plainRows is the most edges in a table that goes to a file or a pipe.
const plainRows = 10

// Screen redraws the latest update of each rig on a terminal. Anywhere else it
// writes one table after another, with no control codes. It is not safe for
// concurrent use.
type Screen struct {
	out io.Writer
	// size is nil unless out is a terminal.
	size   func() (width, height int)
	latest map[string]view
}

// New returns a screen that writes to out.
func New(out io.Writer) *Screen {
	s := &Screen{out: out, latest: map[string]view{}}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" && enableCodes(file) {
		s.size = func() (int, int) {
			if width, height, err := term.GetSize(int(file.Fd())); err == nil && width > 0 && height > 0 {
				return width, height
			}
			return 80, 24
		}
	}
	return s
}

// Show displays a whole update, with each note as a line under its heading.
func (s *Screen) Show(update message.Update, notes ...string) error {
	v := view{update, notes}
	if s.size == nil {
		_, err := io.WriteString(s.out, strings.Join(v.lines(plainRows), "\n")+"\n\n")
		return err
	}
	const clearScreen, home, clearLine, clearBelow = "\x1b[2J", "\x1b[H", "\x1b[K", "\x1b[J"
	var frame strings.Builder
	if len(s.latest) == 0 {
		frame.WriteString(clearScreen)
	}
	s.latest[update.Rig] = v
	frame.WriteString(home)
	width, height := s.size()
	// The last line stays free for the cursor, and the last column so that no line wraps.
	for _, line := range s.layOut(max(height-1, 1)) {
		frame.WriteString(shorten(line, width-1) + clearLine + "\n")
	}
	frame.WriteString(clearBelow)
	_, err := io.WriteString(s.out, frame.String())
	return err
}

// layOut shares the height among the rigs. Too many for a table each get a line each.
func (s *Screen) layOut(height int) (lines []string) {
	const leastForTable = 7
	share := (height + 1) / len(s.latest)
	for i, rig := range slices.SortedFunc(maps.Keys(s.latest), label.Compare) {
		v := s.latest[rig]
		if share < leastForTable {
			lines = append(lines, v.brief())
			continue
		}
		if i > 0 {
			lines = append(lines, "")
		}
		const frame = 3 // the gap between rigs, the column names and the count of hidden edges
		lines = append(lines, v.lines(max(share-len(v.heading())-frame, 1))...)
	}
	if len(lines) > height {
		lines = append(lines[:height-1], "... more than the window holds: pick one rig with --rig")
	}
	return lines
}

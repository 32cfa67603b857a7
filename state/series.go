package state

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// mostWindowFiles is how many a checkpoint has before the latest are joined.
const mostWindowFiles = 64

// Series writes one processor's checkpoints in turn, and little each time: the
// spikes that are new, and a part of the histograms. For the rest, a checkpoint
// has hard links to the files of earlier ones. Where a link cannot be made, spikes
// are written again, and histograms are left for the reader to count.
//
// Spikes cannot be counted again, so a checkpoint shares them only with the one
// before the last. No file's loss can then spoil two in a row.
//
// Set Store, and then call Save from one goroutine at a time.
type Series struct {
	Store Store

	history        *snapshot.History
	turn           int
	last, previous written
}

// written is what a checkpoint has to share.
type written struct {
	dir string
	// window is in time order and without gaps, and pairs is newest first.
	window, pairs []part
}

// part is a file, and the spikes that it holds or counts.
type part struct {
	File
	snapshot.Span
}

// Save is like Store.Save.
func (s *Series) Save(header Header, state *snapshot.State) (string, error) {
	defer state.Release()
	if state.History == nil || state.History != s.history {
		s.history, s.last, s.previous = state.History, written{}, written{}
	}
	span := snapshot.SpanOf(state.Window)
	rows, turns := s.rowsDue(state)
	var next written
	path, err := s.Store.write(header, state, func(w *writer) (err error) {
		w.rows, w.manifest.WindowFrom = rows, &span.From
		if err := w.table(unitsTable, "units.arrow"); err != nil {
			return err
		}
		if next.pairs, err = s.writePairs(w, span, turns); err != nil {
			return err
		}
		// The window's files are listed after these, but decide which can be used.
		inherited := slices.DeleteFunc(slices.Clone(s.last.pairs), func(p part) bool { return !worthSliding(p.Span, span) })
		inherited = inherited[:min(len(inherited), turns-1)]
		if next.window, err = s.writeWindow(w, span, inherited); err != nil {
			return err
		}
		for _, p := range inherited {
			if p.Earlier = new(p.Span); len(next.window) > 0 && p.From >= next.window[0].From && w.link(s.last.dir, p.File) {
				next.pairs = append(next.pairs, p)
			}
		}
		slices.SortStableFunc(w.manifest.Files, func(a, b File) int { return tableOf(a.Name) - tableOf(b.Name) })
		if err := w.table(pendingTable, "pending.arrow"); err != nil {
			return err
		}
		return w.table(announcedTable, "announced.arrow")
	})
	if err == nil {
		next.dir = path
		s.turn, s.last, s.previous = s.turn+1, next, s.last
	}
	return path, err
}

// rowsDue returns the rows whose turn it is, and releases the others at once.
func (s *Series) rowsDue(state *snapshot.State) (due []*snapshot.Row, turns int) {
	var counts int64
	for _, row := range state.Rows {
		counts += int64(row.Len())
	}
	turns = turnsFor(counts)
	for _, row := range state.Rows {
		if int(row.Source)%turns == s.turn%turns {
			due = append(due, row)
		} else {
			row.Release()
		}
	}
	return due, turns
}

// turnsFor is replaced by tests, whose states are small.
var turnsFor = snapshot.Turns

func (s *Series) writePairs(w *writer, span snapshot.Span, turns int) ([]part, error) {
	if turns == 1 {
		return nil, w.table(pairsTable, "pairs.arrow", w.compression(pairsTable)...)
	}
	own, err := s.writePart(w, pairsTable, span)
	return []part{own}, err
}

// worthSliding reports whether counts are sooner moved from one window to another than made afresh.
func worthSliding(from, to snapshot.Span) bool {
	return float64(to.From-from.From)+float64(to.Until-from.Until) < float64(to.Until-to.From)
}

// writeWindow gives a checkpoint the window's spikes and, if they are at hand,
// the earlier ones that pairs count.
func (s *Series) writeWindow(w *writer, span snapshot.Span, pairs []part) ([]part, error) {
	needed := span.From
	for _, p := range pairs {
		needed = min(needed, p.From)
	}
	parts := slices.DeleteFunc(slices.Clone(s.previous.window), func(p part) bool { return p.Until <= needed })
	parts = withoutSmallTail(parts)
	if len(parts) == 0 || parts[len(parts)-1].Until < span.From || span.From == span.Until || !s.linkWindow(w, parts) {
		parts = nil
	}
	fresh := span
	if len(parts) > 0 {
		fresh.From = parts[len(parts)-1].Until
	}
	if w.window = fresh.Within(w.state.Window); len(w.window) == 0 {
		return parts, nil
	}
	own, err := s.writePart(w, windowTable, fresh)
	return append(parts, own), err
}

// withoutSmallTail bounds the number of files in a long window. The spikes of
// those that it drops are written again, as one.
func withoutSmallTail(parts []part) []part {
	if len(parts) < mostWindowFiles {
		return parts
	}
	var rows int64
	for _, p := range parts {
		rows += p.Rows
	}
	for len(parts) > 0 && parts[len(parts)-1].Rows*mostWindowFiles/2 < rows {
		parts = parts[:len(parts)-1]
	}
	return parts
}

// linkWindow links all of parts or none. It verifies one of them each time, so
// that damage is not handed on for ever.
func (s *Series) linkWindow(w *writer, parts []part) bool {
	listed := len(w.manifest.Files)
	ok := copyPart(io.Discard, s.previous.dir, parts[s.turn/2%len(parts)].File) == nil
	for _, p := range parts {
		ok = ok && w.link(s.previous.dir, p.File)
	}
	if !ok {
		for _, file := range w.manifest.Files[listed:] {
			_ = os.Remove(filepath.Join(w.dir, file.Name)) // If it stays, it only takes up room.
		}
		w.manifest.Files = w.manifest.Files[:listed]
	}
	return ok
}

func (s *Series) writePart(w *writer, table int, span snapshot.Span) (part, error) {
	if err := w.table(table, fmt.Sprintf("%s-%08d%s", tables[table].name, s.turn+1, extension), w.compression(table)...); err != nil {
		return part{}, err
	}
	return part{w.manifest.Files[len(w.manifest.Files)-1], span}, nil
}

// compression leaves a small table as it is, as an encoder takes megabytes of memory.
func (w *writer) compression(table int) []ipc.Option {
	values := len(w.rows) * len(w.slots) * (w.state.DelayBins + w.state.LagBins)
	if table == windowTable {
		values = 0
		for _, block := range w.window {
			values += len(block.Time)
		}
	}
	if values < 100_000 {
		return nil
	}
	return []ipc.Option{ipc.WithZstd()}
}

// link gives the checkpoint another one's file and lists it, or reports that it cannot.
func (w *writer) link(dir string, file File) bool {
	from := filepath.Join(dir, file.Name)
	if info, err := os.Stat(from); err != nil || info.Size() != file.Bytes || os.Link(from, filepath.Join(w.dir, file.Name)) != nil {
		return false
	}
	w.manifest.Files = append(w.manifest.Files, file)
	return true
}

package record

import (
	"cmp"
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// selection picks the messages that --recording and --until-end ask for.
type selection struct {
	Options
	splitter *processor.Splitter
	write    func(recordfile.Message) error

	// held are messages that may turn out to begin the next recording, and
	// accepted is what the present one has taken meanwhile.
	held     []recordfile.Message
	accepted message.Batch
}

// add takes the next message. It returns errEnded once nothing more is wanted.
func (s *selection) add(m recordfile.Message) error {
	if err := s.tick(m.Stored); err != nil {
		return err
	}
	var pieces []processor.Piece
	if m.Rejected == "" {
		pieces, _ = s.splitter.Push(processor.Input{Batch: m.Batch, Probe: m.Probe, Stored: m.Stored}) // A replay is refused likewise.
	}
	last, restarted := s.follow(pieces)
	beginsNext := last != nil && m.Recording != "" && m.Recording != last.Name
	if !beginsNext && (s.wants(s.splitter.Name()) || s.wants(m.Recording)) {
		s.held = append(s.held, m)
	} else if !s.UntilEnd && len(pieces) > 0 && pieces[0].End && s.wants(pieces[0].Name) {
		// What ended the recording is left out, and the name may come again.
		s.held = append(s.held, recordfile.Message{Batch: message.Batch{End: true}, Stored: m.Stored})
	}
	if last != nil {
		return s.end(restarted, m.Stored)
	} else if s.UntilEnd && s.splitter.Undecided() {
		return nil
	}
	return s.flush()
}

// tick says that the rig sent nothing more before a stored time.
func (s *selection) tick(stored time.Time) error {
	if last, restarted := s.follow(s.splitter.Tick(stored)); last != nil {
		return s.end(restarted, stored)
	}
	return nil
}

func (s *selection) wants(name string) bool { return s.Recording == "" || s.Recording == name }

// follow returns the piece, if any, at which --until-end stops, and whether a
// clock that started again was the cause.
func (s *selection) follow(pieces []processor.Piece) (last *processor.Piece, restarted bool) {
	for i, piece := range pieces {
		if !s.UntilEnd || !s.wants(piece.Name) {
			continue
		}
		a := &s.accepted
		a.Labels, a.Unit, a.Time = piece.Labels, append(a.Unit, piece.Unit...), append(a.Time, piece.Time...)
		a.Events, a.Epochs = append(a.Events, piece.Events...), append(a.Epochs, piece.Epochs...)
		if piece.End {
			return &piece, i+1 < len(pieces) && pieces[i+1].Restarts > 0
		}
	}
	return nil, false
}

// end saves the rest of the recording. After a restart, the held messages mix it
// with the next, so one message with its own share stands in for them.
func (s *selection) end(restarted bool, stored time.Time) error {
	if restarted {
		rest := wire.InOrder(s.accepted)
		slices.SortStableFunc(rest.Epochs, func(a, b message.Mark) int { return cmp.Compare(a.Time, b.Time) })
		rest.End = true
		s.held = []recordfile.Message{{Batch: rest, Stored: stored}}
	}
	return cmp.Or(s.flush(), errEnded)
}

func (s *selection) flush() error {
	held := s.held
	s.held, s.accepted = nil, message.Batch{}
	for _, m := range held {
		if err := s.write(m); err != nil {
			return err
		}
	}
	return nil
}

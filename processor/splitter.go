package processor

import (
	"math"
	"slices"
	"time"

	"github.com/spikelink/spikelink/message"
)

// Splitter sorts a rig's messages into recordings, and analyses nothing. It runs
// a Processor's own rule for where a recording ends, so the two always agree.
// It is not safe for concurrent use.
type Splitter struct {
	p      *Processor
	pieces []Piece
	// next gathers the marks and the labels of the next piece.
	next message.Batch
}

// Piece is the next spikes and marks of a recording, in no order. Its Recording
// and Labels are as in updates, and End is set on the last. A recording with no
// spikes has no pieces.
type Piece struct {
	message.Batch
	// Name is the producer's name for the recording, and Restarts how often the
	// clock had started again under that name.
	Name     string
	Restarts int
	// Dropped counts what the recording has left out so far. No interval closes
	// here, so a spike that is merely late is kept.
	Dropped message.Dropped
}

// NewSplitter returns a splitter that decides as a Processor with these settings would.
func NewSplitter(settings Settings) (*Splitter, error) {
	own := DefaultSettings()
	own.Window, own.Every, own.Lateness, own.Idle = settings.Window, settings.Every, settings.Lateness, settings.Idle
	p, err := NewShard("", own, 0, 1, nil)
	if err != nil {
		return nil, err
	}
	// No unit leaves a window here, so none may count against a limit.
	p.settings.MaxUnits = math.MaxInt
	p.splitter = &Splitter{p: p}
	return p.splitter, nil
}

// Push is Processor.Push. It returns the pieces that the message decides.
func (s *Splitter) Push(in Input) ([]Piece, error) {
	err := s.p.Push(in)
	return s.take(), err
}

// Tick is Processor.Tick.
func (s *Splitter) Tick(stored time.Time) []Piece {
	s.p.Tick(stored)
	return s.take()
}

// Deadline is Processor.Deadline.
func (s *Splitter) Deadline() (time.Time, bool) { return s.p.Deadline() }

// Open reports whether a recording has begun and not ended.
func (s *Splitter) Open() bool { return s.p.Open }

// Name returns the producer's name for the latest recording.
func (s *Splitter) Name() string { return s.p.Name }

// Undecided reports whether only what comes next can tell if the recording has
// ended: a clock may have started again, or another probe may yet join.
func (s *Splitter) Undecided() bool {
	p := s.p
	return p.Open && p.allEnded() || slices.ContainsFunc(p.Probes, func(source *probe) bool { return len(source.Behind.Time) > 0 })
}

func (s *Splitter) take() (pieces []Piece) {
	if s.p.Open {
		s.cut(false)
	}
	pieces, s.pieces = s.pieces, nil
	return pieces
}

func (s *Splitter) addMarks(events, epochs []message.Mark) {
	s.next.Events, s.next.Epochs = append(s.next.Events, events...), append(s.next.Epochs, epochs...)
}

// cut makes a piece of what the processor has accepted.
func (s *Splitter) cut(end bool) {
	p, b := s.p, &s.next
	if p.Started && (end || p.pending.len() > 0 || b.HasMarks()) {
		for unit := len(b.Labels); unit < p.engine.Units(); unit++ {
			b.Labels = append(b.Labels, p.engine.Label(uint32(unit)))
		}
		b.Recording, b.Unit, b.Time, b.End = p.title(), p.pending.Unit, p.pending.Time, end
		s.pieces = append(s.pieces, Piece{*b, p.Name, p.Restarts, p.Dropped})
		s.next, p.pending = message.Batch{Labels: b.Labels}, pending{}
	}
	if end {
		s.next = message.Batch{}
	}
}

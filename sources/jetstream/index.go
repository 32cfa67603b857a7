package jetstream

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/journal"
)

// These keep a saved index within one message.
const (
	maxIndexedRigs = 1024
	maxSilences    = 12
)

// span is the sequences between two others.
type span struct {
	After  uint64 `json:"a"`
	Before uint64 `json:"b"`
}

func (s span) empty() bool          { return s.Before <= s.After+1 }
func (s span) length() uint64       { return s.Before - s.After - 1 }
func (s span) contains(o span) bool { return s.After <= o.After && o.Before <= s.Before }
func (s span) overlaps(o span) bool {
	return !span{max(s.After, o.After), min(s.Before, o.Before)}.empty()
}

// index is what is known of the stream beyond its retention. Without it, a rig
// that returns after a holiday could not be told from one that lost its input.
type index struct {
	mu sync.Mutex
	// Every message up to Through was seen, or lies in Hole.
	Through journal.Position `json:"through"`
	// Hole spans all the messages that were removed unseen, the last of which
	// was missed at HoleFound.
	Hole      span                   `json:"hole"`
	HoleFound time.Time              `json:"hole_found"`
	Rigs      map[string]*rigHistory `json:"rigs"`

	// readers counts the open readers of each rig.
	readers           map[string]int
	advanced, changed signal
}

type rigHistory struct {
	Latest uint64 `json:"latest"`
	// Silences are spans in which no message of the rig was seen, oldest first.
	// Only one that is longer than all later ones is kept: retention that passes
	// over a whole silence without touching a message needs a long one.
	Silences []span `json:"silences,omitempty"`
}

// newIndex ignores a saved index that is damaged or describes another stream.
func newIndex(stream string, saved []byte) *index {
	x := &index{}
	if json.Unmarshal(saved, x) != nil || x.Through.Stream != stream || x.Rigs == nil {
		x = &index{Through: journal.Position{Stream: stream}, Rigs: map[string]*rigHistory{}}
	}
	for rig, history := range x.Rigs {
		if history == nil {
			delete(x.Rigs, rig)
		}
	}
	x.readers = map[string]int{}
	return x
}

func (x *index) encode() []byte {
	x.mu.Lock()
	defer x.mu.Unlock()
	data, _ := json.Marshal(x) // Plain data always encodes.
	return data
}

func (x *index) position() journal.Position {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.Through
}

// skipTo notes that nothing is left before seq, and returns what was missed.
func (x *index) skipTo(seq uint64, now time.Time) span {
	x.mu.Lock()
	defer x.mu.Unlock()
	missed := span{x.Through.Seq, seq}
	if missed.empty() {
		return span{}
	}
	if x.Hole.empty() {
		x.Hole.After = missed.After
	}
	x.Hole.Before, x.HoleFound = seq, now
	x.Through.Seq, x.Through.Stored = seq-1, 0
	return missed
}

// add notes the next message. An empty rig is none.
func (x *index) add(rig string, at journal.Position) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.Through = at
	x.advanced.raise()
	if rig == "" {
		return
	}
	if x.Rigs[rig] == nil {
		x.makeRoom()
		x.Rigs[rig] = &rigHistory{}
	}
	x.Rigs[rig].add(at.Seq)
	if x.readers[rig] == 0 {
		x.changed.raise()
	}
}

func (h *rigHistory) add(seq uint64) {
	silence := span{h.Latest, seq}
	h.Latest = seq
	if silence.empty() {
		return
	}
	h.Silences = slices.DeleteFunc(h.Silences, func(s span) bool { return s.length() <= silence.length() })
	if h.Silences = append(h.Silences, silence); len(h.Silences) > maxSilences {
		h.Silences = slices.Delete(h.Silences, 0, 1)
	}
}

// makeRoom forgets the rig that has been silent longest, until it sends again.
func (x *index) makeRoom() {
	if len(x.Rigs) < maxIndexedRigs {
		return
	}
	oldest := ""
	for rig, history := range x.Rigs {
		if x.readers[rig] == 0 && (oldest == "" || history.Latest < x.Rigs[oldest].Latest) {
			oldest = rig
		}
	}
	delete(x.Rigs, oldest)
}

func (x *index) rigs() (map[string]uint64, <-chan struct{}) {
	x.mu.Lock()
	defer x.mu.Unlock()
	latest := make(map[string]uint64, len(x.Rigs))
	for rig, history := range x.Rigs {
		latest[rig] = history.Latest
	}
	return latest, x.changed.next()
}

func (x *index) addReaders(rig string, count int) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.readers[rig] += count; x.readers[rig] == 0 {
		delete(x.readers, rig)
	}
}

// await waits until the index has come to seq.
func (x *index) await(ctx context.Context, seq uint64) error {
	for {
		x.mu.Lock()
		reached, advanced := x.Through.Seq >= seq, x.advanced.next()
		x.mu.Unlock()
		if reached {
			return nil
		}
		select {
		case <-advanced:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// about says whether a rig is known to have sent nothing that was seen in a
// span, and when a hole in the span was found, if there is one.
func (x *index) about(rig string, s span) (silent bool, holeFound time.Time) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.Hole.overlaps(s) {
		holeFound = x.HoleFound
	}
	history := x.Rigs[rig]
	return history != nil && slices.ContainsFunc(history.Silences, func(silence span) bool { return silence.contains(s) }), holeFound
}

// signal wakes all who wait for it. Its owner's lock guards it.
type signal struct{ waiting chan struct{} }

func (s *signal) next() <-chan struct{} {
	if s.waiting == nil {
		s.waiting = make(chan struct{})
	}
	return s.waiting
}

func (s *signal) raise() {
	if s.waiting != nil {
		close(s.waiting)
		s.waiting = nil
	}
}

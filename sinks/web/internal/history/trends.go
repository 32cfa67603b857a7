package history

import (
	"context"
	"errors"
	"sort"

	"github.com/spikelink/spikelink/message"
)

const mostChanges = 100

// Change is an edge that appeared or vanished in the update of that ID.
type Change struct {
	message.Link
	ID       uint64  `json:"id"`
	EndS     float64 `json:"end_s"`
	Appeared bool    `json:"appeared"`
}

// StrengthChange is a step in an edge's strength that the update of that ID named.
type StrengthChange struct {
	message.Change
	ID   uint64  `json:"id"`
	EndS float64 `json:"end_s"`
}

// Changes are newest first.
type Changes struct {
	Changes []Change         `json:"changes"`
	Changed []StrengthChange `json:"changed,omitempty"`
}

// Score is a pair's score in one update. It is nil where the pair is no edge.
type Score struct {
	EndS      float64  `json:"end_s"`
	Threshold float64  `json:"threshold"`
	Score     *float64 `json:"score"`
}

// recording is the stored updates around the one at a position.
type recording struct {
	history *History
	list    entries
	at      int
	here    *summary
}

func (h *History) recording(ctx context.Context, rig string, id uint64) (recording, error) {
	list, at, err := h.find(ctx, rig, id)
	if err != nil {
		return recording{}, err
	}
	here, err := h.summary(ctx, list[at])
	return recording{h, list, at, here}, err
}

// summary is nil for an update that is gone, or is of another recording.
func (r recording) summary(ctx context.Context, position int) (*summary, error) {
	s, err := r.history.summary(ctx, r.list[position])
	if errors.Is(err, ErrNotStored) || err == nil && !r.here.leadsTo(s, position-r.at) {
		return nil, nil
	}
	return s, err
}

// first returns the position of the recording's first stored update.
func (r recording) first() int { return r.at - int(min(uint64(r.at), r.here.seq-1)) }

// last returns the position of its last.
func (r recording) last(ctx context.Context) (position int, err error) {
	beyond := func(position int) bool {
		s, failure := r.summary(ctx, position)
		if failure != nil {
			err = failure
		}
		return s == nil
	}
	if position = len(r.list) - 1; beyond(position) {
		position = r.at + sort.Search(position-r.at, func(i int) bool { return beyond(r.at + 1 + i) })
	}
	return position, err
}

// budget is how many updates one answer may read: fewer when they are large.
func (r recording) budget() int { return max(16, 128/(1+len(r.here.scores)/4000)) }

// Changes lists the latest changes of a recording up to an update.
func (h *History) Changes(ctx context.Context, rig string, id uint64) (Changes, error) {
	r, err := h.recording(ctx, rig, id)
	if err != nil {
		return Changes{}, err
	}
	changes, changed := []Change{}, []StrengthChange{}
	for position := r.at; position >= max(r.first(), r.at-r.budget()); position-- {
		s, err := r.summary(ctx, position)
		if err != nil {
			return Changes{}, err
		} else if s == nil {
			break
		}
		for _, link := range s.appeared {
			changes = append(changes, Change{link, r.list[position].id(), s.endS, true})
		}
		for _, link := range s.vanished {
			changes = append(changes, Change{link, r.list[position].id(), s.endS, false})
		}
		for _, change := range s.changed {
			changed = append(changed, StrengthChange{change, r.list[position].id(), s.endS})
		}
	}
	return Changes{changes[:min(len(changes), mostChanges)], changed[:min(len(changed), mostChanges)]}, nil
}

// Scores samples a pair's score over the recording that an update belongs to.
func (h *History) Scores(ctx context.Context, rig string, id uint64, link message.Link) ([]Score, error) {
	r, err := h.recording(ctx, rig, id)
	if err != nil {
		return nil, err
	}
	last, err := r.last(ctx)
	if err != nil {
		return nil, err
	}
	// Multiples of a power of two stay the same as the recording grows, and so stay cached.
	first, stride := r.first(), 1
	for (last-first)/stride > r.budget() {
		stride *= 2
	}
	scores := []Score{}
	for position := first; position <= last; position++ {
		if (int(r.here.seq)+position-r.at)%stride != 0 && position != r.at && position != last {
			continue
		}
		s, err := r.summary(ctx, position)
		if err != nil {
			return nil, err
		} else if s != nil {
			scores = append(scores, Score{s.endS, s.threshold, s.score(link)})
		}
	}
	return scores, nil
}

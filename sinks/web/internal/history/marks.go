package history

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web/internal/page"
)

// moments is what the timeline needs of an update. It has a cache of its own,
// as a whole recording's must stay when the summaries do not fit.
type moments struct {
	startS, endS   float64
	events, epochs []message.Moment
}

func momentsOf(u message.Update) (moments, int, error) {
	m := moments{u.StartS, u.EndS, u.Events, u.Epochs}
	return m, 128 + 40*(len(m.events)+len(m.epochs)), nil
}

// Marks gives the events and epochs of the recording that an update belongs to.
// One call reads a bounded number of updates, newest first, so the start of a
// long recording fills in over several.
func (h *History) Marks(ctx context.Context, rig string, id uint64) (page.Marks, error) {
	r, err := h.recording(ctx, rig, id)
	if err != nil {
		return page.Marks{}, err
	}
	last, err := r.last(ctx)
	if err != nil {
		return page.Marks{}, err
	}
	all, epochs := moments{startS: r.here.endS, endS: r.here.endS}, map[message.Moment]bool{}
	for position, budget := last, r.budget(); position >= r.first() && budget > 0; position-- {
		if _, known := h.moments.get(r.list[position]); !known {
			budget--
		}
		m, err := cached(ctx, h, h.moments, r.list[position], momentsOf)
		if errors.Is(err, ErrNotStored) {
			break
		} else if err != nil {
			return page.Marks{}, err
		}
		all.startS, all.endS, all.events = min(all.startS, m.startS), max(all.endS, m.endS), append(all.events, m.events...)
		for _, epoch := range m.epochs {
			epochs[epoch] = true
		}
	}
	// Where one epoch ends as the next starts, the end, which has no label, comes first.
	all.epochs = slices.SortedFunc(maps.Keys(epochs), func(a, b message.Moment) int {
		return cmp.Or(cmp.Compare(a.TimeS, b.TimeS), cmp.Compare(a.Label, b.Label))
	})
	return page.NewMarks(all.startS, all.endS, all.events, all.epochs), nil
}

// Plate sums up the latest update of each rig whose name differs from this one's
// only after its last hyphen, as those of a plate's wells do.
func (h *History) Plate(ctx context.Context, rig string) ([]table.Well, error) {
	rigs, err := h.Rigs(ctx)
	if err != nil {
		return nil, err
	}
	wells, plate := []table.Well{}, rig[:strings.LastIndex(rig, "-")+1]
	for _, other := range slices.Sorted(maps.Keys(rigs)) {
		name, ok := strings.CutPrefix(other, plate)
		if !ok || strings.Contains(name, "-") {
			continue
		}
		r, err := h.recording(ctx, other, Latest)
		if errors.Is(err, ErrNotStored) {
			continue
		} else if err != nil {
			return nil, err
		}
		wells = append(wells, r.here.well)
		wells[len(wells)-1].Name = name
	}
	return wells, nil
}

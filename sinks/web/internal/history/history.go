package history

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// Latest stands for the id of a rig's latest update.
const Latest = 0

// ErrNotStored means that the stream has no such update, or no longer has it.
var ErrNotStored = errors.New("no such update is stored")

// History is safe for concurrent use. Its methods wait for Run.
type History struct {
	index *index
	// turn is held while an update is decoded.
	turn      *semaphore.Weighted
	bodies    *cache[[]byte]
	summaries *cache[*summary]
	moments   *cache[moments]
}

// New returns the history of a broker, on which the stream need not exist yet.
func New(js jetstream.JetStream, turn *semaphore.Weighted) *History {
	return &History{index: newIndex(js), turn: turn, bodies: newCache[[]byte](8 << 20), summaries: newCache[*summary](32 << 20), moments: newCache[moments](16 << 20)}
}

// Run keeps the index until ctx ends.
func (h *History) Run(ctx context.Context, log zerolog.Logger) {
	h.index.run(ctx, func(err error) { log.Warn().Err(err).Msg("the web page cannot read the stored updates") })
}

// Changed returns a channel that is closed when the next update is stored.
func (h *History) Changed() <-chan struct{} {
	h.index.mu.Lock()
	defer h.index.mu.Unlock()
	return h.index.changed
}

// Rigs returns the id of each rig's latest update.
func (h *History) Rigs(ctx context.Context) (map[string]uint64, error) {
	if err := h.index.wait(ctx); err != nil {
		return nil, err
	}
	h.index.mu.Lock()
	defer h.index.mu.Unlock()
	latest := map[string]uint64{}
	for rig, list := range h.index.rigs {
		latest[rig] = list[len(list)-1].id()
	}
	return latest, nil
}

// IDs lists a rig's updates past an id, and gives the oldest id that is stored.
func (h *History) IDs(ctx context.Context, rig string, after uint64) (ids []uint64, oldest uint64, err error) {
	list, _, err := h.find(ctx, rig, Latest)
	if err != nil {
		return nil, 0, err
	}
	ids = []uint64{}
	for _, e := range list[list.after(after):] {
		ids = append(ids, e.id())
	}
	return ids, list[0].id(), nil
}

// Update returns a whole update as one line of JSON, which must not be changed.
func (h *History) Update(ctx context.Context, rig string, id uint64) ([]byte, error) {
	list, at, err := h.find(ctx, rig, id)
	if err != nil {
		return nil, err
	}
	return cached(ctx, h, h.bodies, list[at], func(update message.Update) ([]byte, int, error) {
		// A page asks for the changes next, which then need no second reading.
		s := summarise(update)
		h.summaries.put(list[at], s, s.size())
		body, err := wire.EncodeUpdate(update)
		return body, len(body), err
	})
}

func (h *History) summary(ctx context.Context, e *entry) (*summary, error) {
	return cached(ctx, h, h.summaries, e, func(update message.Update) (*summary, int, error) {
		s := summarise(update)
		return s, s.size(), nil
	})
}

// cached returns what derive makes of an update. Readers that want the same one
// at once cause a single reading.
func cached[V any](ctx context.Context, h *History, c *cache[V], e *entry, derive func(message.Update) (V, int, error)) (V, error) {
	value, ok := c.get(e)
	if ok {
		return value, nil
	}
	if err := h.turn.Acquire(ctx, 1); err != nil {
		return value, err
	}
	defer h.turn.Release(1)
	if value, ok = c.get(e); ok {
		return value, nil
	}
	update, err := h.read(ctx, e)
	if err != nil {
		return value, err
	}
	value, size, err := derive(update)
	if err == nil {
		c.put(e, value, size)
	}
	return value, err
}

// find returns a rig's entries, and the position of an id among them.
func (h *History) find(ctx context.Context, rig string, id uint64) (entries, int, error) {
	list, err := h.index.entries(ctx, rig)
	if err != nil {
		return nil, 0, err
	}
	at := len(list) - 1
	if id != Latest {
		at = list.after(id) - 1
	}
	if at < 0 || id != Latest && list[at].id() != id {
		return nil, 0, ErrNotStored
	}
	return list, at, nil
}

func (h *History) read(ctx context.Context, e *entry) (message.Update, error) {
	stream, err := h.index.js.Stream(ctx, wire.UpdatesStream)
	if err != nil {
		return message.Update{}, readError(err)
	}
	var joiner wire.Joiner
	for _, sequence := range e.parts {
		stored, err := stream.GetMsg(ctx, sequence)
		if err != nil {
			return message.Update{}, readError(err)
		}
		part, err := wire.DecodeUpdate(stored.Data)
		if err != nil {
			return message.Update{}, fmt.Errorf("%w: message %d is %w", ErrNotStored, sequence, err)
		}
		if update, whole := joiner.Add(part); whole {
			return update, nil
		}
	}
	return message.Update{}, ErrNotStored
}

func readError(err error) error {
	if errors.Is(err, jetstream.ErrMsgNotFound) || errors.Is(err, jetstream.ErrStreamNotFound) {
		return ErrNotStored
	}
	return fmt.Errorf("read a stored update: %w", err)
}

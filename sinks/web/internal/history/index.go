// Package history reads back the updates that the broker has stored.
//
// An update's id is the stream sequence of its last part, so ids rise with time
// and are the same on every worker. Only an index is kept in memory, and it is
// built when it is first asked for: a worker that nobody watches reads nothing.
package history

import (
	"context"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

const pruneEvery = 2 * time.Second

// entry locates an update. Entries never change, and caches key on their
// address, so an id that is used again in a new stream finds nothing stale.
type entry struct {
	// parts holds the stream sequence of each.
	parts []uint64
}

func (e *entry) id() uint64 { return e.parts[len(e.parts)-1] }

// entries are one rig's, oldest first. They are only appended to and cut at the
// front, so a copy of the slice is a snapshot.
type entries []*entry

// after returns the position of the first entry past an id.
func (list entries) after(id uint64) int {
	return sort.Search(len(list), func(i int) bool { return list[i].id() > id })
}

// index follows the headers of the update stream.
type index struct {
	js jetstream.JetStream
	// begin wakes run, which closes caughtUp once it has read what was stored.
	begin            func()
	wanted, caughtUp chan struct{}

	// last, and the parts of unfinished updates, belong to run.
	last uint64
	open wire.Parts[uint64]

	mu   sync.Mutex
	rigs map[string]entries
	// changed is closed, and replaced, when an update is added.
	changed chan struct{}
}

func newIndex(js jetstream.JetStream) *index {
	x := &index{
		js: js, wanted: make(chan struct{}), caughtUp: make(chan struct{}),
		rigs: map[string]entries{}, changed: make(chan struct{}),
	}
	x.begin = sync.OnceFunc(func() { close(x.wanted) })
	return x
}

func (x *index) run(ctx context.Context, failed func(error)) {
	select {
	case <-x.wanted:
	case <-ctx.Done():
		return
	}
	reader := follow.Reader{JetStream: x.js, Stream: wire.UpdatesStream, Filters: []string{wire.AllUpdates}, Start: follow.FromFirst, HeadersOnly: true}
	defer reader.Close()
	announce := sync.OnceFunc(func() { close(x.caughtUp) })
	for {
		err := reader.Drain(ctx, func(m follow.Message) error { x.add(m); return nil })
		if err == nil {
			announce()
			err = x.keepUp(ctx, &reader)
		}
		if ctx.Err() != nil {
			return
		}
		failed(err)
		select {
		case <-time.After(10 * time.Second):
		case <-ctx.Done():
			return
		}
	}
}

func (x *index) keepUp(ctx context.Context, reader *follow.Reader) error {
	for pruned := time.Now(); ; {
		m, ok, err := reader.Poll(ctx)
		if err != nil {
			return err
		}
		if ok {
			x.add(m)
		}
		if time.Since(pruned) >= pruneEvery {
			x.prune(ctx)
			pruned = time.Now()
		}
	}
}

func (x *index) add(m follow.Message) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if m.Seq <= x.last { // the stream was made again
		clear(x.rigs)
		x.open = wire.Parts[uint64]{}
	}
	x.last = m.Seq
	_, rig, _ := strings.Cut(m.Subject, ".")
	if wire.CheckRig(rig) != nil {
		return
	}
	header, ok := journal.ParseHeader(m.Header)
	if !ok {
		header.Part, header.Parts = 1, 1
	}
	if parts := x.open.Add(rig, nil, header.Part, header.Parts, m.Seq); parts != nil {
		x.rigs[rig] = append(x.rigs[rig], &entry{slices.Clip(parts)})
		close(x.changed)
		x.changed = make(chan struct{})
	}
}

// prune forgets what retention has removed. If the broker does not answer, the
// next call does it.
func (x *index) prune(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, pruneEvery)
	defer cancel()
	stream, err := x.js.Stream(ctx, wire.UpdatesStream)
	if err != nil {
		return
	}
	info, err := jsretry.Subjects(ctx, stream, wire.AllUpdates)
	if err != nil {
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for rig, list := range x.rigs {
		// Retention takes a subject's oldest messages first.
		oldest, room := len(list), int(info.State.Subjects[wire.UpdatesSubject(rig)])-x.open.Held(rig)
		for ; oldest > 0 && len(list[oldest-1].parts) <= room && list[oldest-1].parts[0] >= info.State.FirstSeq; oldest-- {
			room -= len(list[oldest-1].parts)
		}
		if x.rigs[rig] = list[oldest:]; oldest == len(list) {
			delete(x.rigs, rig)
		}
	}
}

// wait returns once the index holds what was stored when it was first wanted.
func (x *index) wait(ctx context.Context) error {
	x.begin()
	select {
	case <-x.caughtUp:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (x *index) entries(ctx context.Context, rig string) (entries, error) {
	if err := x.wait(ctx); err != nil {
		return nil, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.rigs[rig], nil
}

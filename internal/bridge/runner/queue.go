package runner

import (
	"slices"
	"sync"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
)

// parcelSpikes bounds one batch of a backlog, so that it fits an ordinary message.
const parcelSpikes = 1 << 14

// parcel is a batch on its way to a rig.
type parcel struct {
	rig string
	message.Batch
	units label.Table
}

func (p *parcel) add(unit string, t int64) {
	p.Unit, p.Time = append(p.Unit, p.units.Index(unit)), append(p.Time, t)
	p.Labels = p.units.Labels
}

// queue passes batches from the source's goroutine to the sender's.
type queue struct {
	closed chan struct{}

	mu      sync.Mutex
	room    sync.Cond
	parcels []*parcel
	// open holds each rig's last parcel, while more can be added to it.
	open map[string]*parcel
	// waiting counts spikes until the broker has them, and sent counts them after.
	waiting, sent int
	// marks counts the events and epochs that wait, which take room as spikes do.
	marks, limit int
	// used is true once there has been a parcel.
	used          bool
	pause, lifted bool
}

func newQueue(limit int, pause bool) *queue {
	q := &queue{closed: make(chan struct{}), open: map[string]*parcel{}, limit: limit, pause: pause}
	q.room.L = &q.mu
	return q
}

// spike reports false if there was no room.
func (q *queue) spike(rig, recording, unit string, t int64) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.hasRoom() {
		return false
	}
	p := q.last(rig, recording)
	p.add(unit, t)
	if q.waiting++; p.Len() == parcelSpikes {
		q.seal(p)
	}
	return true
}

// mark reports false if there was no room.
func (q *queue) mark(rig, recording string, m mark) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.hasRoom() {
		return false
	}
	p := q.last(rig, recording)
	if q.marks++; m.epoch {
		p.Epochs = append(p.Epochs, m.Mark)
	} else {
		p.Events = append(p.Events, m.Mark)
	}
	// A message's epochs must be in order, which one alone is.
	if m.epoch || len(p.Events) == parcelSpikes {
		q.seal(p)
	}
	return true
}

// hasRoom waits for it, if the source may be held up.
func (q *queue) hasRoom() bool {
	for q.waiting+q.marks >= q.limit && !q.lifted {
		if !q.pause {
			return false
		}
		q.room.Wait()
	}
	return true
}

func (q *queue) watermark(rig, recording string, t int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.last(rig, recording).Watermark = &t
}

func (q *queue) end(rig, recording string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	p := q.last(rig, recording)
	p.End = true
	q.seal(p)
}

// last returns the rig's open parcel. A recording ends before the next begins,
// so that parcel is never another recording's.
func (q *queue) last(rig, recording string) *parcel {
	p := q.open[rig]
	if p == nil {
		p = &parcel{rig: rig, Batch: message.Batch{Recording: recording}}
		q.open[rig], q.parcels, q.used = p, append(q.parcels, p), true
	}
	return p
}

// seal also gives back the spare memory, as the parcel may have long to wait.
func (q *queue) seal(p *parcel) {
	p.Unit, p.Time, p.units = slices.Clone(p.Unit), slices.Clone(p.Time), label.Table{}
	delete(q.open, p.rig)
}

// take hands over all parcels. Their spikes count as waiting until they are delivered.
func (q *queue) take() []*parcel {
	q.mu.Lock()
	defer q.mu.Unlock()
	parcels := q.parcels
	q.parcels = nil
	clear(q.open)
	return parcels
}

func (q *queue) delivered(p *parcel) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting, q.sent = q.waiting-p.Len(), q.sent+p.Len()
	q.marks -= len(p.Events) + len(p.Epochs)
	*p = parcel{}
	q.room.Broadcast()
}

func (q *queue) counts() (sent, waiting int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.sent, q.waiting
}

// lift removes the limit, so that a source that has to stop is not kept waiting.
func (q *queue) lift() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lifted = true
	q.room.Broadcast()
}

// close says that nothing more will be added.
func (q *queue) close() { close(q.closed) }

// Package board keeps what a worker has last said about its rigs, for the page
// and the metrics. No lock is held while a reader is served.
package board

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// Status is the progress of a rig, or of one of its shards.
type Status struct {
	Rig       string `json:"rig"`
	Recording string `json:"recording"`
	Open      bool   `json:"open"`
	Units     int    `json:"units"`
	// RecordedS is the time from the recording's first spike to its latest.
	RecordedS float64 `json:"recorded_s"`
	// WindowS is zero when the window is the whole recording.
	WindowS     float64         `json:"window_s"`
	EveryS      float64         `json:"every_s"`
	Spikes      int64           `json:"spikes"`
	Dropped     message.Dropped `json:"dropped"`
	LagMessages uint64          `json:"lag_messages"`
	LagS        float64         `json:"lag_s"`
	MemoryBytes int64           `json:"memory_bytes"`
	// CheckpointAgeS is nil before the first checkpoint.
	CheckpointAgeS     *float64 `json:"checkpoint_age_s"`
	CheckpointFailures int64    `json:"checkpoint_failures"`
	Problem            string   `json:"problem,omitempty"`
	// Evidence says that the spikes of the latest window can be asked about.
	Evidence bool `json:"evidence"`
}

// Merge joins the statuses of each rig's shards, and sorts them by rig. Every
// shard reads all of the input, so the one furthest behind speaks for the rig.
func Merge(shards []Status) []Status {
	byRig := map[string]Status{}
	for _, s := range shards {
		if other, ok := byRig[s.Rig]; ok {
			if other.LagMessages >= s.LagMessages {
				s, other = other, s
			}
			s.Spikes = max(s.Spikes, other.Spikes)
			s.MemoryBytes += other.MemoryBytes
			s.CheckpointFailures += other.CheckpointFailures
			s.Evidence = s.Evidence || other.Evidence
			s.Problem = cmp.Or(s.Problem, other.Problem)
			if age := other.CheckpointAgeS; age != nil && (s.CheckpointAgeS == nil || *age > *s.CheckpointAgeS) {
				s.CheckpointAgeS = age
			}
		}
		byRig[s.Rig] = s
	}
	merged := slices.AppendSeq([]Status{}, maps.Values(byRig))
	slices.SortFunc(merged, func(a, b Status) int { return cmp.Compare(a.Rig, b.Rig) })
	return merged
}

// Window is the spikes behind the update that ends at EndS.
type Window struct {
	Recording string
	EndS      float64
	View      *processor.View
	Units     unitinfo.Table
}

type key struct {
	rig   string
	shard int
}

type entry struct {
	status                 Status
	reported, checkpointed time.Time
	window                 Window
}

// Board is safe for concurrent use.
type Board struct {
	metrics *metrics

	mu      sync.Mutex
	entries map[key]*entry
}

// New returns an empty board.
func New() *Board {
	b := &Board{entries: map[key]*entry{}}
	b.metrics = newMetrics(b)
	return b
}

func (b *Board) entry(rig string, shard int) *entry {
	e := b.entries[key{rig, shard}]
	if e == nil {
		e = &entry{status: Status{Rig: rig}}
		b.entries[key{rig, shard}] = e
	}
	return e
}

// SetStatus replaces a shard's status. Its lag and its checkpoint's age grow
// until the next, so that they show a worker that is stuck.
func (b *Board) SetStatus(shard int, status Status, checkpointed time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	e := b.entry(status.Rig, shard)
	e.status, e.reported, e.checkpointed = status, time.Now(), checkpointed
	b.metrics.count(shard, status)
}

// SetWindow replaces a shard's window.
func (b *Board) SetWindow(rig string, shard int, window Window) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.entry(rig, shard).window = window
}

// Forget drops a shard's status and window.
func (b *Board) Forget(rig string, shard int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.entries, key{rig, shard})
	b.metrics.forget(key{rig, shard})
}

// Statuses returns one status for each rig.
func (b *Board) Statuses() []Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	var shards []Status
	for _, e := range b.entries {
		status := e.status
		status.Evidence = e.window.View != nil
		if status.LagMessages > 0 {
			status.LagS += time.Since(e.reported).Seconds()
		}
		if !e.checkpointed.IsZero() {
			status.CheckpointAgeS = new(time.Since(e.checkpointed).Seconds())
		}
		shards = append(shards, status)
	}
	return Merge(shards)
}

// window returns the latest that any shard holds of a rig.
func (b *Board) window(rig string) (Window, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	var latest Window
	for k, e := range b.entries {
		if k.rig == rig && e.window.View != nil && (latest.View == nil || e.window.EndS > latest.EndS) {
			latest = e.window
		}
	}
	return latest, latest.View != nil
}

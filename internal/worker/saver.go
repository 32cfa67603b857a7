package worker

import (
	"context"
	"encoding/json"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/state"
)

// progress is the worker's own part of a checkpoint. Its fields keep their names.
type progress struct {
	Lineage string `json:"lineage"`
	// At is the last message that the state includes.
	At journal.Position `json:"at"`
	// Updates counts the updates that the state has made.
	Updates uint64 `json:"updates"`
	// Published is the origin of the last update that was stored from this state.
	Published journal.Origin `json:"published,omitzero"`
	// Newest is the time of the latest spike, if the recording is open.
	Newest *int64 `json:"newest,omitempty"`
	// Memory is what the state needs, in bytes.
	Memory int64 `json:"memory"`
}

func (t *task) store() state.Store {
	return state.Store{Dir: t.dir.checkpoints(t.rig, t.shard, t.config.Worker.Shards)}
}

// saver writes a pipeline's checkpoints in the background, one at a time. Only
// the pipeline's goroutine calls it.
type saver struct {
	*pipeline
	series *state.Series
	timer  *time.Timer
	done   chan saved
	// abandon is set while a checkpoint is under way, and ends its upload.
	abandon context.CancelFunc
	// last is the newest checkpoint. It has no path if it was restored.
	last saved
}

// saved is the outcome of a checkpoint.
type saved struct {
	seq  uint64
	path string
	// partial marks one of the series, which may take long to restore.
	partial  bool
	uploaded bool
	err      error
}

func newSaver(p *pipeline) *saver {
	return &saver{
		pipeline: p, series: &state.Series{Store: p.store()},
		timer: time.NewTimer(p.config.Worker.CheckpointEvery), done: make(chan saved, 1), last: saved{seq: p.At.Seq},
	}
}

// shared reports whether another worker may need the checkpoints.
func (s *saver) shared() bool { return s.member.HasPeers() }

func (s *saver) outdated() bool {
	return s.last.seq != s.At.Seq || s.shared() && !s.last.uploaded && s.Updates > 0
}

// due rings when it is time to call begin.
func (s *saver) due() <-chan time.Time { return s.timer.C }

// poll does what is due, without waiting.
func (s *saver) poll() {
	select {
	case <-s.due():
		s.begin()
	case result := <-s.done:
		s.note(result)
	default:
	}
}

// begin takes a snapshot, which is quick, and writes it in the background.
func (s *saver) begin() { s.start(false) }

// start is begin, for a checkpoint that is whole or else one of the series.
func (s *saver) start(whole bool) {
	if !s.outdated() && (!whole || !s.last.partial) {
		s.timer.Reset(s.config.Worker.CheckpointEvery)
		return
	}
	ctx, abandon := context.WithCancel(s.working)
	s.abandon = abandon
	result, write, upload := s.last, s.prepare(whole), s.shared()
	copies := s.cluster.Copies(s.rig, s.shard, s.Lineage)
	go func() {
		defer abandon()
		if write != nil {
			result = write()
		}
		if result.err == nil && upload && s.js.Conn().IsConnected() {
			err := copies.Upload(ctx, result.path, result.seq)
			if result.uploaded = err == nil; err != nil && ctx.Err() == nil {
				s.log.Warn().Err(err).Msg("the checkpoint was not copied to the broker, so a worker that takes over has more to recompute")
			}
		}
		s.done <- result
	}()
}

// prepare returns nil if the last checkpoint still holds the present state.
func (s *saver) prepare(whole bool) (write func() saved) {
	if s.last.seq == s.At.Seq && s.last.path != "" && (!whole || !s.last.partial) {
		return nil
	}
	status := s.processor.Status()
	if s.Memory, s.Newest = status.Memory, nil; status.Open {
		s.Newest = &status.Newest
	}
	header := state.Header{
		Settings: s.config.Analysis,
		Input:    state.Position{Stream: wire.SpikesStream, Created: s.spikes.Created(), Sequence: s.At.Seq},
	}
	header.Worker, _ = json.Marshal(s.progress) // Plain data always encodes.
	snapshot := s.processor.Snapshot()
	save := s.series.Save
	if whole {
		save = s.store().Save
	}
	return func() saved {
		path, err := save(header, snapshot)
		return saved{seq: header.Input.Sequence, path: path, partial: !whole, err: err}
	}
}

// note takes the outcome of begin.
func (s *saver) note(result saved) {
	s.abandon = nil
	s.timer.Reset(s.config.Worker.CheckpointEvery)
	if result.err != nil {
		s.status.CheckpointFailures++
		s.status.Problem = "checkpoints cannot be written: " + result.err.Error()
		s.refusalLog.Error().Err(result.err).Msg("the checkpoint failed; updates go on, but a restart has more to recompute: free space in --data-dir, or make it writable")
		return
	}
	s.last, s.status.Problem, s.status.Checkpointed = result, "", time.Now()
	s.log.Debug().Str("path", result.path).Uint64("seq", result.seq).Msg("wrote a checkpoint")
}

// wait lets the checkpoint under way reach the disk, but not the broker.
func (s *saver) wait() {
	if s.abandon != nil {
		s.abandon()
		s.note(<-s.done)
	}
}

// finish checkpoints the present state, whole. No update follows, so no row is copied.
func (s *saver) finish() {
	s.wait()
	if s.start(true); s.abandon != nil {
		s.note(<-s.done)
	}
}

package web

import (
	"time"

	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web/internal/board"
)

// Status is a worker's progress with one shard of a rig.
type Status struct {
	Progress processor.Status
	// Spikes counts the spikes read since the worker took up the shard.
	Spikes int64
	// LagMessages counts the stored messages not yet read, and Lag is how long
	// the message last read had waited. Both are zero once the worker has caught up.
	LagMessages uint64
	Lag         time.Duration
	// Checkpointed is when the last checkpoint was written, if one was.
	Checkpointed time.Time
	// CheckpointFailures counts since the worker took up the shard.
	CheckpointFailures int64
	// Problem says what holds the rig up, if anything does.
	Problem string
}

// SetStatus replaces a shard's status. An unsharded rig is shard 0. It is cheap
// enough to call for every message.
func (s *Server) SetStatus(rig string, shard int, status Status) {
	s.board.SetStatus(shard, board.Status{
		Rig:                rig,
		Recording:          status.Progress.Recording,
		Open:               status.Progress.Open,
		Units:              status.Progress.Units,
		RecordedS:          (float64(status.Progress.Newest) - float64(status.Progress.First)) / 1e9,
		WindowS:            s.options.Settings.Window.Seconds(),
		EveryS:             s.options.Settings.Every.Seconds(),
		Spikes:             status.Spikes,
		Dropped:            status.Progress.Dropped,
		LagMessages:        status.LagMessages,
		LagS:               status.Lag.Seconds(),
		MemoryBytes:        status.Progress.Memory,
		CheckpointFailures: status.CheckpointFailures,
		Problem:            status.Problem,
	}, status.Checkpointed)
}

// SetView offers the window of the update that ends at endS, from which the
// page draws its evidence. Call it at each update, and after a restore.
func (s *Server) SetView(rig string, shard int, recording string, endS float64, view *processor.View) {
	s.board.SetWindow(rig, shard, board.Window{Recording: recording, EndS: endS, View: view, Units: s.options.Units})
}

// Published counts an update. Its latency runs from the storing of the message
// that completed it.
func (s *Server) Published(rig string, latency time.Duration) { s.board.Published(rig, latency) }

// Forget drops the status and view of a shard that the worker no longer holds.
func (s *Server) Forget(rig string, shard int) { s.board.Forget(rig, shard) }

// SetReady makes /readyz pass if reason is nil and NATS is connected, and
// otherwise fail with the reason. A new server is not ready.
func (s *Server) SetReady(reason error) { s.unready.Store(&reason) }

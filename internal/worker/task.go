package worker

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/internal/worker/memory"
)

const (
	// stopGrace is how long a task that is told to stop may wait for the broker.
	stopGrace = 3 * time.Second
	// restAfter is how long a task with nothing left to do must have had no
	// message before it gives way to another.
	restAfter   = time.Second
	memoryRetry = 20 * time.Millisecond
)

// taskID names one shard of one rig.
type taskID struct {
	rig   string
	shard int
}

func (w *worker) logFor(id taskID) zerolog.Logger {
	log := w.log.With().Str("rig", id.rig)
	if w.config.Worker.Shards > 1 {
		log = log.Int("shard", id.shard)
	}
	return log.Logger()
}

// task serves one shard of one rig, on goroutines of its own, so that no rig
// waits for another. The supervisor steers it through what is here.
type task struct {
	*session
	taskID
	log   zerolog.Logger
	claim *memory.Claim

	// stopping ends when the task should finish its message and checkpoint, and
	// working, its parent, when the task should give up at once.
	stopping, working context.Context
	stop, abort       context.CancelFunc

	// reached is the sequence of the last message applied.
	reached atomic.Uint64
	// made and published count updates. They differ while shares wait to be merged.
	made, published atomic.Uint64
	computing       atomic.Bool
	// quietSince, in Unix nanoseconds, is 0 unless only a message can bring work.
	quietSince atomic.Int64
	// wanted is set while the task waits for memory.
	wanted atomic.Pointer[shortage]

	// err is set before the supervisor hears that the task has ended.
	err error
}

// shortage is the memory that a task needs in all, and what for.
type shortage struct {
	bytes int64
	cause error
}

func newTask(s *session, id taskID, claim *memory.Claim) *task {
	t := &task{session: s, taskID: id, log: s.logFor(id), claim: claim}
	t.working, t.abort = context.WithCancel(context.Background())
	t.stopping, t.stop = context.WithCancel(t.working)
	return t
}

func (t *task) run() (err error) {
	context.AfterFunc(t.stopping, t.abortOnceStuck)
	defer t.abort()
	defer t.claim.Resize(0)
	defer t.page.Forget(t.rig, t.shard)
	defer t.catchPanic(&err)
	for {
		if err = runPipeline(t); t.stopping.Err() != nil {
			return nil
		} else if !errors.Is(err, cluster.ErrNewEpoch) {
			return err
		}
		t.log.Info().Msg(err.Error())
	}
}

// catchPanic, when deferred, makes a panic the failure of this rig alone.
func (t *task) catchPanic(err *error) {
	if cause := recover(); cause != nil {
		t.log.Error().Bytes("stack", debug.Stack()).Msg("this is a bug: please report it")
		*err = fmt.Errorf("panic: %v", cause)
	}
}

// abortOnceStuck lets a stopping task finish a message, however long that takes
// to compute, but not wait out an outage.
func (t *task) abortOnceStuck() {
	for made := t.made.Load(); jsretry.Wait(t.working, stopGrace) && (t.computing.Load() || t.made.Load() != made); {
		made = t.made.Load()
	}
	t.abort()
}

// merged reports whether every update that the task has made is published.
func (t *task) merged() bool { return t.shard > 0 || t.published.Load() >= t.made.Load() }

// rested returns for how long the task has had nothing to do.
func (t *task) rested() time.Duration {
	since := t.quietSince.Load()
	if since == 0 || !t.merged() {
		return 0
	}
	return time.Since(time.Unix(0, since))
}

// reserve waits until the supervisor has found the memory, or stops the task.
func (t *task) reserve(need shortage) error {
	for !t.claim.Resize(need.bytes) {
		t.quietSince.Store(0)
		t.wanted.Store(&need)
		if !pause(t.stopping, memoryRetry) {
			return errStopping
		}
	}
	t.wanted.Store(nil)
	return nil
}

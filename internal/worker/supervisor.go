package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/sinks/web"
)

const (
	reviewEvery = 200 * time.Millisecond
	// leastPause keeps a flood from a rig that is not served from taking a core.
	leastPause = 5 * time.Millisecond
	// With a checkpoint, this fits in the ten seconds that Docker allows.
	drainFor     = 5 * time.Second
	retireAfter  = time.Hour
	retryFailure = 30 * time.Second
)

// supervisor starts and stops the tasks. Only its own goroutine uses it.
type supervisor struct {
	*session
	leases *leases
	tasks  map[taskID]*task
	parked map[taskID]*parked
	ended  chan *task
}

// parked is what is kept of a shard of a rig while it has no task. Its state is
// in its checkpoints, and its input in the stream.
type parked struct {
	// through is the sequence up to which there is nothing to do.
	through uint64
	need    shortage
	retry   time.Time
	// problem is the last reason given for not serving it.
	problem string
}

func newSupervisor(s *session, l *leases) *supervisor {
	return &supervisor{s, l, map[taskID]*task{}, map[taskID]*parked{}, make(chan *task)}
}

// run serves until ctx ends, and then drains. It stops at once when helping ends.
func (s *supervisor) run(ctx, helping context.Context) error {
	defer s.stopAll()
	for ctx.Err() == nil && helping.Err() == nil {
		_, arrived := s.review()
		select {
		case <-ctx.Done():
		case <-helping.Done():
		case <-s.leases.changed:
		case <-time.After(reviewEvery):
		case <-arrived:
			pause(ctx, leastPause)
		case t := <-s.ended:
			if err := s.park(t); err != nil {
				return err
			}
		}
	}
	return jsretry.Within(helping, drainFor, s.drain)
}

// drain works through the messages that are already stored, until ctx ends.
func (s *supervisor) drain(ctx context.Context) error {
	if ctx.Err() != nil || !s.js.Conn().IsConnected() {
		return nil //nolint:nilerr // The helper that failed reports it.
	}
	s.log.Info().Msg("stopping; press Ctrl-C again to skip the checkpoints")
	if s.spikes.CatchUp(ctx) != nil {
		return nil //nolint:nilerr // What is not drained stays in the stream.
	}
	goal, _ := s.spikes.Rigs()
	for {
		// Only a review after the first lease has started the tasks.
		_, joined := s.leases.shards()
		if s.review(); joined && s.reached(goal) {
			return nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(leastPause):
		case t := <-s.ended:
			if err := s.park(t); err != nil {
				return err
			}
		}
	}
}

func (s *supervisor) reached(goal map[string]uint64) bool {
	for _, t := range s.tasks {
		if t.reached.Load() < goal[t.rig] || !t.merged() {
			return false
		}
	}
	return true
}

func (s *supervisor) stopAll() {
	for _, t := range s.tasks {
		t.stop()
	}
	for range s.tasks {
		<-s.ended
	}
	for id := range s.parked {
		s.page.Forget(id.rig, id.shard)
	}
}

// review brings the tasks in line with the leases and the stream. It returns
// each rig's latest sequence, and a channel that tells of new work.
func (s *supervisor) review() (latest map[string]uint64, arrived <-chan struct{}) {
	serve, _ := s.leases.shards()
	latest, arrived = s.spikes.Rigs()
	for _, t := range s.tasks {
		switch need := t.wanted.Load(); {
		case !s.member.Owns(t.shard):
			t.abort()
		case !slices.Contains(serve, t.shard), t.rested() > retireAfter:
			t.stop()
		case need != nil && t.stopping.Err() == nil && !s.freeMemory(need.bytes):
			t.stop()
		}
	}
	for id := range s.parked {
		if latest[id.rig] == 0 || !slices.Contains(serve, id.shard) {
			delete(s.parked, id)
			s.applied.Delete(id)
			s.page.Forget(id.rig, id.shard)
		}
	}
	for _, id := range s.waiting(latest, serve) {
		s.admit(id)
	}
	running := map[int]bool{}
	for id := range s.tasks {
		running[id.shard] = true
	}
	s.leases.setRunning(running)
	return latest, arrived
}

// waiting lists what has work and no task: first the rigs that were served
// before, then those that sent last.
func (s *supervisor) waiting(latest map[string]uint64, serve []int) (ids []taskID) {
	for rig := range latest {
		for _, shard := range serve {
			id := taskID{rig, shard}
			if s.parked[id] == nil {
				s.parked[id] = &parked{}
			}
			if p := s.parked[id]; s.tasks[id] == nil && latest[rig] > p.through && time.Now().After(p.retry) {
				ids = append(ids, id)
			}
		}
	}
	slices.SortFunc(ids, func(a, b taskID) int {
		return cmp.Or(cmp.Compare(s.parked[b].through, s.parked[a].through), cmp.Compare(latest[b.rig], latest[a.rig]), a.shard-b.shard)
	})
	return ids
}

func (s *supervisor) start(t *task) {
	s.tasks[t.taskID], s.parked[t.taskID] = t, &parked{}
	go func() {
		t.err = t.run()
		s.ended <- t
	}()
}

// park takes note of a task's end. It returns an error that ends the session.
func (s *supervisor) park(t *task) error {
	delete(s.tasks, t.taskID)
	p := cmp.Or(s.parked[t.taskID], &parked{})
	switch need := t.wanted.Load(); {
	case errors.Is(t.err, follow.ErrReplaced):
		return t.err
	case t.err != nil:
		p.retry = time.Now().Add(retryFailure)
		s.holdUp(t.taskID, p, fmt.Sprintf("this rig failed, and is tried again in %v: %v", retryFailure, t.err))
	case need != nil:
		p.need = *need
	case t.rested() > 0:
		p.through = t.reached.Load()
	}
	return nil
}

// holdUp says, once, why a rig is not being served.
func (s *supervisor) holdUp(id taskID, p *parked, problem string) {
	if p.problem != problem {
		p.problem = problem
		s.notices.heldUp(id, problem)
		s.page.SetStatus(id.rig, id.shard, web.Status{Problem: problem})
	}
}

package worker

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	source "github.com/spikelink/spikelink/sources/jetstream"
)

const (
	saveIndexEvery    = 5 * time.Second
	saveProgressEvery = 500 * time.Millisecond
)

// session is a worker's time with one incarnation of the broker's streams.
type session struct {
	*worker
	cluster *cluster.Cluster
	spikes  *source.Stream
	notices *notices
	// applied holds, for each taskID, the sequence of the last message applied.
	applied sync.Map
}

func (w *worker) runSession(ctx context.Context) error {
	s, err := w.openSession(ctx)
	if err != nil {
		return err
	}
	// The helpers outlast ctx, because draining needs them.
	background, stopHelpers := context.WithCancel(context.WithoutCancel(ctx))
	helpers, helping := errgroup.WithContext(background)
	leases := newLeases(s)
	helpers.Go(func() error { return leases.keep(helping) })
	helpers.Go(func() error { return s.spikes.Scan(helping, s.notices.stray) })
	helpers.Go(func() error { return s.notices.send(helping) })
	helpers.Go(func() error { return s.keepIndex(helping) })
	helpers.Go(func() error { return s.keepProgress(helping) })

	err = newSupervisor(s, leases).run(ctx, helping)
	stopHelpers()
	if failure := helpers.Wait(); !errors.Is(failure, context.Canceled) {
		err = failure
	}
	if !errors.Is(err, follow.ErrReplaced) {
		s.leave(context.WithoutCancel(ctx))
	}
	return err
}

func (w *worker) openSession(ctx context.Context) (s *session, err error) {
	s = &session{worker: w, notices: newNotices(w)}
	streams := w.config.Streams
	if s.cluster, err = cluster.Open(ctx, w.js, w.terms(), streams.Replicas, streams.Reconfigure, w.log); err != nil {
		return nil, err
	}
	index, err := s.cluster.LoadIndex(ctx)
	if err != nil {
		return nil, err
	}
	if s.spikes, err = source.Open(ctx, w.js, index, w.log); err != nil {
		return nil, err
	}
	return s, s.checkCheckpoints()
}

// keepIndex saves what is known of the spike stream, so that the next session
// need not scan it all, and can tell a rig's silence from its lost input.
func (s *session) keepIndex(ctx context.Context) error {
	var saved []byte
	for pause(ctx, saveIndexEvery) {
		if index := s.spikes.Index(); !bytes.Equal(index, saved) && s.member.Lease(0) == nil && s.saveIndex(ctx, index) {
			saved = index
		}
	}
	return ctx.Err()
}

// keepProgress tells producers that can wait, such as replay, how far each rig has been read.
func (s *session) keepProgress(ctx context.Context) error {
	saved := map[int]map[string]uint64{}
	for pause(ctx, saveProgressEvery) {
		shards := map[int]map[string]uint64{}
		for key, seq := range s.applied.Range {
			id := key.(taskID)
			if shards[id.shard] == nil {
				shards[id.shard] = map[string]uint64{}
			}
			shards[id.shard][id.rig] = seq.(uint64)
		}
		for shard, rigs := range shards {
			if !maps.Equal(rigs, saved[shard]) && s.member.Lease(shard) == nil && s.js.Conn().IsConnected() && s.cluster.SaveProgress(ctx, shard, rigs) == nil {
				saved[shard] = rigs
			}
		}
	}
	return ctx.Err()
}

func (s *session) saveIndex(ctx context.Context, index []byte) bool {
	return s.member.Owns(0) && s.js.Conn().IsConnected() && s.cluster.SaveIndex(ctx, index) == nil
}

func (s *session) leave(ctx context.Context) {
	s.saveIndex(ctx, s.spikes.Index())
	if err := s.member.Leave(ctx, s.cluster); err != nil {
		s.log.Warn().Err(err).Msg("could not give up the lease, so other workers will wait for it to run out")
	}
}

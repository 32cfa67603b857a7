// Package worker joins the spike stream, the processor, the checkpoints and the
// update stream.
//
// A session lasts for as long as the broker's streams do. Its supervisor runs a
// task for each rig and each shard that the worker has a lease on. A task's
// pipeline goes in this order, so that a crash at any point loses nothing:
//
//  1. Restore the newest checkpoint that fits the streams.
//  2. Read the rig's next message and apply it.
//  3. Store each update that it causes, unless the update stream has it.
//  4. Only then, let a checkpoint include the message.
package worker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/internal/worker/memory"
	"github.com/spikelink/spikelink/sinks/web"
)

// recreateAfter gives whoever deleted a stream the time to make it again.
const recreateAfter = time.Second

var errStopping = errors.New("stopping")

type worker struct {
	config *config.Config
	log    zerolog.Logger
	dir    *dataDir
	budget *memory.Budget
	page   *web.Server
	units  unitinfo.Table
	js     jetstream.JetStream
	member *cluster.Member
}

func (w *worker) terms() cluster.Terms {
	return cluster.Terms{Shards: w.config.Worker.Shards, Settings: w.config.Analysis}
}

// run returns nil once ctx has ended and the rigs are drained and checkpointed.
func (w *worker) run(ctx context.Context) error {
	w.member = cluster.NewMember(w.dir.id, w.config.Worker.Lease)
	err := w.runSession(ctx)
	for errors.Is(err, follow.ErrReplaced) && ctx.Err() == nil {
		w.page.SetReady(err)
		w.log.Error().Err(err).Msg("starting again from what the broker now holds")
		pause(ctx, recreateAfter)
		if err = connect.EnsureStreams(ctx, w.js, w.config.Streams, w.log); err == nil {
			err = w.runSession(ctx)
		}
	}
	if ctx.Err() != nil && (err == nil || errors.Is(err, ctx.Err()) || errors.Is(err, follow.ErrReplaced)) {
		w.log.Info().Msg("stopped")
		return nil
	}
	return err
}

// pause waits, and returns false if ctx ended first.
func pause(ctx context.Context, duration time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(duration):
		return true
	}
}

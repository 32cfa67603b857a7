package worker

import (
	"context"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	sink "github.com/spikelink/spikelink/sinks/jetstream"
)

func (t *task) sharded() bool { return t.config.Worker.Shards > 1 }

func (t *task) lease() error { return t.member.Lease(t.shard) }

func (t *task) guard() journal.Guard {
	return journal.Guard{Lease: t.lease, HasHistory: func(ctx context.Context, at journal.Position) (bool, error) {
		return t.spikes.HasHistory(ctx, t.rig, at)
	}}
}

// open connects the outputs and restores the state.
func (p *pipeline) open() error {
	p.updates = sink.NewUpdates(p.js, p.rig, p.guard(), p.log)
	start, err := p.rebuildFrom(p.updates)
	if err == nil && p.sharded() {
		start, err = p.join(start)
	}
	if err != nil {
		return err
	}
	if err := p.restore(start); err != nil {
		return err
	}
	if !p.sharded() {
		p.published.Store(p.Updates)
		return nil
	}
	p.help(func() error { return p.cluster.Watch(p.ctx, p.epoch) })
	if p.shard == 0 {
		p.help(p.merge)
	}
	return nil
}

// rebuildFrom returns the position after which an empty state is the right one.
func (p *pipeline) rebuildFrom(updates *sink.Updates) (journal.Position, error) {
	start, err := updates.Since(p.stopping)
	start.Stream = p.spikes.ID()
	return start, err
}

// join finds the rig's epoch, or begins one at start, and returns where it began.
func (p *pipeline) join(start journal.Position) (began journal.Position, err error) {
	if p.epoch, err = p.cluster.Epoch(p.stopping, p.rig, start, p.lease, p.shard == 0); err != nil {
		return began, err
	}
	p.shares = p.cluster.Shares(p.epoch, p.shard, p.guard())
	intact, err := p.hasHistory(p.epoch.After)
	if err == nil && !intact {
		err = p.cluster.Restart(p.stopping, p.epoch, start, false, p.lease)
	}
	return p.epoch.After, err
}

// reset gives the pipeline an empty state that follows a position.
func (p *pipeline) reset(after journal.Position) (err error) {
	p.progress = progress{Lineage: p.cluster.Lineage(p.spikes.ID(), p.epoch), At: after}
	if p.sharded() {
		p.processor, err = processor.NewShard(p.rig, p.config.Analysis, p.shard, p.config.Worker.Shards, p.emitShare)
	} else {
		p.processor, err = processor.New(p.rig, p.config.Analysis, p.emitUpdate)
	}
	return err
}

func (p *pipeline) emitUpdate(update message.Update) {
	p.emit(update, func() error {
		fresh, err := p.publish(p.updates, p.origin, p.Updates, update)
		if fresh {
			p.Published = p.origin
		}
		return err
	})
}

func (p *pipeline) emitShare(share partial.Update) {
	p.emit(share.Header, func() error { return p.shares.Publish(p.ctx, p.origin, p.Updates, share) })
}

// emit runs within the processor, which cannot be stopped half-way.
func (p *pipeline) emit(header message.Update, store func() error) {
	if p.unstored {
		return
	}
	p.Updates++
	p.made.Store(p.Updates)
	p.computing.Store(false)
	defer p.computing.Store(true)
	p.page.SetView(p.rig, p.shard, header.Recording, header.EndS, p.processor.View())
	if err := store(); err != nil {
		p.unstored = true
		p.fail(err)
	}
	p.origin.Index++
}

// merge publishes the updates of a sharded rig. It runs beside shard 0.
func (p *pipeline) merge() error {
	updates := sink.NewUpdates(p.js, p.rig, p.guard(), p.log)
	resumed := func(last journal.Origin, number uint64) error {
		p.published.Store(number)
		if lacks, err := updates.Lacks(p.ctx, last); err != nil || !lacks {
			return err
		}
		p.log.Error().Msg("the update stream has lost its latest messages, so the shards recompute this rig from the stored spikes")
		start, err := p.rebuildFrom(updates)
		if err != nil {
			return err
		}
		return p.cluster.Restart(p.ctx, p.epoch, start, false, p.lease)
	}
	return p.cluster.Merge(p.ctx, p.epoch, p.guard(), resumed, func(origin journal.Origin, number uint64, update message.Update) error {
		_, err := p.publish(updates, origin, number, update)
		return err
	})
}

func (p *pipeline) publish(updates *sink.Updates, origin journal.Origin, number uint64, update message.Update) (fresh bool, err error) {
	for i, edge := range update.Edges {
		update.Edges[i].DistanceUM = p.units.Distance(edge.Source, edge.Target)
	}
	if fresh, err = updates.Publish(p.ctx, origin, update); err != nil {
		return false, err
	}
	p.published.Store(number)
	if fresh {
		p.page.Published(p.rig, time.Since(origin.Time()))
		event, what := p.log.Debug(), "published an update"
		if update.Final {
			event, what = p.log.Info(), "published a recording's final update"
		}
		event.Str("recording", update.Recording).Float64("end_s", update.EndS).Int("units", update.Units).Int("edges", len(update.Edges)).Msg(what)
	}
	return fresh, nil
}

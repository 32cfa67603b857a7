package processor

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/engine"
)

// Snapshot returns the state, for package state to write. It copies little, and
// the processor may carry on while it is read.
func (p *Processor) Snapshot() *snapshot.State {
	state := &snapshot.State{
		Rig: p.rig, Shard: p.config.Shard, Shards: p.config.Shards, Recording: p.title(), Seq: p.Seq,
		Pending: snapshot.Block{Time: slices.Clip(p.pending.Time), Unit: slices.Clip(p.pending.Unit)},
	}
	if p.Seq > 0 {
		state.End = p.Published
	}
	if p.merger != nil {
		state.Announced, p.Named = p.merger.Announced(), p.merger.Named()
	}
	// Progress is plain numbers and strings, which always encode.
	state.Progress, _ = json.Marshal(p.progress)
	p.engine.Save(state)
	return state
}

// Restore takes over a state that package state has read. The processor must be
// new, and have the rig, shard and settings of the one that gave the state.
func (p *Processor) Restore(state *snapshot.State) error {
	if state.Rig != p.rig || state.Shard != p.config.Shard || state.Shards != p.config.Shards {
		return fmt.Errorf("the state is of rig %q, shard %d of %d, not of rig %q, shard %d of %d",
			state.Rig, state.Shard, state.Shards, p.rig, p.config.Shard, p.config.Shards)
	}
	var saved progress
	if err := json.Unmarshal(state.Progress, &saved); err != nil {
		return fmt.Errorf("read the state's progress: %w", err)
	}
	restored, err := engine.Restore(p.config, state, saved.Closed)
	if err == nil {
		err = checkWaiting(restored, state.Pending, saved.Probes)
	}
	if err != nil {
		return fmt.Errorf("the state is inconsistent: %w", err)
	}
	p.progress, p.engine, p.view = saved, restored, newView(restored, p.settings.Settings, saved.within(math.MinInt64, saved.Closed).Events)
	for i, t := range state.Pending.Time {
		p.pending.add(t, state.Pending.Unit[i])
	}
	if p.merger != nil {
		*p.merger = *NewMerger(p.settings.Settings, state.Announced)
		p.merger.Recall(saved.Named)
	}
	return nil
}

func checkWaiting(restored *engine.Engine, queued snapshot.Block, probes []*probe) error {
	blocks := []snapshot.Block{queued}
	for _, source := range probes {
		blocks = append(blocks, source.Ahead, source.Behind)
	}
	for _, block := range blocks {
		if err := restored.Check(block); err != nil {
			return err
		}
	}
	return nil
}

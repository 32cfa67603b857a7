package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/processor"
)

// table holds every lease. It is one value in the bucket, so each change to it
// is one revision-checked write.
type table struct {
	Terms Terms         `json:"terms"`
	Lease time.Duration `json:"lease"`
	// Beats has a counter for each worker, which that worker raises to stay alive.
	Beats map[string]uint64 `json:"beats"`
	// Owners names each shard's worker. A shard is free if that is not in Beats.
	Owners []string `json:"owners"`
}

// balance gives each free shard to the worker that has fewest, and moves shards
// until no worker has two more than another. A shard leaves a live worker only
// in that worker's own call, once it no longer runs there. balance returns the
// shards that self should run.
func (t *table) balance(self string, running func(shard int) bool) (serve []int) {
	held := map[string][]int{}
	for worker := range t.Beats {
		held[worker] = nil
	}
	var free []int
	for shard, owner := range t.Owners {
		if _, alive := t.Beats[owner]; alive {
			held[owner] = append(held[owner], shard)
		} else {
			free = append(free, shard)
		}
	}
	workers := slices.Sorted(maps.Keys(held))
	byLoad := func(a, b string) int { return cmp.Compare(len(held[a]), len(held[b])) }
	for _, shard := range free {
		to := slices.MinFunc(workers, byLoad)
		t.Owners[shard], held[to] = to, append(held[to], shard)
	}
	for {
		from, to := slices.MaxFunc(workers, byLoad), slices.MinFunc(workers, byLoad)
		if len(held[from]) < len(held[to])+2 {
			break
		}
		shard := slices.Max(held[from])
		held[from] = slices.DeleteFunc(held[from], func(s int) bool { return s == shard })
		held[to] = append(held[to], shard)
		if from == self && !running(shard) {
			t.Owners[shard] = to
		}
	}
	return slices.DeleteFunc(held[self], func(shard int) bool { return t.Owners[shard] != self })
}

// Settings returns the analysis settings of the last workers on a broker, or the
// defaults if it cannot tell. It tries once.
func Settings(ctx context.Context, js jetstream.JetStream) processor.Settings {
	var t table
	err := jsretry.Within(ctx, requestTimeout, func(ctx context.Context) error {
		kv, err := js.KeyValue(ctx, Bucket)
		if err != nil {
			return err
		}
		entry, err := kv.Get(ctx, workersKey)
		if err != nil {
			return err
		}
		return json.Unmarshal(entry.Value(), &t)
	})
	if err != nil || t.Terms.Settings.Validate() != nil {
		return processor.DefaultSettings()
	}
	return t.Terms.Settings
}

package cluster

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// progress is how far one shard has read. Nothing that a worker does depends on it.
type progress struct {
	Shards int `json:"shards"`
	// Rigs holds the sequence of each rig's last message that was applied.
	Rigs map[string]uint64 `json:"rigs"`
}

func progressKey(shard int) string { return "progress." + strconv.Itoa(shard) }

// SaveProgress tries once.
func (c *Cluster) SaveProgress(ctx context.Context, shard int, rigs map[string]uint64) error {
	value, err := json.Marshal(progress{c.terms.Shards, rigs})
	if err != nil {
		return err
	}
	return c.put(ctx, progressKey(shard), value)
}

// Progress returns, for each rig, the sequence up to which every shard has read
// the spike stream that was created at a time. It tries once.
func Progress(ctx context.Context, js jetstream.JetStream, created time.Time) (map[string]uint64, error) {
	kv, err := js.KeyValue(ctx, Bucket)
	if err != nil {
		return nil, err
	}
	var slowest progress
	for shard := 0; shard < max(slowest.Shards, 1); shard++ {
		entry, err := kv.Get(ctx, progressKey(shard))
		if err != nil {
			return nil, err
		}
		var next progress
		if err := json.Unmarshal(entry.Value(), &next); err != nil || entry.Created().Before(created) {
			return nil, err
		}
		if shard == 0 {
			slowest = next
		}
		for rig, seq := range slowest.Rigs {
			slowest.Rigs[rig] = min(seq, next.Rigs[rig])
		}
	}
	return slowest.Rigs, nil
}

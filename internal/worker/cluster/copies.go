package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/state"
)

const (
	objectStream = "OBJ_" + Bucket
	// slots is how many copies a shard keeps. One stays whole while the other is
	// replaced. Any copy of a lineage is right, so a late writer does no harm.
	slots = 2
	// keepCopies frees the room of rigs that have gone.
	keepCopies = 7 * 24 * time.Hour
)

// Copy is a checkpoint in the object store.
type Copy struct {
	Lineage string `json:"lineage"`
	// Seq is the checkpoint's position in the spike stream.
	Seq uint64 `json:"seq"`

	name string
}

// Copies is one shard's checkpoints in the object store.
type Copies struct {
	cluster *Cluster
	rig     string
	shard   int
	lineage string
}

// Copies returns the copies of one lineage of a shard.
func (c *Cluster) Copies(rig string, shard int, lineage string) Copies {
	return Copies{c, rig, shard, lineage}
}

// List returns every slot, newest first. A slot without a copy has Seq 0.
func (c Copies) List(ctx context.Context) (found []Copy, err error) {
	err = c.cluster.retry(ctx, "look for checkpoints in the object store", func(ctx context.Context) error {
		found, err = c.list(ctx)
		return err
	})
	return found, err
}

func (c Copies) list(ctx context.Context) ([]Copy, error) {
	found := make([]Copy, slots)
	for slot := range found {
		found[slot].name = fmt.Sprintf("%s/%d/%c", c.rig, c.shard, 'a'+slot)
	}
	store, err := c.cluster.js.ObjectStore(ctx, Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return found, nil
	} else if err != nil {
		return nil, err
	}
	for slot := range found {
		info, err := store.GetInfo(ctx, found[slot].name)
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		if json.Unmarshal([]byte(info.Description), &found[slot]) != nil || found[slot].Lineage != c.lineage {
			found[slot].Seq = 0
		}
	}
	slices.SortStableFunc(found, func(a, b Copy) int { return cmp.Compare(b.Seq, a.Seq) })
	return found, nil
}

// Upload replaces the older copy with the checkpoint at path. It tries once.
func (c Copies) Upload(ctx context.Context, path string, seq uint64) error {
	store, err := c.cluster.js.ObjectStore(ctx, Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		err = connect.CreateUnlimited(copiesBytes, func(maxBytes int64) (err error) {
			store, err = c.cluster.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: Bucket, Replicas: c.cluster.replicas, TTL: keepCopies, MaxBytes: maxBytes})
			return err
		})
	}
	if err != nil {
		return err
	}
	found, err := c.list(ctx)
	if err != nil || found[0].Seq == seq {
		return err
	}
	description, err := json.Marshal(Copy{Lineage: c.lineage, Seq: seq})
	if err != nil {
		return err
	}
	stream, err := c.cluster.js.Stream(ctx, objectStream)
	if err != nil {
		return err
	}
	archive, packer := io.Pipe()
	packed := make(chan struct{})
	go func() {
		defer close(packed)
		packer.CloseWithError(state.Pack(packer, path))
	}()
	meta := jetstream.ObjectMeta{Name: found[slots-1].name, Description: string(description), Opts: &jetstream.ObjectMetaOptions{ChunkSize: c.cluster.chunkSize()}}
	_, err = store.Put(ctx, meta, &pacedReader{ctx: ctx, source: archive, stream: stream, sent: stream.CachedInfo().State.LastSeq})
	archive.CloseWithError(err)
	<-packed
	if err == nil {
		c.cluster.sweepNowAndThen(ctx, store, stream)
	}
	return err
}

// Download adds a copy to a local store, as its newest checkpoint. It tries once.
func (c Copies) Download(ctx context.Context, from Copy, to state.Store) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	store, err := c.cluster.js.ObjectStore(ctx, Bucket)
	if err != nil {
		return err
	}
	object, err := store.Get(ctx, from.name)
	if err != nil {
		return err
	}
	defer func() { _ = object.Close() }()
	_, err = to.Unpack(stallReader{object})
	return err
}

// Package cluster is what workers share through JetStream: the leases on the
// shards, the shards' shares of each update, and copies of their checkpoints.
// docs/shards.md describes the protocol.
//
// Leases only keep work from being done twice. The updates are right without
// them, because workers are deterministic and journal.Writer fences each write.
package cluster

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
)

// Bucket names both the key-value bucket and the object store.
const Bucket = "spikelink"

const (
	bucketStream = "KV_" + Bucket
	workersKey   = "workers"
	indexKey     = "index"
	// These sizes apply only where the account requires one.
	bucketBytes = 8 << 20
	sharesBytes = 512 << 20
	copiesBytes = 64 << 30
	// requestTimeout bounds a request that is tried only once.
	requestTimeout = 1500 * time.Millisecond
)

// Cluster is one worker's handle on the shared state. It is safe for concurrent use.
type Cluster struct {
	js       jetstream.JetStream
	kv       jetstream.KeyValue
	terms    Terms
	replicas int
	log      zerolog.Logger
	// nextSweep is in Unix seconds.
	nextSweep atomic.Int64
}

// Open creates what is missing on the broker, waiting out an outage. With
// reconfigure, it also sets the replicas of what exists.
func Open(ctx context.Context, js jetstream.JetStream, terms Terms, replicas int, reconfigure bool, log zerolog.Logger) (*Cluster, error) {
	c := &Cluster{js: js, terms: terms, replicas: replicas, log: log}
	err := c.retry(ctx, "open the workers' bucket", func(ctx context.Context) (err error) {
		c.kv, err = c.openBucket(ctx)
		if err == nil && terms.Shards > 1 {
			err = c.ensureShares(ctx)
		}
		if err == nil && reconfigure {
			err = c.setReplicas(ctx)
		}
		return err
	})
	return c, err
}

// openBucket turns off direct reads, which a replica that lags may answer.
func (c *Cluster) openBucket(ctx context.Context) (jetstream.KeyValue, error) {
	stream, err := c.js.Stream(ctx, bucketStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		// CreateKeyValue would ask for a duplicate window that the broker may not allow.
		err = connect.CreateUnlimited(bucketBytes, func(maxBytes int64) (err error) {
			stream, err = c.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: bucketStream, Subjects: []string{"$KV." + Bucket + ".>"}, Replicas: c.replicas, MaxBytes: maxBytes,
				MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, AllowRollup: true, DenyDelete: true,
			})
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	if config := stream.CachedInfo().Config; config.AllowDirect {
		config.AllowDirect = false
		if _, err := c.js.UpdateStream(ctx, config); err != nil {
			return nil, err
		}
	}
	return c.js.KeyValue(ctx, Bucket)
}

func (c *Cluster) setReplicas(ctx context.Context) error {
	for _, name := range []string{bucketStream, objectStream, SharesStream} {
		stream, err := c.js.Stream(ctx, name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			continue
		} else if err != nil {
			return err
		}
		if config := stream.CachedInfo().Config; config.Replicas != c.replicas {
			config.Replicas = c.replicas
			if _, err := c.js.UpdateStream(ctx, config); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Cluster) retry(ctx context.Context, action string, attempt func(context.Context) error) error {
	return journal.Retry(ctx, c.js.Conn(), c.log, action, attempt)
}

// get returns revision 0 for a key that does not exist.
func (c *Cluster) get(ctx context.Context, key string) (value []byte, revision uint64, err error) {
	entry, err := c.kv.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return nil, 0, nil
	} else if err != nil {
		return nil, 0, err
	}
	return entry.Value(), entry.Revision(), nil
}

// swap writes a key that is still at the revision that get returned.
func (c *Cluster) swap(ctx context.Context, key string, value []byte, revision uint64) (err error) {
	if revision == 0 {
		_, err = c.kv.Create(ctx, key, value)
	} else {
		_, err = c.kv.Update(ctx, key, value, revision)
	}
	return err
}

// LoadIndex returns the spike stream's index as last saved, or nil.
func (c *Cluster) LoadIndex(ctx context.Context) (index []byte, err error) {
	err = c.retry(ctx, "read the spike stream's index", func(ctx context.Context) error {
		index, _, err = c.get(ctx, indexKey)
		return err
	})
	return index, err
}

// SaveIndex tries once. Any worker's index is true, so the last writer may win.
func (c *Cluster) SaveIndex(ctx context.Context, index []byte) error {
	return c.put(ctx, indexKey, index)
}

func (c *Cluster) put(ctx context.Context, key string, value []byte) error {
	return jsretry.Within(ctx, requestTimeout, func(ctx context.Context) error {
		_, err := c.kv.Put(ctx, key, value)
		return err
	})
}

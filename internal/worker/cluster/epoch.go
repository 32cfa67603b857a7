package cluster

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/journal"
)

// ErrNewEpoch means that a rig's shards must start again, from its new epoch.
var ErrNewEpoch = errors.New("the rig's shards are starting again")

// Epoch is where all of a rig's shards started from an empty state. Shares and
// checkpoints fit together only within one epoch. A shard that cannot read the
// input that the others have read ends the epoch for all of them.
type Epoch struct {
	ID    string `json:"id"`
	Terms string `json:"terms"`
	// After is the position in the spike stream after which the shards began.
	After journal.Position `json:"after"`
	// Lost says that input just before After may have belonged to a recording
	// that goes on.
	Lost bool `json:"lost,omitempty"`

	rig      string
	revision uint64
}

func epochKey(rig string) string { return "epoch." + base64.RawURLEncoding.EncodeToString([]byte(rig)) }

// Epoch returns a rig's epoch. If it has none for this stream and these terms,
// the holder of shard 0 begins one after a position, and the other shards wait
// for that. So they serve the same rigs even when there are too many.
func (c *Cluster) Epoch(ctx context.Context, rig string, after journal.Position, lease func() error, first bool) (epoch Epoch, err error) {
	err = c.retry(ctx, "join the shards of rig "+rig, func(ctx context.Context) error {
		if epoch, err = c.readEpoch(ctx, rig); err != nil || epoch.After.Stream == after.Stream && epoch.Terms == c.terms.digest() {
			return err
		}
		if !first {
			return errors.New("shard 0 has not taken it up")
		}
		epoch, err = c.replace(ctx, epoch, Epoch{After: after}, lease)
		return err
	})
	return epoch, err
}

// Restart ends an epoch, unless another shard has just done so. It returns
// ErrNewEpoch once the next one has begun.
func (c *Cluster) Restart(ctx context.Context, old Epoch, after journal.Position, lost bool, lease func() error) error {
	err := c.retry(ctx, "restart the shards of rig "+old.rig, func(ctx context.Context) error {
		current, err := c.readEpoch(ctx, old.rig)
		if err == nil && current.ID == old.ID {
			_, err = c.replace(ctx, current, Epoch{After: after, Lost: lost}, lease)
		}
		return err
	})
	if err != nil {
		return err
	}
	return ErrNewEpoch
}

// Watch returns ErrNewEpoch when an epoch has ended, and nil when ctx has.
func (c *Cluster) Watch(ctx context.Context, epoch Epoch) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		current, err := c.readEpoch(attempt, epoch.rig)
		cancel()
		if err == nil && current.ID != epoch.ID {
			return ErrNewEpoch
		}
	}
}

func (c *Cluster) readEpoch(ctx context.Context, rig string) (Epoch, error) {
	value, revision, err := c.get(ctx, epochKey(rig))
	var epoch Epoch
	if json.Unmarshal(value, &epoch) != nil {
		epoch = Epoch{}
	}
	epoch.rig, epoch.revision = rig, revision
	return epoch, err
}

func (c *Cluster) replace(ctx context.Context, old, next Epoch, lease func() error) (Epoch, error) {
	if err := lease(); err != nil {
		return Epoch{}, err
	}
	next.ID, next.Terms, next.rig = rand.Text()[:10], c.terms.digest(), old.rig
	value, err := json.Marshal(next)
	if err != nil {
		return Epoch{}, err
	}
	if err := c.swap(ctx, epochKey(old.rig), value, old.revision); err != nil {
		return Epoch{}, err
	}
	if old.ID != "" {
		_ = c.purge(ctx, old.subject("*"), 0) // What is left only takes up room.
	}
	return next, nil
}

// Lineage names the history that a rig's state comes from. States of one lineage
// and shard are equal at equal positions. An unsharded rig has no epoch.
func (c *Cluster) Lineage(stream string, epoch Epoch) string {
	return stream + "/" + c.terms.digest() + "/" + epoch.ID
}

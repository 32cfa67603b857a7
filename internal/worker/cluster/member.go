package cluster

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
)

// A worker renews roundsPerLease times in a lease, and is taken for dead by one
// that has made that many rounds without seeing it move. It stops writing after
// trustedRounds. So no clocks are compared, and an outage of the broker, which
// stops everyone's rounds, expires no lease.
const (
	roundsPerLease = 10
	trustedRounds  = 8
	swapAttempts   = 4
)

var (
	// ErrMismatch is wrapped when live workers have other settings.
	ErrMismatch = errors.New("the workers on this broker have other settings")

	errNoLease = errors.New("this worker's lease has run out")
	errUnsure  = errors.New("workers with other settings may still be alive")
)

// Member is a worker's place in the lease table. Renew and Leave must not be
// called concurrently.
type Member struct {
	id, name string
	lease    time.Duration
	joined   bool
	seen     map[string]sighting
	grant    atomic.Pointer[grant]
}

// sighting is another worker's beat, and for how many rounds it has stood still.
type sighting struct {
	beat   uint64
	rounds int
}

// grant is the table that this worker last wrote, and how long it may trust it.
type grant struct {
	table
	until time.Time
}

// NewMember returns a member that has not joined yet. It will take the place of
// an earlier process with the same id at once.
func NewMember(id string, lease time.Duration) *Member {
	m := &Member{id: id, name: id + "." + rand.Text()[:6], lease: lease}
	m.grant.Store(&grant{})
	return m
}

// Interval is the least time between calls to Renew.
func (m *Member) Interval() time.Duration { return m.lease / roundsPerLease }

// Lease returns an error unless this worker may write for a shard right now.
func (m *Member) Lease(shard int) error {
	if !m.Owns(shard) || time.Now().After(m.grant.Load().until) {
		return errNoLease
	}
	return nil
}

// Owns reports whether the shard was this worker's when it last renewed.
func (m *Member) Owns(shard int) bool {
	owners := m.grant.Load().Owners
	return shard < len(owners) && owners[shard] == m.name
}

// HasPeers reports whether another worker could take over.
func (m *Member) HasPeers() bool { return len(m.grant.Load().Beats) > 1 }

// Renew makes one round, and returns the shards that this worker should run.
// It keeps the lease on a shard that should move until that no longer runs.
func (m *Member) Renew(ctx context.Context, c *Cluster, running func(shard int) bool) (serve []int, err error) {
	started := time.Now()
	var seen map[string]sighting
	written, err := c.changeTable(ctx, func(t *table) error {
		var moved bool
		seen, moved = m.expire(t)
		if err := m.agree(t, c.terms, moved); err != nil {
			m.seen = seen
			return err
		}
		t.Beats[m.name]++
		serve = t.balance(m.name, running)
		return nil
	})
	if err != nil {
		return nil, err
	}
	m.seen, m.joined = seen, true
	m.grant.Store(&grant{written, started.Add(trustedRounds * m.Interval())})
	return serve, nil
}

// expire removes the dead from t, and reports whether any other worker has moved.
func (m *Member) expire(t *table) (seen map[string]sighting, moved bool) {
	seen = map[string]sighting{}
	for name, beat := range t.Beats {
		if name == m.name {
			continue
		}
		now := sighting{beat: beat}
		if before, known := m.seen[name]; known && before.beat == beat {
			now.rounds = before.rounds + 1
		} else if known {
			moved = true
		}
		seen[name] = now
		stale := time.Duration(now.rounds)*m.Interval() >= t.Lease
		if stale || !m.joined && strings.HasPrefix(name, m.id+".") {
			delete(t.Beats, name)
		}
	}
	return seen, moved
}

// agree lets the first worker set the terms, and holds the others to them.
func (m *Member) agree(t *table, terms Terms, othersMoved bool) error {
	differences := terms.Differences(t.Terms)
	if t.Lease != m.lease {
		differences = strings.TrimPrefix(fmt.Sprintf("%s, --lease %v (not %v)", differences, t.Lease, m.lease), ", ")
	}
	switch {
	case len(t.Beats) == 0 || differences == "" && len(t.Owners) != terms.Shards:
		*t = table{Terms: terms, Lease: m.lease, Beats: map[string]uint64{}, Owners: make([]string, terms.Shards)}
	case differences != "" && othersMoved:
		return fmt.Errorf("%w: they run with %s; start this one like them, or stop them all first", ErrMismatch, differences)
	case differences != "":
		return errUnsure
	}
	return nil
}

// Leave frees this worker's shards, so that nobody waits for its lease.
func (m *Member) Leave(ctx context.Context, c *Cluster) error {
	if !m.joined {
		return nil
	}
	m.grant.Store(&grant{})
	_, err := c.changeTable(ctx, func(t *table) error {
		delete(t.Beats, m.name)
		return nil
	})
	return err
}

// changeTable tries again at once when another worker wrote first.
func (c *Cluster) changeTable(ctx context.Context, change func(*table) error) (t table, err error) {
	if !c.js.Conn().IsConnected() {
		return t, nats.ErrDisconnected
	}
	err = jsretry.Within(ctx, requestTimeout, func(ctx context.Context) (err error) {
		for range swapAttempts {
			var refusal *jetstream.APIError
			if t, err = c.changeTableOnce(ctx, change); !errors.As(err, &refusal) {
				break
			}
		}
		return err
	})
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return t, follow.ErrReplaced
	}
	return t, err
}

func (c *Cluster) changeTableOnce(ctx context.Context, change func(*table) error) (t table, err error) {
	value, revision, err := c.get(ctx, workersKey)
	if err != nil {
		return t, err
	}
	if json.Unmarshal(value, &t) != nil {
		t = table{}
	}
	if err := change(&t); err != nil {
		return t, err
	}
	if value, err = json.Marshal(t); err != nil {
		return t, err
	}
	return t, c.swap(ctx, workersKey, value, revision)
}

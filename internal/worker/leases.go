package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/worker/cluster"
)

// A node that is cut off from its cluster may keep its clients' connections open
// for good. Renewals that fail for changeNodeAfter are the only sign.
const changeNodeAfter = 2500 * time.Millisecond

// leases renews the worker's leases, apart from the work that they cover.
type leases struct {
	*session
	// changed is signalled when the shards to serve have changed.
	changed chan struct{}

	mu sync.Mutex
	// joined is false until the first renewal.
	joined  bool
	peers   bool
	serve   []int
	running map[int]bool
}

func newLeases(s *session) *leases { return &leases{session: s, changed: make(chan struct{}, 1)} }

// shards returns the shards that the worker should serve.
func (l *leases) shards() (serve []int, joined bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.serve, l.joined
}

// setRunning names the shards that have tasks, and so cannot be handed over yet.
func (l *leases) setRunning(shards map[int]bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running = shards
}

func (l *leases) isRunning(shard int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.running[shard]
}

// keep renews until ctx ends, or the other workers refuse this one.
func (l *leases) keep(ctx context.Context) error {
	renewed, settled, warned := time.Now(), time.Now(), false
	for {
		serve, err := l.member.Renew(ctx, l.cluster, l.isRunning)
		if conn := l.js.Conn(); err == nil || !conn.IsConnected() {
			settled = time.Now()
		} else if time.Since(settled) > changeNodeAfter && len(conn.Servers()) > 1 && ctx.Err() == nil {
			l.log.Warn().Err(err).Str("node", conn.ConnectedServerName()).Msg("this NATS node does not answer for the cluster, so another is tried")
			settled, _ = time.Now(), conn.ForceReconnect()
		}
		switch {
		case err == nil:
			renewed, warned = time.Now(), false
			l.assign(serve)
		case errors.Is(err, cluster.ErrMismatch), errors.Is(err, follow.ErrReplaced):
			return err
		case l.js.Conn().IsClosed():
			return jsretry.Closed(l.js.Conn())
		case !warned && time.Since(renewed) > l.config.Worker.Lease:
			warned = true
			l.page.SetReady(err)
			l.log.Warn().Err(err).Msg("this worker has no lease, and publishes nothing until it has")
		}
		if !pause(ctx, l.member.Interval()) {
			return ctx.Err()
		}
	}
}

func (l *leases) assign(serve []int) {
	slices.Sort(serve)
	l.page.SetReady(l.spikes.Trouble())
	l.mu.Lock()
	defer l.mu.Unlock()
	if peers := l.member.HasPeers(); peers != l.peers {
		l.peers = peers
		l.log.Info().Msg(map[bool]string{true: "other workers share this broker", false: "no other worker shares this broker now"}[peers])
	}
	if l.joined && slices.Equal(serve, l.serve) {
		return
	}
	l.joined, l.serve = true, serve
	if len(serve) == 0 {
		l.log.Info().Msg("standing by: other workers hold the leases")
	} else {
		l.log.Info().Ints("shards", serve).Int("of", l.config.Worker.Shards).Msg("serving")
	}
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

//go:build unix

package system

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/worker/broker"
)

// node is one of three NATS servers. All that reaches it goes through cables.
type node struct {
	t       testing.TB
	options *server.Options
	running *server.Server
	// clients leads from the workers, and routes from each other node.
	clients *cable
	routes  []*cable
	// cables also has the routes that lead away.
	cables []*cable
}

func newNodes(t testing.TB) []*node {
	nodes := make([]*node, 3)
	// Nodes tell one another where they listen. They must not find a way round the cables.
	nowhere := newCable(t, "").listener.Addr().String()
	for i := range nodes {
		n := &node{t: t, clients: newCable(t, ""), options: &server.Options{
			ServerName: fmt.Sprint("n", i), Host: "127.0.0.1", Port: server.RANDOM_PORT,
			JetStream: true, StoreDir: t.TempDir(), JetStreamMaxStore: 1 << 40, JetStreamMaxMemory: 1 << 30,
			Cluster: server.ClusterOpts{Name: "lab", Host: "127.0.0.1", Port: server.RANDOM_PORT, Advertise: nowhere, NoAdvertise: true},
		}}
		nodes[i], n.cables = n, []*cable{n.clients}
	}
	for i, from := range nodes {
		to := nodes[(i+1)%len(nodes)]
		route := newCable(t, "")
		to.routes, to.cables, from.cables = append(to.routes, route), append(to.cables, route), append(from.cables, route)
		from.options.Routes = []*url.URL{{Scheme: "nats", Host: route.listener.Addr().String()}}
	}
	for _, n := range nodes {
		n.start()
		t.Cleanup(n.stop)
	}
	await(t, "the cluster to form", func() bool {
		for _, n := range nodes {
			if len(n.running.JetStreamClusterPeers()) == len(nodes) {
				return true
			}
		}
		return false
	})
	return nodes
}

func (n *node) start() {
	var err error
	n.running, err = broker.Run(n.options.Clone(), zerolog.Nop())
	require.NoError(n.t, err)
	n.clients.plug(n.running.ClientURL())
	await(n.t, "the route port", func() bool { return n.running.ClusterAddr() != nil })
	for _, route := range n.routes {
		route.plug(n.running.ClusterAddr().String())
	}
}

func (n *node) stop() {
	n.running.Shutdown()
	n.running.WaitForShutdown()
}

func each(cables []*cable, do func(*cable)) func() {
	return func() {
		for _, c := range cables {
			do(c)
		}
	}
}

// facility is three nodes and three workers, with a rig of 100 units.
type facility struct {
	*lab
	nodes   []*node
	workers []*process
	// uplinks has each worker's cables.
	uplinks map[*process][]*cable
}

func newFacility(t *testing.T) *facility {
	f := &facility{nodes: newNodes(t), uplinks: map[*process][]*cable{}}
	var direct []string
	for _, n := range f.nodes {
		direct = append(direct, n.clients.url())
	}
	f.lab = labAt(t, strings.Join(direct, ","))
	for range 3 {
		var cables []*cable
		var urls []string
		for _, target := range direct {
			c := newCable(t, target)
			cables, urls = append(cables, c), append(urls, c.url())
		}
		worker := f.otherWorker("--nats", strings.Join(urls, ","), "--shards", "3", "--replicas", "3", "--checkpoint-every", "5s")
		f.workers, f.uplinks[worker] = append(f.workers, worker), cables
	}
	awaitLoads(t, f.workers, 1, 1, 1)
	return f
}

func (f *facility) leader() *node {
	name := f.stream(wire.SpikesStream).CachedInfo().Cluster.Leader
	for _, n := range f.nodes {
		if n.options.ServerName == name {
			return n
		}
	}
	require.Fail(f.t, "the spike stream has no leader")
	return nil
}

// TestFailover logs how long updates take to resume. It is the source of the
// figures in docs/shards.md.
func TestFailover(t *testing.T) {
	long(t)
	for name, fault := range map[string]func(*facility) (harm, mend func()){
		"worker killed": func(f *facility) (func(), func()) { return holderOf(f.workers, "0").kill, func() {} },
		"worker paused": func(f *facility) (func(), func()) {
			worker := holderOf(f.workers, "0")
			return func() { worker.signal(syscall.SIGSTOP) }, func() { worker.signal(syscall.SIGCONT) }
		},
		"worker cut off": func(f *facility) (func(), func()) {
			cables := f.uplinks[holderOf(f.workers, "0")]
			return each(cables, (*cable).cut), each(cables, (*cable).mend)
		},
		"leader stopped": func(f *facility) (func(), func()) {
			n := f.leader()
			return n.stop, n.start
		},
		"leader cut off": func(f *facility) (func(), func()) {
			n := f.leader()
			return each(n.cables, (*cable).cut), each(n.cables, (*cable).mend)
		},
		"leader cut off from its peers only": func(f *facility) (func(), func()) {
			routes := f.leader().cables[1:]
			return each(routes, (*cable).cut), each(routes, (*cable).mend)
		},
	} {
		t.Run(name, func(t *testing.T) { newFacility(t).survive(fault) })
	}
}

func (f *facility) survive(fault func(*facility) (harm, mend func())) {
	batches := record(f.t, "r1", 100, 40)
	f.send(rig, batches[:40]...)
	before := len(f.library(rig, batches[:40]))
	f.output(rig, before)

	harm, mend := fault(f)
	f.avoid(f.leader())
	began := time.Now()
	harm()
	for i, batch := range batches[40:44] {
		contentType, data, err := wire.EncodeSpikes(batch)
		require.NoError(f.t, err)
		spikes := &nats.Msg{Subject: "spikes." + rig, Header: nats.Header{wire.ContentTypeHeader: {contentType}}, Data: data}
		// The client's publisher waits longer for an answer, which would be measured too.
		f.insist(func(ctx context.Context) error {
			_, err := f.js.PublishMsg(ctx, spikes, jetstream.WithMsgID(fmt.Sprint(i)))
			return err
		})
	}
	stored := time.Since(began)
	await(f.t, "updates to resume", func() bool { return f.count(wire.UpdatesStream, wire.UpdatesSubject(rig)) > before })
	f.t.Logf("the broker took spikes after %.1f s, and updates resumed after %.1f s", stored.Seconds(), time.Since(began).Seconds())
	f.send(rig, batches[44:80]...)
	f.expect(rig, batches[:80])

	mend()
	for _, batch := range batches[80:] {
		f.send(rig, batch)
		time.Sleep(150 * time.Millisecond) // The rig goes on while the rest settles.
	}
	f.expect(rig, batches)
	for _, worker := range f.workers {
		require.NotContains(f.t, worker.log.String(), "input was lost")
	}
}

// avoid moves the test's own connection off a node, so that the time measured
// is that of the workers and the cluster.
func (f *facility) avoid(n *node) {
	conn := f.js.Conn()
	await(f.t, "another node", func() bool {
		name := conn.ConnectedServerName()
		if name == n.options.ServerName {
			require.NoError(f.t, conn.ForceReconnect())
		}
		return name != "" && name != n.options.ServerName
	})
}

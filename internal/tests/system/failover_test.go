//go:build unix

package system

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

// node is one of three NATS servers. All that reaches it goes through links.
type node struct {
	*brokertest.Server
	t    testing.TB
	name string
	// clients leads from the workers, and route from the node before.
	clients, route *brokertest.Link
	// links also has the route that leads away.
	links []*brokertest.Link
}

func newNodes(t testing.TB) []*node {
	nodes := make([]*node, 3)
	for i := range nodes {
		nodes[i] = &node{t: t, name: fmt.Sprint("n", i), clients: brokertest.NewLink(t, ""), route: brokertest.NewLink(t, "")}
	}
	// Nodes tell one another where they listen. They must not find a way round the links.
	nowhere := strings.TrimPrefix(brokertest.NewLink(t, "").URL(), "nats://")
	for i, n := range nodes {
		onward := nodes[(i+1)%len(nodes)].route
		n.links = []*brokertest.Link{n.clients, n.route, onward}
		n.Server = brokertest.Start(t, func(o *server.Options) {
			o.ServerName, o.Routes = n.name, server.RoutesFromStr(onward.URL())
			o.Cluster = server.ClusterOpts{Name: "lab", Host: "127.0.0.1", Port: server.RANDOM_PORT, Advertise: nowhere, NoAdvertise: true}
		})
		n.plug()
	}
	await(t, "the cluster to form", func() bool {
		return slices.ContainsFunc(nodes, func(n *node) bool { return len(n.Running().JetStreamClusterPeers()) == len(nodes) })
	})
	return nodes
}

func (n *node) plug() {
	n.clients.Plug(n.URL())
	await(n.t, "the route port", func() bool { return n.Running().ClusterAddr() != nil })
	n.route.Plug(n.Running().ClusterAddr().String())
}

func each(links []*brokertest.Link, do func(*brokertest.Link)) func() {
	return func() {
		for _, c := range links {
			do(c)
		}
	}
}

// facility is three nodes and three workers, with a rig of 100 units.
type facility struct {
	*lab
	nodes   []*node
	workers []*process
	// uplinks has each worker's links.
	uplinks map[*process][]*brokertest.Link
}

func newFacility(t *testing.T) *facility {
	f := &facility{nodes: newNodes(t), uplinks: map[*process][]*brokertest.Link{}}
	var direct []string
	for _, n := range f.nodes {
		direct = append(direct, n.clients.URL())
	}
	f.lab = labAt(t, strings.Join(direct, ","))
	for range 3 {
		var links []*brokertest.Link
		var urls []string
		for _, target := range direct {
			c := brokertest.NewLink(t, target)
			links, urls = append(links, c), append(urls, c.URL())
		}
		worker := f.otherWorker("--nats", strings.Join(urls, ","), "--shards", "3", "--replicas", "3", "--checkpoint-every", "5s")
		f.workers, f.uplinks[worker] = append(f.workers, worker), links
	}
	awaitLoads(t, f.workers, 1, 1, 1)
	return f
}

func (f *facility) leader() *node {
	name := f.stream(wire.SpikesStream).CachedInfo().Cluster.Leader
	for _, n := range f.nodes {
		if n.name == name {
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
		"worker killed": func(f *facility) (func(), func()) { return holderOf(f.workers, "0").Kill, func() {} },
		"worker paused": func(f *facility) (func(), func()) {
			worker := holderOf(f.workers, "0")
			return func() { worker.Signal(syscall.SIGSTOP) }, func() { worker.Signal(syscall.SIGCONT) }
		},
		"worker cut off": func(f *facility) (func(), func()) {
			links := f.uplinks[holderOf(f.workers, "0")]
			return each(links, (*brokertest.Link).Stall), each(links, (*brokertest.Link).Mend)
		},
		"leader stopped": func(f *facility) (func(), func()) {
			n := f.leader()
			return n.Stop, func() { n.Start(); n.plug() }
		},
		"leader cut off": func(f *facility) (func(), func()) {
			n := f.leader()
			return each(n.links, (*brokertest.Link).Stall), each(n.links, (*brokertest.Link).Mend)
		},
		"leader cut off from its peers only": func(f *facility) (func(), func()) {
			routes := f.leader().links[1:]
			return each(routes, (*brokertest.Link).Stall), each(routes, (*brokertest.Link).Mend)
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
		require.NotContains(f.t, worker.Log.String(), "input was lost")
	}
}

// avoid moves the test's own connection off a node, so that the time measured
// is that of the workers and the cluster.
func (f *facility) avoid(n *node) {
	conn := f.js.Conn()
	await(f.t, "another node", func() bool {
		name := conn.ConnectedServerName()
		if name == n.name {
			require.NoError(f.t, conn.ForceReconnect())
		}
		return name != "" && name != n.name
	})
}

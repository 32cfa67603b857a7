//go:build compose

package deploy

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

func TestComposeDeliversUpdatesAndResumesFromItsVolumes(t *testing.T) {
	p := newProject(t, "../docker-compose.yml")
	p.compose("build", "worker")
	p.compose("up", "--detach")
	watcher := subscribe(t, p.address("NATS_PORT"))
	watcher.until(func(u message.Update) bool { return len(u.Edges) > 0 })

	require.Equal(t, "65532:65532", p.inspect("worker", "{{.Config.User}}"))
	for _, service := range []string{"nats", "worker"} {
		require.Equal(t, "127.0.0.1", p.inspect(service, "{{range .HostConfig.PortBindings}}{{range .}}{{.HostIp}}{{end}}{{end}}"))
	}
	require.Equal(t, http.StatusUnauthorized, pageStatus(t, p.address("HTTP_PORT"), ""))
	require.Equal(t, http.StatusOK, pageStatus(t, p.address("HTTP_PORT"), pageToken))

	// The rig keeps recording while only the volumes are left of the other two.
	p.docker("stop", p.container("worker"))
	require.Equal(t, "0", p.inspect("worker", "{{.State.ExitCode}}"))
	p.docker("stop", p.container("nats"))
	p.docker("rm", p.container("worker"), p.container("nats"))
	p.compose("up", "--detach", "worker")
	watcher.catchUp()
	require.Contains(t, p.logs("worker"), "restored a checkpoint")
	require.Contains(t, p.docker("exec", p.container("worker"), "spikelink", "inspect", "/data"), "intact")

	p.docker("stop", p.container("sim"))
	watcher.requireUndisturbed()
}

func TestClusterRidesOutPartitions(t *testing.T) {
	p := newProject(t, "docker-compose.cluster.yml")
	nodes, workers := []string{"nats1", "nats2", "nats3"}, []string{"worker1", "worker2", "worker3"}
	p.compose("build", "worker1")
	p.compose("up", "--detach")
	p.awaitHealthy(append(nodes, workers...)...)
	url := p.address("NATS_PORT") + "," + p.address("NATS2_PORT") + "," + p.address("NATS3_PORT")
	watcher := subscribe(t, url)
	// A worker logs each set of shards that it takes on.
	turns := func(worker string) int { return strings.Count(p.logs(worker), `"serving"`) }
	for _, worker := range workers {
		p.await(worker+" to serve shards", func() bool { return turns(worker) > 0 })
	}
	watcher.catchUp()
	for _, port := range []string{"HTTP_PORT", "HTTP2_PORT", "HTTP3_PORT"} {
		require.Equal(t, http.StatusOK, pageStatus(t, p.address(port), pageToken))
	}

	partition := func(service string) (rejoin func()) {
		rejoin, cut := p.cutOff(service), time.Now()
		watcher.catchUp()
		t.Logf("updates resumed %.1f s after %s was cut off", time.Since(cut).Seconds(), service)
		return rejoin
	}
	rejoin := partition("worker2")
	before := turns("worker2")
	rejoin()
	p.await("worker2 to serve shards again", func() bool { return turns("worker2") > before })
	watcher.catchUp()

	// A subscriber's consumer lives on one node, so some of these lose theirs.
	var others []*subscriber
	for range 8 {
		others = append(others, subscribe(t, url))
	}
	rejoin = partition(watcher.awaitReplicas())
	latest := watcher.updates[len(watcher.updates)-1].Seq
	for _, other := range others {
		other.until(func(u message.Update) bool { return u.Seq == latest })
	}
	rejoin()
	watcher.awaitReplicas()
	watcher.catchUp()

	p.docker("stop", p.container("sim"))
	watcher.requireUndisturbed()
	for _, other := range others {
		other.until(func(u message.Update) bool { return u.Final })
	}
	for _, service := range append(nodes, workers...) {
		require.Equal(t, "0", p.inspect(service, "{{.RestartCount}}"), service)
	}
}

// catchUp waits for an update that covers spikes which the rig has not sent yet.
func (s *subscriber) catchUp() {
	s.t.Helper()
	var newest int64
	s.askSpikes(func(ctx context.Context, stream jetstream.Stream) error {
		m, err := stream.GetLastMsgForSubject(ctx, wire.SpikesSubject(rig, ""))
		if err != nil {
			return err
		}
		batch, err := wire.DecodeSpikes(wire.ContentType(m.Header), m.Data)
		if err == nil {
			newest = *batch.Watermark
		}
		return err
	})
	s.until(func(u message.Update) bool { return u.EndS > time.Duration(newest).Seconds() })
}

// awaitReplicas waits until all three nodes have the spikes, and names their leader.
func (s *subscriber) awaitReplicas() (leader string) {
	s.t.Helper()
	s.askSpikes(func(_ context.Context, stream jetstream.Stream) error {
		cluster := stream.CachedInfo().Cluster
		behind := func(peer *jetstream.PeerInfo) bool { return !peer.Current || peer.Offline || peer.Active > time.Second }
		if leader = cluster.Leader; leader == "" || len(cluster.Replicas) != 2 || slices.ContainsFunc(cluster.Replicas, behind) {
			return errors.New("the stream lacks a leader with two current replicas")
		}
		return nil
	})
	return leader
}

func pageStatus(t *testing.T, address, token string) int {
	t.Helper()
	response, err := http.Get("http://" + address + "/?token=" + token)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.StatusCode
}

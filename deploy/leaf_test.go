package deploy

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/worker"
	"github.com/spikelink/spikelink/sources/simulator"
)

// startNATS runs a server from a file, but on free loopback ports and a temporary directory.
func startNATS(t *testing.T, path string, leafPort int) *brokertest.Server {
	t.Helper()
	options, err := server.ProcessConfigFile(path)
	require.NoError(t, err)
	return brokertest.Start(t, func(o *server.Options) {
		options.Host, options.Port, options.StoreDir = o.Host, o.Port, o.StoreDir
		options.LeafNode.Host, options.LeafNode.Port = o.Host, leafPort
		*o = *options
	})
}

func TestARigOnALeafNodeLosesNothingWhileTheServerIsDown(t *testing.T) {
	leafPort := freePorts(t, 1)[0]
	t.Setenv("NATS_TOKEN", "lab-token")
	t.Setenv("LEAF_PASSWORD", "leaf-password")
	t.Setenv("LEAF_URL", fmt.Sprintf("nats-leaf://leaf:leaf-password@127.0.0.1:%d", leafPort))
	lab, leaf := startNATS(t, "nats/server.conf", leafPort), startNATS(t, "nats/leaf.conf", 0)

	settings := config.Default()
	settings.NATS = config.NATS{URL: config.URLs(lab.URL()), Token: "lab-token"}
	settings.Worker.DataDir, settings.Worker.HTTP = t.TempDir(), "off"
	ctx, stop := context.WithTimeout(context.Background(), patience)
	defer stop()
	service, err := worker.Start(ctx, settings, "test", zerolog.Nop())
	require.NoError(t, err)
	defer func() {
		stop()
		require.NoError(t, service.Wait())
	}()

	throughLeaf := leaf.JetStream()
	require.Eventually(t, func() bool {
		_, err := throughLeaf.AccountInfo(ctx)
		return err == nil
	}, patience, 20*time.Millisecond, "the leaf never reached the server")
	onRig, err := client.New(leaf.Connect())
	require.NoError(t, err)
	waiting := make(chan struct{}, 1)
	onRig.Notify = func(error) {
		select {
		case waiting <- struct{}{}:
		default:
		}
	}
	publisher, err := onRig.Publisher(rig, "")
	require.NoError(t, err)
	params, err := simulator.Scenario("NU_L")
	require.NoError(t, err)
	network, err := simulator.New(params, 1)
	require.NoError(t, err)
	watcher := subscribe(t, leaf.URL())
	require.NoError(t, publisher.Publish(ctx, network.Advance(12*time.Second)))

	lab.Stop()
	for len(waiting) > 0 {
		<-waiting
	}
	rest, published := network.Advance(30*time.Second), make(chan error, 1)
	rest.End = true
	go func() { published <- publisher.Publish(ctx, rest) }()
	select {
	case <-waiting:
	case err := <-published:
		t.Fatalf("the publisher did not wait for the server: %v", err)
	}
	lab.Start()
	require.NoError(t, <-published)
	watcher.requireUndisturbed()
}

package web_test

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/worker"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// loopback returns a worker's settings, with free ports and an embedded broker.
func loopback(t *testing.T) *config.Config {
	settings := config.Default()
	settings.Worker.DataDir, settings.Worker.HTTP, settings.Broker.Listen = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	return settings
}

func startWorker(t *testing.T, settings *config.Config) (service *worker.Service, stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	service, err := worker.Start(ctx, settings, "test", zerolog.Nop())
	stop = sync.OnceFunc(func() {
		if cancel(); err == nil {
			assert.NoError(t, service.Wait())
		}
	})
	t.Cleanup(stop)
	require.NoError(t, err)
	return service, stop
}

// record publishes a whole recording, and waits for its final update.
func record(t *testing.T, service *worker.Service, rig string, spikes message.Batch) message.Update {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	broker, err := client.New(service.JetStream.Conn())
	require.NoError(t, err)
	updates, err := broker.Subscribe(ctx, rig, client.FromNow)
	require.NoError(t, err)
	defer updates.Close()
	publisher, err := broker.Publisher(rig, "")
	require.NoError(t, err)
	spikes.End = true
	require.NoError(t, publisher.Publish(ctx, spikes))
	for {
		update, err := updates.Next(ctx)
		require.NoError(t, err)
		if update.Final {
			return update
		}
	}
}

// stall asks for a path, and reads no more of the answer than its first byte.
func stall(t *testing.T, page, path string) {
	t.Helper()
	address, err := url.Parse(page)
	require.NoError(t, err)
	conn, err := net.Dial("tcp", address.Host)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.(*net.TCPConn).SetReadBuffer(1024))
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = fmt.Fprintf(conn, "GET /%s HTTP/1.1\r\nHost: %s\r\n\r\n", path, address.Host)
	require.NoError(t, err)
	_, err = conn.Read(make([]byte, 1))
	require.NoError(t, err)
}

func TestStalledBrowsersHoldUpNothing(t *testing.T) {
	service, stop := startWorker(t, loopback(t))
	// This update is larger than a socket's buffers, so writing it blocks.
	js, err := jetstream.New(service.JetStream.Conn())
	require.NoError(t, err)
	newPublisher(t, js, "large").publish("r1", 1, 800, func(u *message.Update) {
		for i := range u.Edges {
			u.Edges[i].Source = strings.Repeat("x", 8000)
		}
	})
	eventually(t, func(t *assert.CollectT) { assert.Len(t, getJSON[overview](t, service.PageURL+"api/v1/rigs").Rigs, 1) })
	for range 3 {
		stall(t, service.PageURL, "api/v1/rigs/large/updates/latest")
		stall(t, service.PageURL, "api/v1/events")
	}

	spikes := drive("a", "b")
	final := record(t, service, "rig1", spikes)
	eventually(t, func(t *assert.CollectT) {
		require.Equal(t, final, getJSON[message.Update](t, service.PageURL+"api/v1/rigs/rig1/updates/latest"))
		require.Contains(t, get(t, service.PageURL+"metrics").body, fmt.Sprintf("spikelink_spikes_total{rig=\"rig1\"} %d\n", spikes.Len()))
	})
	require.Equal(t, 200, get(t, service.PageURL+"api/v1/rigs/rig1/pair?source=a&target=b").status)
	require.Contains(t, follow(t, service.PageURL+"api/v1/events?rig=rig1")("update").data, `"final":true`)
	stop() // nor do they hold up a shutdown
}

func TestEveryWorkerOfAShardedRigServesItsPage(t *testing.T) {
	broker := brokertest.Start(t)
	var services []*worker.Service
	for range 3 { // one has no shard
		settings := loopback(t)
		settings.NATS.URL, settings.Worker.Shards = config.URLs(broker.URL()), 2
		service, _ := startWorker(t, settings)
		services = append(services, service)
	}
	spikes := drive("a", "b")
	final := record(t, services[0], "rig1", spikes)
	offline, err := processor.Analyze(spikes, processor.DefaultSettings(), false)
	require.NoError(t, err)
	want, _ := offline.View.Pair("a", "b")
	for _, service := range services {
		base := service.PageURL + "api/v1/rigs/rig1/"
		eventually(t, func(t *assert.CollectT) {
			require.Equal(t, final, getJSON[message.Update](t, base+"updates/latest"))
			require.Equal(t, want, getJSON[processor.PairEvidence](t, base+"pair?source=a&target=b"))
		})
	}
}

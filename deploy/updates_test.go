// Package deploy tests the files in this directory and the compose file above it.
package deploy

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

const (
	rig = "sim"
	// patience bounds every wait. It is no measure of speed.
	patience = 2 * time.Minute
)

// subscriber keeps every update of the rig, from the first that is stored.
type subscriber struct {
	t            *testing.T
	conn         *nats.Conn
	subscription *client.Subscription
	updates      []message.Update
}

func subscribe(t *testing.T, url string) *subscriber {
	t.Helper()
	conn, err := nats.Connect(url, nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.PingInterval(2*time.Second),
		nats.RetryOnFailedConnect(true), nats.IgnoreDiscoveredServers())
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	c, err := client.New(conn)
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	subscription, err := c.Subscribe(ctx, rig, client.FromFirst)
	require.NoError(t, err)
	t.Cleanup(subscription.Close)
	return &subscriber{t: t, conn: conn, subscription: subscription}
}

// until reads up to the first update that is wanted.
func (s *subscriber) until(wanted func(message.Update) bool) message.Update {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	for {
		update, err := s.subscription.Next(ctx)
		require.NoError(s.t, err, "after %d updates", len(s.updates))
		require.EqualValues(s.t, len(s.updates)+1, update.Seq, "an update was repeated or lost")
		if s.updates = append(s.updates, update); wanted(update) {
			return update
		}
	}
}

// requireUndisturbed waits for the final update. It then requires that the updates
// were those of one processor that read the stored spikes without a fault.
func (s *subscriber) requireUndisturbed() {
	s.t.Helper()
	final := s.until(func(u message.Update) bool { return u.Final })
	require.NotEmpty(s.t, final.Edges)
	require.Zero(s.t, final.Dropped, "the rig repeated or reordered spikes")

	var want []message.Update
	p, err := processor.New(rig, processor.DefaultSettings(), func(u message.Update) { want = append(want, u) })
	require.NoError(s.t, err)
	// A node that rejoins may force an election, in which updates flow but no consumer can be made.
	var spikes jetstream.Consumer
	s.askSpikes(func(ctx context.Context, stream jetstream.Stream) (err error) {
		spikes, err = stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{})
		return err
	})
	messages, err := spikes.Messages()
	require.NoError(s.t, err)
	defer messages.Stop()
	for len(want) == 0 || !want[len(want)-1].Final {
		m, err := messages.Next(jetstream.NextMaxWait(patience))
		require.NoError(s.t, err)
		stored, err := m.Metadata()
		require.NoError(s.t, err)
		if wire.IsTick(m.Headers()) {
			p.Tick(stored.Timestamp)
			continue
		}
		batch, err := wire.DecodeSpikes(wire.ContentType(m.Headers()), m.Data())
		require.NoError(s.t, err)
		require.NoError(s.t, p.Push(processor.Input{Batch: batch, Stored: stored.Timestamp}))
	}
	require.Equal(s.t, len(want), len(s.updates), "number of updates")
	for i := range want {
		require.Equal(s.t, s.encode(want[i]), s.encode(s.updates[i]))
	}
	s.t.Logf("all %d updates equal an undisturbed run's", len(want))
}

// askSpikes tries again until the stream of spikes answers.
func (s *subscriber) askSpikes(ask func(context.Context, jetstream.Stream) error) {
	s.t.Helper()
	js, err := jetstream.New(s.conn)
	require.NoError(s.t, err)
	require.EventuallyWithT(s.t, func(t *assert.CollectT) {
		ctx, cancel := context.WithTimeout(s.t.Context(), time.Second)
		defer cancel()
		stream, err := js.Stream(ctx, wire.SpikesStream)
		require.NoError(t, err)
		require.NoError(t, ask(ctx, stream))
	}, patience, 100*time.Millisecond)
}

func (s *subscriber) encode(update message.Update) string {
	data, err := wire.EncodeUpdate(update)
	require.NoError(s.t, err)
	return string(data)
}

func freePorts(t *testing.T, count int) (ports []int) {
	t.Helper()
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		// Each stays open until all are chosen, so that they differ.
		defer func() { require.NoError(t, listener.Close()) }()
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports
}

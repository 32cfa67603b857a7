package client_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func connect(t *testing.T, url string) *client.Client {
	c, err := client.Connect(url)
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return c
}

func publisher(t *testing.T, c *client.Client) *client.Publisher {
	p, err := c.Publisher("rig1", "")
	require.NoError(t, err)
	return p
}

// ramp holds a spike at each nanosecond from from up to to.
func ramp(from, to int) message.Batch {
	b := message.Batch{Recording: "r1", Labels: []string{"a", "b", "c"}}
	for i := from; i < to; i++ {
		b.Unit, b.Time = append(b.Unit, uint32(i%3)), append(b.Time, int64(i))
	}
	return b
}

func storedBatches(t *testing.T, js jetstream.JetStream) (batches []message.Batch, times []int64) {
	for _, m := range brokertest.Stored(t, js, wire.SpikesStream) {
		b, err := wire.DecodeSpikes(wire.ContentType(m.Header), m.Data)
		require.NoError(t, err)
		batches, times = append(batches, b), append(times, b.Time...)
	}
	return batches, times
}

func update(rig string, seq uint64, edges int) message.Update {
	u := message.Update{Schema: message.Schema, Rig: rig, Recording: "r1", Seq: seq, Part: 1, Parts: 1,
		Edges: []message.Edge{}, Appeared: []message.Link{}, Vanished: []message.Link{}}
	for i := range edges {
		u.Edges = append(u.Edges, message.Edge{Source: fmt.Sprint(i), Target: "t", Score: float64(edges - i)})
	}
	return u
}

func parts(t *testing.T, u message.Update) [][]byte {
	split, err := wire.SplitUpdate(u, 1000)
	require.NoError(t, err)
	return split
}

func store(t *testing.T, js jetstream.JetStream, rig string, parts ...[]byte) {
	for _, part := range parts {
		_, err := js.Publish(patient(t), wire.UpdatesSubject(rig), part)
		require.NoError(t, err)
	}
}

func subscribe(t *testing.T, c *client.Client, rig string, from client.From) *client.Subscription {
	s, err := c.Subscribe(patient(t), rig, from)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s
}

func requireNext(t *testing.T, s *client.Subscription, want ...message.Update) {
	t.Helper()
	for _, u := range want {
		got, err := s.Next(patient(t))
		require.NoError(t, err)
		require.Equal(t, u, got)
	}
}

func TestLargeBatchIsSplitWithItsEndLast(t *testing.T) {
	server := brokertest.Start(t)
	js := server.CreateStreams()
	batch := ramp(0, 300_000)
	batch.Watermark, batch.End = new(int64(300_000)), true
	require.NoError(t, publisher(t, connect(t, server.URL())).Publish(patient(t), batch))

	batches, times := storedBatches(t, js)
	require.Equal(t, batch.Time, times)
	require.Greater(t, len(batches), 1)
	for i, b := range batches {
		require.Equal(t, "r1", b.Recording)
		require.Equal(t, i == len(batches)-1, b.End)
		require.Equal(t, b.End, b.Watermark != nil)
	}
}

func TestStartingPoints(t *testing.T) {
	server := brokertest.Start(t)
	js, c := server.CreateStreams(), connect(t, server.URL())
	a1, a2, a3, b1, b2 := update("a", 1, 30), update("a", 2, 30), update("a", 3, 0), update("b", 1, 1), update("b", 2, 30)
	store(t, js, "a", parts(t, a1)...)
	store(t, js, "a", parts(t, a2)[0])
	store(t, js, "b", parts(t, b1)...)
	store(t, js, "a", parts(t, a2)[1:]...)
	store(t, js, "b", parts(t, b2)[:2]...)

	first := subscribe(t, c, client.AllRigs, client.FromFirst)
	latest := subscribe(t, c, client.AllRigs, client.FromLatest)
	now := subscribe(t, c, client.AllRigs, client.FromNow)
	onlyA := subscribe(t, c, "a", client.FromLatest)
	store(t, js, "b", parts(t, b2)[2:]...)
	store(t, js, "a", []byte("not an update"))
	store(t, js, "a", parts(t, a3)...)

	requireNext(t, first, a1, b1, a2, b2, a3)
	requireNext(t, latest, a2, b2, a3)
	requireNext(t, now, b2, a3)
	requireNext(t, onlyA, a2, a3)
}

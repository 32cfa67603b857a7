package client_test

import (
	"context"
	"errors"
	"os/exec"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
)

// shortWindow is the least duplicate window that a stream can have.
const shortWindow = 100 * time.Millisecond

func forgetfulStream(t *testing.T, broker *brokertest.Server) jetstream.Stream {
	stream, err := broker.JetStream().CreateStream(patient(t), jetstream.StreamConfig{Name: wire.SpikesStream, Subjects: []string{wire.AllSpikes}, Duplicates: shortWindow})
	require.NoError(t, err)
	return stream
}

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, time.Minute, time.Millisecond)
}

func inBackground(work func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	return done
}

func TestLostAcknowledgementRepeatsNothing(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	stream, link, js := forgetfulStream(t, broker), broker.Link(), broker.JetStream()
	p := publisher(t, connect(t, link.URL()))
	require.NoError(t, p.Publish(patient(t), ramp(0, 10)))
	_, err := js.PublishMsg(patient(t), wire.Tick("rig1"))
	require.NoError(t, err)

	link.DropReplies()
	done := inBackground(func() error { return p.Publish(patient(t), ramp(10, 20)) })
	eventually(t, func() bool {
		_, err := stream.GetMsg(t.Context(), 3)
		return err == nil
	})
	link.Cut()
	_, err = js.PublishMsg(patient(t), wire.Tick("rig1"))
	require.NoError(t, err)
	time.Sleep(5 * shortWindow)
	link.Mend()

	require.NoError(t, <-done)
	require.NoError(t, p.Publish(patient(t), ramp(20, 30)))
	_, times := storedBatches(t, js)
	require.Equal(t, ramp(0, 30).Time, times)
}

func TestPublishingAcrossRestarts(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	forgetfulStream(t, broker)
	p := publisher(t, connect(t, broker.URL()))
	var sent atomic.Int64
	var stop atomic.Bool
	done := inBackground(func() (err error) {
		for i := 0; err == nil && !stop.Load(); i += 5 {
			err = p.Publish(patient(t), ramp(i, i+5))
			sent.Add(5)
		}
		return err
	})
	for range 6 {
		before := sent.Load()
		eventually(t, func() bool { return sent.Load() > before+20 || len(done) > 0 })
		broker.Restart()
	}
	stop.Store(true)
	require.NoError(t, <-done)
	_, times := storedBatches(t, broker.JetStream())
	require.Equal(t, ramp(0, int(sent.Load())).Time, times)
}

func TestSubscriptionAcrossRestarts(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	broker.CreateStreams()
	s := subscribe(t, connect(t, broker.URL()), "a", client.FromNow)
	for seq := uint64(1); seq < 6; seq += 2 {
		whole, torn := update("a", seq, 1), update("a", seq+1, 30)
		store(t, broker.JetStream(), "a", append(parts(t, whole), parts(t, torn)[0])...)
		requireNext(t, s, whole)
		broker.Restart()
		store(t, broker.JetStream(), "a", parts(t, torn)[1:]...)
		requireNext(t, s, torn)
	}
}

func TestSubscriptionRecoversLostDeliveries(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	js, link := broker.CreateStreams(), broker.Link()
	s := subscribe(t, connect(t, link.URL()), "a", client.FromNow)
	store(t, js, "a", parts(t, update("a", 1, 1))...)
	requireNext(t, s, update("a", 1, 1))
	link.DropReplies()
	store(t, js, "a", parts(t, update("a", 2, 30))...)
	link.Cut()
	link.Mend()
	requireNext(t, s, update("a", 2, 30))
}

func TestSubscriptionFollowsAStreamMadeAgain(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	js, c := broker.CreateStreams(), connect(t, broker.URL())
	var notice error
	c.Notify = func(err error) { notice = err }
	store(t, js, "a", parts(t, update("a", 7, 1))...)
	s := subscribe(t, c, "a", client.FromNow)
	require.NoError(t, js.DeleteStream(patient(t), wire.UpdatesStream))
	broker.CreateStreams()
	store(t, js, "a", parts(t, update("a", 1, 30))...)
	requireNext(t, s, update("a", 1, 30))
	require.ErrorContains(t, notice, "made again")
}

// laggard stands for a cluster node that has just rejoined, and answers for a
// stream from a copy that is out of date.
type laggard struct {
	jetstream.JetStream
	old jetstream.Stream
	// answers is how many more requests it gets to first.
	answers int
}

func newLaggard(t *testing.T, js jetstream.JetStream, view *jetstream.ClusterInfo) *laggard {
	old, err := js.Stream(patient(t), wire.UpdatesStream)
	require.NoError(t, err)
	old.CachedInfo().Config.Replicas, old.CachedInfo().Cluster = 3, view
	return &laggard{JetStream: js, old: old}
}

func (l *laggard) Stream(ctx context.Context, name string) (jetstream.Stream, error) {
	if l.answers == 0 {
		return l.JetStream.Stream(ctx, name)
	}
	l.answers--
	return l.old, nil
}

func TestANodeThatIsBehindRepeatsNoUpdate(t *testing.T) {
	t.Parallel()
	peers := func(heard time.Duration) []*jetstream.PeerInfo {
		return []*jetstream.PeerInfo{{Name: "n2", Active: heard}, {Name: "n3"}}
	}
	for name, view := range map[string]*jetstream.ClusterInfo{
		"it knows no leader":     {Replicas: peers(time.Second)},
		"it has just found one":  {Leader: "n2", Replicas: peers(time.Second)},
		"it was the last leader": {Leader: "n1", Replicas: peers(5 * time.Second)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			resumePastALaggard(t, view)
		})
	}
}

func resumePastALaggard(t *testing.T, view *jetstream.ClusterInfo) {
	broker := brokertest.Start(t)
	js := broker.CreateStreams()
	store(t, js, "a", parts(t, update("a", 1, 1))...)
	node := newLaggard(t, broker.JetStream(), view)
	store(t, js, "a", parts(t, update("a", 2, 1))...)
	s := subscribe(t, client.FromJetStream(node), "a", client.FromFirst)
	requireNext(t, s, update("a", 1, 1), update("a", 2, 1))

	node.answers = 4
	broker.Restart()
	store(t, broker.JetStream(), "a", parts(t, update("a", 3, 1))...)
	requireNext(t, s, update("a", 3, 1))
	require.Zero(t, node.answers)
	// The attempts that failed leave no consumer behind.
	eventually(t, func() bool { return consumers(t, js) == 1 })
}

func consumers(t *testing.T, js jetstream.JetStream) int {
	stream, err := js.Stream(patient(t), wire.UpdatesStream)
	require.NoError(t, err)
	return stream.CachedInfo().State.Consumers
}

func TestSubscriptionWaitsForTheConsumerThatAnOutageLeft(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	js, link := broker.JetStream(), broker.Link()
	stream, err := js.CreateStream(patient(t), jetstream.StreamConfig{Name: wire.UpdatesStream, Subjects: []string{wire.AllUpdates}, MaxConsumers: 1})
	require.NoError(t, err)
	c := connect(t, link.URL())
	s := subscribe(t, c, "a", client.FromFirst)
	_, err = c.Subscribe(patient(t), "a", client.FromFirst)
	require.ErrorContains(t, err, "maximum consumers", "a new subscription does not wait")

	link.Cut()
	brief, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, err = s.Next(brief)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	// This stands for the old consumer's expiry, a minute later.
	c.Notify = func(err error) {
		if errors.Is(err, jetstream.ErrMaximumConsumersLimit) {
			require.NoError(t, stream.DeleteConsumer(patient(t), <-stream.ConsumerNames(patient(t)).Name()))
		}
	}
	link.Mend()
	store(t, js, "a", parts(t, update("a", 1, 1))...)
	requireNext(t, s, update("a", 1, 1))
}

func TestWaitsForTheStreamsAndSaysSo(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	c, notices := connect(t, broker.URL()), make(chan string, 16)
	c.Notify = func(err error) { notices <- err.Error() }
	p := publisher(t, c)
	published := inBackground(func() error { return p.End(patient(t), "r1") })
	require.Contains(t, <-notices, "no stream SPIKES")
	var s *client.Subscription
	subscribed := inBackground(func() (err error) {
		s, err = c.Subscribe(patient(t), "a", client.FromNow)
		return err
	})
	require.Contains(t, <-notices, "no stream CONNECTIVITY")

	store(t, broker.CreateStreams(), "a", parts(t, update("a", 1, 1))...)
	require.NoError(t, <-published)
	require.NoError(t, <-subscribed)
	defer s.Close()
	requireNext(t, s, update("a", 1, 1))
}

func TestCallsEnd(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	js, c := broker.CreateStreams(), connect(t, broker.URL())
	p, s := publisher(t, c), subscribe(t, c, "a", client.FromNow)
	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := s.Next(brief)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	store(t, js, "a", parts(t, update("a", 1, 1))...)
	requireNext(t, s, update("a", 1, 1))

	broker.Stop()
	require.ErrorIs(t, p.Watermark(brief, "r1", time.Second), context.DeadlineExceeded)
	c.Close()
	require.ErrorIs(t, p.End(patient(t), "r1"), nats.ErrConnectionClosed)
	_, err = s.Next(patient(t))
	require.ErrorIs(t, err, nats.ErrConnectionClosed)
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t, func(o *server.Options) { o.JetStream = false })
	c := connect(t, broker.URL())
	_, err := c.Publisher("a.b", "")
	require.ErrorContains(t, err, "rig name")
	_, err = c.Publisher("a", "*")
	require.ErrorContains(t, err, "probe name")
	_, err = c.Subscribe(patient(t), ">", client.FromNow)
	require.ErrorContains(t, err, "rig name")
	p := publisher(t, c)
	require.ErrorContains(t, p.Publish(patient(t), message.Batch{Unit: []uint32{1}, Time: []int64{1}}), "0 labels")
	require.ErrorContains(t, p.End(patient(t), "r1"), "no JetStream")
}

func TestImportsNeitherServerNorEngine(t *testing.T) {
	t.Parallel()
	imports, err := exec.Command("go", "list", "-deps", ".").Output()
	require.NoError(t, err)
	require.NotContains(t, string(imports), "nats-server")
	require.NotContains(t, string(imports), "spikelink/processor")
}

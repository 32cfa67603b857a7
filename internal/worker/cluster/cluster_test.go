package cluster

import (
	"bytes"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/processor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t *testing.T, js jetstream.JetStream, shards int) *Cluster {
	c, err := Open(t.Context(), js, Terms{Shards: shards, Settings: processor.DefaultSettings()}, 1, false, zerolog.Nop())
	require.NoError(t, err)
	return c
}

func renew(t *testing.T, m *Member, c *Cluster) (serve []int) {
	t.Helper()
	require.Eventually(t, func() bool {
		var err error
		serve, err = m.Renew(t.Context(), c, func(int) bool { return true })
		return err == nil
	}, time.Minute, time.Millisecond)
	return serve
}

func TestLeasesExpireByRoundsAndNotByClocks(t *testing.T) {
	c := open(t, brokertest.Start(t).JetStream(), 1)
	holder, standby := NewMember("holder", time.Hour), NewMember("standby", time.Hour)
	require.Equal(t, []int{0}, renew(t, holder, c))
	for range roundsPerLease {
		require.Empty(t, renew(t, standby, c))
		require.Error(t, standby.Lease(0))
	}
	require.Equal(t, []int{0}, renew(t, standby, c))
	require.Empty(t, renew(t, holder, c))
	require.Error(t, holder.Lease(0))

	restarted := NewMember("standby", time.Hour)
	require.NoError(t, holder.Leave(t.Context(), c))
	require.Equal(t, []int{0}, renew(t, restarted, c), "a worker need not wait for its own lease")
}

func TestOtherTermsAreRefusedOnlyByLiveWorkers(t *testing.T) {
	js := brokertest.Start(t).JetStream()
	one, two := open(t, js, 1), open(t, js, 2)
	old, changed := NewMember("old", time.Hour), NewMember("changed", time.Hour)
	renew(t, old, one)
	_, err := changed.Renew(t.Context(), two, nil)
	require.ErrorIs(t, err, errUnsure)
	renew(t, old, one)
	_, err = changed.Renew(t.Context(), two, nil)
	require.ErrorIs(t, err, ErrMismatch)
	require.ErrorContains(t, err, "--shards 1 (not 2)")
	require.Equal(t, []int{0, 1}, renew(t, changed, two))
}

func TestADeletedBucketIsNoticed(t *testing.T) {
	js := brokertest.Start(t).JetStream()
	c := open(t, js, 1)
	require.NoError(t, js.DeleteKeyValue(t.Context(), Bucket))
	_, err := NewMember("a", time.Hour).Renew(t.Context(), c, nil)
	require.ErrorIs(t, err, follow.ErrReplaced)
}

func TestSweepRemovesOnlyAbandonedChunks(t *testing.T) {
	js := brokertest.Start(t).JetStream()
	store, err := js.CreateObjectStore(t.Context(), jetstream.ObjectStoreConfig{Bucket: Bucket})
	require.NoError(t, err)
	_, err = store.Put(t.Context(), jetstream.ObjectMeta{Name: "whole"}, bytes.NewReader([]byte("kept")))
	require.NoError(t, err)
	_, err = js.Publish(t.Context(), "$O."+Bucket+".C.abandoned", []byte("chunk"))
	require.NoError(t, err)
	stream, err := js.Stream(t.Context(), objectStream)
	require.NoError(t, err)

	for _, c := range []struct {
		age  time.Duration
		left uint64
	}{{time.Hour, 3}, {0, 2}} {
		require.NoError(t, sweep(t.Context(), store, stream, c.age))
		info, err := stream.Info(t.Context())
		require.NoError(t, err)
		require.Equal(t, c.left, info.State.Msgs)
	}
	data, err := store.GetBytes(t.Context(), "whole")
	require.NoError(t, err)
	require.Equal(t, "kept", string(data))
}

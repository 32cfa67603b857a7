package connect_test

import (
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

func ensure(t *testing.T, js jetstream.JetStream, settings config.Streams) error {
	return connect.EnsureStreams(t.Context(), js, settings, zerolog.Nop())
}

func configOf(t *testing.T, js jetstream.JetStream, name string) jetstream.StreamConfig {
	return must(js.Stream(t.Context(), name)).CachedInfo().Config
}

func TestStreamsChangeOnlyWhenAsked(t *testing.T) {
	js, settings := brokertest.Start(t).CreateStreams(), config.Default().Streams
	before := configOf(t, js, wire.SpikesStream)
	settings.SpikesAge, settings.SpikesSize = time.Minute, 1<<20
	require.NoError(t, ensure(t, js, settings))
	require.Equal(t, before, configOf(t, js, wire.SpikesStream))

	settings.Reconfigure = true
	require.NoError(t, ensure(t, js, settings))
	require.Equal(t, time.Minute, configOf(t, js, wire.SpikesStream).MaxAge)
	require.EqualValues(t, 1<<20, configOf(t, js, wire.SpikesStream).MaxBytes)
}

func TestABusyRigLeavesAnothersLastUpdate(t *testing.T) {
	js, settings := brokertest.Start(t).JetStream(), config.Default().Streams
	settings.UpdatesPerRig = 3
	require.NoError(t, ensure(t, js, settings))
	must(js.Publish(t.Context(), wire.UpdatesSubject("quiet"), nil))
	for range 10 {
		must(js.Publish(t.Context(), wire.UpdatesSubject("busy"), nil))
	}
	info := must(must(js.Stream(t.Context(), wire.UpdatesStream)).Info(t.Context(), jetstream.WithSubjectFilter(wire.AllUpdates)))
	require.Equal(t, map[string]uint64{"connectivity.quiet": 1, "connectivity.busy": 3}, info.State.Subjects)
	require.Zero(t, info.Config.MaxAge)
	require.False(t, info.Config.AllowDirect)
}

func TestStreamsShrinkToFitTheBroker(t *testing.T) {
	for _, disk := range []int64{200 << 20, 320 << 20, 1 << 30, 8<<30 + 64<<20, 10 << 30} {
		js := brokertest.Start(t, func(o *server.Options) { o.JetStreamMaxStore = disk }).CreateStreams()
		var total int64
		for _, name := range []string{wire.SpikesStream, wire.UpdatesStream, wire.RejectedStream} {
			require.Positive(t, configOf(t, js, name).MaxBytes)
			total += configOf(t, js, name).MaxBytes
		}
		require.Less(t, total, disk, "checkpoints need room too")
		require.GreaterOrEqual(t, configOf(t, js, wire.SpikesStream).MaxBytes, disk/8)
	}
}

func TestUnusableBrokers(t *testing.T) {
	settings := config.Default().Streams
	plain := brokertest.Start(t, func(o *server.Options) { o.JetStream = false }).JetStream()
	require.ErrorContains(t, ensure(t, plain, settings), "no JetStream")

	js := brokertest.Start(t).JetStream()
	settings.Replicas = 3
	require.ErrorContains(t, ensure(t, js, settings), "replicas")

	settings.Replicas = 1
	must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: wire.SpikesStream, Subjects: []string{wire.AllSpikes}, Retention: jetstream.WorkQueuePolicy}))
	require.ErrorContains(t, ensure(t, js, settings), "limits retention")
}

package broker

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

func TestStreamsAreFittedToTheDiskAndOutliveItsFilling(t *testing.T) {
	dir, measure := t.TempDir(), freeBytes
	defer func() { freeBytes = measure }()
	free, err := measure(dir)
	require.NoError(t, err)
	require.Positive(t, free)

	const atFirst = 6 << 30
	for run, free := range []int64{atFirst, 1 << 20} {
		freeBytes = func(string) (int64, error) { return free, nil }
		var log strings.Builder
		server, err := Start(config.Broker{Listen: "127.0.0.1:0"}, config.NATS{}, dir, zerolog.New(zerolog.SyncWriter(&log)))
		require.NoError(t, err)
		conn, err := server.Connect(t.Context())
		require.NoError(t, err)
		js, err := jetstream.New(conn)
		require.NoError(t, err)
		require.NoError(t, connect.EnsureStreams(t.Context(), js, config.Default().Streams, zerolog.Nop()))
		var reserved int64
		for stream := range js.ListStreams(t.Context()).Info() {
			reserved += max(stream.Config.MaxBytes, 0)
		}
		require.LessOrEqual(t, reserved, int64(atFirst/2))
		require.Greater(t, reserved, int64(atFirst/8))
		ack, err := js.PublishMsg(t.Context(), wire.Tick("rig1"))
		require.NoError(t, err)
		require.EqualValues(t, run+1, ack.Sequence)
		conn.Close()
		server.Close()
		require.Equal(t, run == 1, strings.Contains(log.String(), "over half of the free disk space"))
	}
}

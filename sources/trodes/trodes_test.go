package trodes

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
)

func spike(sample uint32, nTrode, cluster int) []byte {
	data, _ := msgpack.Marshal(map[string]any{"localTimestamp": sample, "nTrodeId": nTrode, "cluster": cluster, "systemTimestamp": int64(1.7e18)})
	return data
}

// decode returns how many messages were refused.
func decode(t testing.TB, o options, messages ...[]byte) (spikes []string, refused int) {
	o.rate = 1000
	spikes = bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
		feed, err := sink.Feed("")
		d := &decoder{options: o, sink: sink, feed: feed}
		for _, m := range messages {
			if d.spike(m) != nil {
				refused++
			}
		}
		return err
	}).Spikes()["rig/r"]
	return spikes, refused
}

func TestSpikes(t *testing.T) {
	messages := [][]byte{spike(1<<32-1, 3, 0), spike(1, 3, 1)[:9], {0x80}, nil, spike(704, 12, 2)}
	spikes, refused := decode(t, options{}, messages...)
	require.Equal(t, []string{"3:0@1193h2m47.295s", "12:2@1193h2m48s"}, spikes)
	require.Equal(t, 3, refused)
	spikes, _ = decode(t, options{sortedOnly: true}, spike(1, 3, 0), spike(2, 3, 1))
	require.Equal(t, []string{"3:1@2ms"}, spikes)
}

func TestOnlyTheGivenHostIsDialled(t *testing.T) {
	require.Equal(t, "rig:5001", onHost("rig:49152", "tcp://0.0.0.0:5001"))
}

func FuzzSpikes(f *testing.F) {
	f.Add(spike(5, 1, 2))
	f.Fuzz(func(t *testing.T, data []byte) {
		spikes, refused := decode(t, options{}, data)
		require.Equal(t, 1, len(spikes)+refused)
	})
}

package simulate

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/simulator"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func standard(t *testing.T) simulator.Params {
	params, err := simulator.Scenario("ST")
	require.NoError(t, err)
	return params
}

// published runs a rig against a new broker and returns the messages stored there.
func published(ctx context.Context, t *testing.T, pace Pace, changed func(Change)) []message.Batch {
	server := brokertest.Start(t)
	js := server.CreateStreams()
	broker, err := client.New(server.Connect())
	require.NoError(t, err)
	publisher, err := broker.Publisher("sim", "")
	require.NoError(t, err)
	rig, err := NewRig(standard(t), 1, pace)
	require.NoError(t, err)
	require.NoError(t, rig.Run(ctx, publisher, changed))

	stream, err := js.Stream(t.Context(), wire.SpikesStream)
	require.NoError(t, err)
	var batches []message.Batch
	for seq := range stream.CachedInfo().State.LastSeq {
		stored, err := stream.GetMsg(t.Context(), seq+1)
		require.NoError(t, err)
		batch, err := wire.DecodeSpikes(wire.ContentType(stored.Header), stored.Data)
		require.NoError(t, err)
		require.Equal(t, rig.Recording, batch.Recording)
		batches = append(batches, batch)
	}
	require.True(t, batches[len(batches)-1].End)
	return batches
}

func TestRigPublishesTheRewiredNetworkAtItsPace(t *testing.T) {
	pace := Pace{Speed: 7, Duration: 2500 * time.Millisecond, Rewire: time.Second}
	var changes []Change
	start := time.Now()
	batches := published(t.Context(), t, pace, func(c Change) { changes = append(changes, c) })
	require.GreaterOrEqual(t, time.Since(start), pace.Duration/7)

	network, err := simulator.New(standard(t), 1)
	require.NoError(t, err)
	var want, got []int64
	require.Len(t, changes, 2)
	for i, change := range changes {
		at := time.Duration(i+1) * time.Second
		want = append(want, network.Advance(at).Time...)
		off, on, _ := network.Rewire()
		require.Equal(t, Change{at, off, on}, change)
	}
	want = append(want, network.Advance(pace.Duration).Time...)
	var promised int64
	for _, batch := range batches {
		require.GreaterOrEqual(t, batch.Time[0], promised)
		if got = append(got, batch.Time...); batch.Watermark != nil {
			promised = *batch.Watermark
		}
	}
	require.Equal(t, want, got)
	require.Positive(t, promised)
}

func TestStoppedRigEndsItsRecording(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	batches := published(ctx, t, Pace{Speed: 10, Rewire: time.Second}, func(Change) { stop() })
	require.Zero(t, batches[len(batches)-1].Len())
}

func TestImpossiblePace(t *testing.T) {
	for name, pace := range map[string]Pace{"speed": {}, "duration": {Speed: 1, Duration: -1}, "rewire": {Speed: 1, Rewire: -1}} {
		_, err := NewRig(standard(t), 1, pace)
		require.ErrorContains(t, err, name+" is ")
	}
}

package jetstream

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// scan opens the stream and scans it until stop is called.
func scan(t *testing.T, js jetstream.JetStream, index []byte) (s *Stream, stop func()) {
	s, err := Open(t.Context(), js, index, zerolog.Nop())
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var scanner errgroup.Group
	scanner.Go(func() error { return s.Scan(ctx, nil) })
	require.NoError(t, s.CatchUp(ctx))
	return s, func() {
		cancel()
		require.ErrorIs(t, scanner.Wait(), context.Canceled)
	}
}

// In each case a letter is a message of that rig. Rig a has been read up to its
// first message, and retention has left only the last one.
func TestLossIsToldFromSilence(t *testing.T) {
	for _, c := range []struct {
		name, seen, unseen string
		want               Loss
	}{
		{"nothing between", "a", "a", NoLoss},
		{"only another rig's messages are gone", "abbb", "a", NoLoss},
		{"a message of its own is gone", "abab", "a", RecentLoss},
		{"nobody saw what is gone", "a", "bba", RecentLoss},
	} {
		t.Run(c.name, func(t *testing.T) {
			js := brokertest.Start(t).CreateStreams()
			publish := func(rigs string) {
				for _, rig := range rigs {
					_, err := js.Publish(t.Context(), "spikes."+string(rig), nil)
					require.NoError(t, err)
				}
			}
			publish(c.seen)
			before, stop := scan(t, js, nil)
			stop()
			publish(c.unseen)
			stream, err := js.Stream(t.Context(), wire.SpikesStream)
			require.NoError(t, err)
			require.NoError(t, stream.Purge(t.Context(), jetstream.WithPurgeKeep(1)))

			s, stop := scan(t, js, before.Index())
			defer stop()
			reader := s.Read("a", journal.Position{Stream: s.ID(), Seq: 1})
			defer reader.Close()
			batch, err := reader.Next(t.Context())
			require.NoError(t, err)
			require.Equal(t, c.want, batch[0].Loss)
		})
	}
}

func TestADamagedIndexIsIgnored(t *testing.T) {
	for _, saved := range []string{"", "{", `{"through": {"stream": "other", "seq": 9}, "rigs": {}}`, `{"through": {"stream": "s"}, "rigs": {"a": null}}`} {
		x := newIndex("s", []byte(saved))
		require.Zero(t, x.position().Seq)
		x.add("a", journal.Position{Stream: "s", Seq: 1, Stored: time.Now().UnixNano()})
		latest, _ := x.rigs()
		require.Equal(t, map[string]uint64{"a": 1}, latest)
	}
}

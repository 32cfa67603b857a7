package worker

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	source "github.com/spikelink/spikelink/sources/jetstream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The faults are in package tests/system. This runs in process, where a leak shows.
func TestAServiceFreesAllThatItTook(t *testing.T) {
	settings := config.Default()
	settings.Broker.Listen, settings.Worker.HTTP, settings.Worker.DataDir = "127.0.0.1:0", "127.0.0.1:0", t.TempDir()
	settings.Worker.CheckpointEvery = time.Millisecond
	for run, shards := range []int{1, 1, 3, 3} {
		settings.Worker.Shards = shards
		ctx, stop := context.WithCancel(t.Context())
		service, err := Start(ctx, settings, "test", zerolog.Nop())
		require.NoError(t, err)
		broker, err := client.New(service.JetStream.Conn())
		require.NoError(t, err)
		updates, err := broker.Subscribe(ctx, "rig", client.FromNow)
		require.NoError(t, err)
		publisher, err := broker.Publisher("rig", "")
		require.NoError(t, err)

		batch := message.Batch{Recording: fmt.Sprint("r", run), End: true}
		batch.Add("unit", 0)
		require.NoError(t, publisher.Publish(ctx, batch))
		update, err := updates.Next(ctx)
		require.NoError(t, err)
		require.Equal(t, batch.Recording, update.Recording)
		updates.Close()
		stop()
		require.NoError(t, service.Wait())
	}
}

func TestTheAlarmFollowsTheBrokersClock(t *testing.T) {
	const idle = 30 * time.Second
	for _, skew := range []time.Duration{0, time.Hour, -time.Hour, -time.Second} {
		synctest.Test(t, func(t *testing.T) {
			var a alarm
			brokerNow := func() time.Time { return time.Now().Add(skew) }
			deadline, ticks := brokerNow().Add(idle), 0
			a.observe(source.Message{Message: follow.Message{Stored: brokerNow()}})
			for ; brokerNow().Before(deadline); ticks++ {
				<-a.rings(deadline, true)
				a.ticked = true
				a.observe(source.Message{Message: follow.Message{Header: wire.Tick("rig").Header, Stored: brokerNow()}})
			}
			require.True(t, brokerNow().Equal(deadline), skew)
			require.LessOrEqual(t, ticks, 2, skew)
		})
	}
}

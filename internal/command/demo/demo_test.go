package demo

import (
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/command/simulate"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/simulator"
)

func TestMakeRoomChangesOnlyWhatWasNotGiven(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, listener.Close()) }()
	taken := listener.Addr().String()
	settings := config.Default()
	settings.Broker.Listen, settings.Worker.HTTP = taken, taken

	before := *settings
	cleanUp, err := MakeRoom(settings, func(string) bool { return true })
	require.NoError(t, err)
	cleanUp()
	require.Equal(t, before, *settings)

	cleanUp, err = MakeRoom(settings, func(string) bool { return false })
	require.NoError(t, err)
	require.Equal(t, "127.0.0.1:0", settings.Broker.Listen)
	require.Equal(t, "127.0.0.1:0", settings.Worker.HTTP)
	require.DirExists(t, settings.Worker.DataDir)
	cleanUp()
	require.NoDirExists(t, settings.Worker.DataDir)
}

func TestUpdatesAreJudgedByTheWiringOfTheirWindow(t *testing.T) {
	to := func(target string) simulator.Connection { return simulator.Connection{Source: "0", Target: target} }
	h := newHistory([]simulator.Connection{to("1"), to("2")})
	h.record(simulate.Change{At: 10 * time.Second, Off: to("1"), On: to("3")})
	edges := []message.Edge{{Source: "0", Target: "1"}, {Source: "0", Target: "2"}}
	judge := func(end float64) []string { return h.judge(message.Update{StartS: end - 5, EndS: end, Edges: edges}) }

	require.Equal(t, []string{"Simulated wiring: precision 1.00 (2 of 2), recall 1.00 (2 of 2)"}, judge(10))
	require.Equal(t, []string{
		"Simulated wiring: precision 1.00 (2 of 2), recall 0.50 (1 of 2)",
		"Rewired at 10s: 0 -> 1 off, 0 -> 3 on (removed but still in the window: 1)",
	}, judge(14))
	require.Equal(t, "Simulated wiring: precision 0.50 (1 of 2), recall 0.50 (1 of 2)", judge(15)[0])
}

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

// simulatedFiles runs simulate and returns a function that names its files.
func simulatedFiles(t *testing.T, args ...string) func(name string) string {
	t.Helper()
	dir := t.TempDir()
	_, _, err := execute(t, append([]string{"simulate", "--out", dir}, args...)...)
	require.NoError(t, err)
	return func(name string) string { return filepath.Join(dir, name) }
}

func TestSimulateWritesTheDocumentedColumns(t *testing.T) {
	file := simulatedFiles(t, "--scenario", "NU_L", "--duration", "1s")
	for name, header := range map[string]string{"spikes.csv": "time_s,unit", "truth.csv": "source,target,weight", "delays.csv": "source,target,delay_ms"} {
		text, err := os.ReadFile(file(name))
		require.NoError(t, err)
		require.Equal(t, header, strings.Fields(string(text))[0])
	}
	_, _, err := execute(t, "simulate")
	require.ErrorContains(t, err, "--out DIR")
}

func TestSimulateLive(t *testing.T) {
	server := brokertest.Start(t)
	js := server.CreateStreams()
	_, log, err := execute(t, "simulate", "--live", "--nats", server.URL(), "--rig", "bench", "--duration", "3s", "--speed", "100", "--rewire", "1s")
	require.NoError(t, err)
	require.Equal(t, 2, strings.Count(log, "rewired"))
	stream, err := js.Stream(t.Context(), wire.SpikesStream)
	require.NoError(t, err)
	_, err = stream.GetLastMsgForSubject(t.Context(), "spikes.bench")
	require.NoError(t, err)
}

package simulate

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/sources"
	"github.com/spikelink/spikelink/sources/simulator"
)

func TestFilesReadBackExactly(t *testing.T) {
	dir, params := filepath.Join(t.TempDir(), "new"), standard(t)
	params.Duration = 2500 * time.Millisecond
	summary, err := WriteFiles(t.Context(), dir, params, 3)
	require.NoError(t, err)
	spikes, wiring, err := simulator.Generate(params, 3)
	require.NoError(t, err)
	require.Equal(t, Summary{spikes.Len(), len(wiring)}, summary)

	recording, err := sources.Open(filepath.Join(dir, "spikes.csv"), sources.Options{})
	require.NoError(t, err)
	require.Equal(t, spikes, recording.Batch)
	truth, _, err := evaluate.ReadTruth(filepath.Join(dir, "truth.csv"), filepath.Join(dir, "delays.csv"))
	require.NoError(t, err)
	require.Equal(t, evaluate.TruthOf(wiring), truth)
}

func TestInterruptedWriteLeavesNoFile(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	dir := t.TempDir()
	_, err := WriteFiles(ctx, dir, standard(t), 1)
	require.ErrorIs(t, err, context.Canceled)
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestOnlySimulatedFilesAreReplaced(t *testing.T) {
	dir, params := t.TempDir(), standard(t)
	params.Duration = time.Second
	simulate := func(seed uint64) error {
		_, err := WriteFiles(t.Context(), dir, params, seed)
		return err
	}
	// The recording is written just as a simulated one would be.
	const recording = "time_s,unit\n0.500000000,1\n"
	refuses := func(name string) {
		t.Helper()
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, []byte(recording), 0o600))
		require.ErrorContains(t, simulate(9), name+" exists, and simulate did not write it")
		kept, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, recording, string(kept))
		require.NoError(t, os.Remove(path))
	}
	refuses("spikes.csv")
	require.NoError(t, simulate(1))
	require.NoError(t, simulate(2))
	require.NoError(t, os.Remove(filepath.Join(dir, checksumFile)))
	require.NoError(t, simulate(3), "a folder from release 07a998d has no checksums")
	refuses("spikes.csv")
	refuses("delays.csv")
	require.NoError(t, simulate(4))
}

package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
)

// keepMemoryLimit undoes the limit that a command leaves on the test's process.
func keepMemoryLimit(t *testing.T) {
	limit := debug.SetMemoryLimit(-1)
	t.Cleanup(func() { debug.SetMemoryLimit(limit) })
}

func TestAFileTooLargeForMemoryIsRefusedWhileItIsRead(t *testing.T) {
	keepMemoryLimit(t)
	pack := func(text string, times int) []byte {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, err := w.Write(bytes.Repeat([]byte(text), times))
		require.NoError(t, err)
		require.NoError(t, w.Close())
		return packed.Bytes()
	}
	path := filepath.Join(t.TempDir(), "spikes.csv.gz")
	require.NoError(t, os.WriteFile(path, append(pack("time_s,unit\n", 1), bytes.Repeat(pack("1.5,7\n", 100_000), 5)...), 0o600))

	_, _, err := execute(t, "analyze", path, "--max-memory", "40MiB")
	require.ErrorContains(t, err, "MiB to read, and --max-memory is 40 MiB")
	t.Setenv("SPIKELINK_MAX_MEMORY", "36MiB")
	for _, command := range []string{"analyze", "info", "replay"} {
		_, _, err = execute(t, command, path)
		require.ErrorContains(t, err, "--max-memory is 36 MiB", command)
	}
}

func TestAllPairsThatWouldNotFitAreRefusedBeforeTheWork(t *testing.T) {
	keepMemoryLimit(t)
	text := []byte("time_s,unit\n")
	for i := range 15_000 {
		text = fmt.Appendf(text, "%.2f,%d\n", float64(i)/100, i%5000)
	}
	path := filepath.Join(t.TempDir(), "spikes.csv")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	truth := filepath.Join(t.TempDir(), "truth.csv")
	require.NoError(t, os.WriteFile(truth, []byte("source,target\n1,2\n"), 0o600))
	for advice, command := range map[string][]string{
		"leave out --all-pairs": {"analyze", "--all-pairs"}, "use the synaptic method": {"analyze", "--method", "ace"}, "choose fewer": {"evaluate", "--truth", truth},
	} {
		_, _, err := execute(t, append(command, path, "--max-memory", "500MB")...)
		require.ErrorContains(t, err, "24995000 pairs need about")
		require.ErrorContains(t, err, "--max-memory is 476 MiB: "+advice)
	}
}

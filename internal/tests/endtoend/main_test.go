// Package endtoend tests the built binary: real commands, joined by a real broker.
package endtoend

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
)

func TestMain(m *testing.M) { processtest.Main(m) }

type process = processtest.Process

var start = processtest.Start

// startReading is start with a standard input.
func startReading(t *testing.T, stdin io.Reader, args ...string) *process {
	t.Helper()
	cmd := processtest.Command(t, args...)
	cmd.Stdin = stdin
	return processtest.Launch(t, cmd)
}

// startWorker returns once `run` has its streams, with its broker's URL. Wall
// time makes no updates, so a slow machine gets the same ones.
func startWorker(t testing.TB, dir string, args ...string) (*process, string) {
	t.Helper()
	p := start(t, append([]string{"run", "--data-dir", dir, "--listen", "127.0.0.1:0", "--http", "off", "--idle", "0"}, args...)...)
	return p, p.Says(`"broker":"([^"]+)".*"started"`)
}

func requireLines(t *testing.T, want, got []string) {
	t.Helper()
	for i := range min(len(want), len(got)) {
		require.Equal(t, want[i], got[i], "line %d", i+1)
	}
	require.Equal(t, len(want), len(got), "lines")
}

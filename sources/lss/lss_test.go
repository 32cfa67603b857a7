package lss

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func decode(t testing.TB, text string) *bridgetest.Run {
	return bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
		feed, _ := sink.Feed("")
		return bridge.ReadLines(fileName, strings.NewReader(text), (&decoder{sink: sink, feed: feed, rate: 1000}).line)
	})
}

func TestLines(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []string
		log  string
	}{
		"overlapping batches": {"100,1,9.5,20\r\n150,2,8,40\r\n100,1,9.4,20\r\n120,3,8,1\r\n150,2,8,40\r\n150,1,1e+01,-nan(ind)\r\n",
			[]string{"1@100ms", "2@150ms", "3@120ms", "1@150ms"}, `"total":2,"message":"spikes that two overlapping`},
		"before sample 0":     {"-90,1,9,0\n5,1,9,0\n", []string{"1@-90ms", "1@5ms"}, ""},
		"a long that wraps":   {"2147483000,1,9,0\n-2147483296,1,9,0\n2147483600,2,9,0\n", []string{"1@596h31m23s", "1@596h31m24s", "2@596h31m23.6s"}, ""},
		"and wraps again":     {"-2296,1,9,0\n-296,1,9,0\n704,1,9,0\n", []string{"1@1193h2m45s", "1@1193h2m47s", "1@1193h2m48s"}, ""},
		"a long with 64 bits": {"4294968000,1,9,0\n", []string{"1@1193h2m48s"}, ""},
		"bad lines":           {"sample,cluster\n1.5,1,9,0\n7\n7,-1,9,0\n\n8,1,9,0\n", []string{"1@8ms"}, `"total":4,"latest":"line 4`},
	} {
		run := decode(t, c.text)
		require.Equal(t, map[string][]string{"rig/r": c.want}, run.Spikes(), name)
		require.Contains(t, run.Log(), c.log, name)
	}
}

func TestAFileThatComesLateIsCutEmptiedAndReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), fileName)
	follow, err := source(filepath.Dir(path), 1000)
	require.NoError(t, err)
	run := bridgetest.Start(t, follow)
	run.AwaitLog("waiting for the file")
	write := func(path string, mode int, text string) {
		file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|mode, 0o600)
		require.NoError(t, err)
		_, err = file.WriteString(text)
		require.NoError(t, err)
		require.NoError(t, file.Close())
	}

	write(path, os.O_APPEND, "1,1,9,0\r\n2,1")
	run.AwaitSpikes("rig/r", 1)
	write(path, os.O_APPEND, "7,9,0\r\n3,5")
	run.AwaitSpikes("rig/r", 2)
	// The sorter starts again on the same SpikeGLX run, so the clock goes on.
	write(path, os.O_TRUNC, "")
	run.AwaitLog("the file was emptied")
	write(path, os.O_APPEND, "4,1,9,0\r\n")
	run.AwaitSpikes("rig/r-2", 1)
	// This time the bridge never sees the file shorter than it was.
	write(path, 0, "5,2,9,0\r\n6,2,9,0\r\n")
	run.AwaitSpikes("rig/r-3", 2)
	write(path+".new", 0, "7,3,9,0\r\n8,3,9,0\r\n9,3,9,0\r\n")
	require.NoError(t, os.Rename(path+".new", path))
	run.AwaitSpikes("rig/r-4", 3)
	write(path, os.O_APPEND, "10,3,9,0\r\n11,3")
	require.NoError(t, run.Stop())

	require.Equal(t, map[string][]string{
		"rig/r": {"1@1ms", "17@2ms"}, "rig/r-2": {"1@4ms"}, "rig/r-3": {"2@5ms", "2@6ms"}, "rig/r-4": {"3@7ms", "3@8ms", "3@9ms", "3@10ms"},
	}, run.Spikes())
	require.NotContains(t, run.Log(), "could not be read")
}

// FuzzLines requires that a good line is read after any others.
func FuzzLines(f *testing.F) {
	f.Add("100,1,9.5,20\r\n-2147483296,1\n\"5\",\"1")
	f.Fuzz(func(t *testing.T, text string) {
		const unit = 2_000_000_001
		run := decode(t, fmt.Sprintf("#%600s\n%s\n7,%d,9,0\n", "", text, unit))
		require.Contains(t, fmt.Sprint(run.Spikes()), fmt.Sprint(unit, "@"))
	})
}

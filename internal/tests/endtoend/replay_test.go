package endtoend

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

// libraryUpdates returns what `watch --json` should print for a file.
func libraryUpdates(t *testing.T, path, name string, every time.Duration) (lines []string) {
	recording, err := sources.Open(path, sources.Options{})
	require.NoError(t, err)
	found, settings := 0, processor.DefaultSettings()
	settings.Every = every
	p, err := processor.New("rig1", settings, func(update message.Update) {
		line, err := wire.EncodeUpdate(update)
		require.NoError(t, err)
		lines, found = append(lines, string(line)+"\n"), found+len(update.Edges)+len(update.Suspects)
	})
	require.NoError(t, err)
	recording.Recording, recording.End = name, true
	require.NoError(t, p.Push(processor.Input{Batch: recording.Batch}))
	require.Positive(t, found)
	return lines
}

func watchAll(t *testing.T, url string, args ...string) *process {
	return start(t, append([]string{"watch", "--nats", url, "--json", "--all", "--until-final"}, args...)...)
}

// synapseFile holds two minutes in which unit 1 drives unit 2, with a silence of 40 s.
func synapseFile(t *testing.T) string {
	random, text := rand.New(rand.NewPCG(1, 1)), []byte("time_s,unit\n")
	for at := 0.0; at < 120; at += random.ExpFloat64() / 30 {
		if unit := 1 + random.IntN(3); at < 42 || at > 82 {
			text = fmt.Appendf(text, "%.6f,%d\n", at, unit)
			if unit == 1 && random.IntN(2) == 0 {
				text = fmt.Appendf(text, "%.6f,2\n", at+0.002+random.Float64()/1000)
			}
		}
	}
	path := filepath.Join(t.TempDir(), "synapse.csv")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	return path
}

func TestRealRecordingGivesTheLibrarysUpdatesAcrossARestart(t *testing.T) {
	t.Parallel()
	path, dir := shareddata.Path(t, "real", "nelpy_wmaze.csv.gz"), t.TempDir()
	const every = 5 * time.Minute
	want := libraryUpdates(t, path, "nelpy_wmaze", every)
	worker, url := startWorker(t, dir, "--every", every.String())
	link, watched := brokertest.NewLink(t, url), brokertest.NewLink(t, url)
	link.CutAfter(2_500_000) // half of the recording, and the middle of a message
	watch, replay := watchAll(t, watched.URL()), start(t, "replay", path, "--nats", link.URL(), "--speed", "max")
	replay.Says("lost the broker")
	watch.Prints(`"seq":2,`)
	watched.Plug("")
	worker.Interrupt().Succeeds()
	require.Less(t, len(watch.Out.Lines()), len(want)*2/3)

	_, url = startWorker(t, dir, "--every", every.String())
	watched.Plug(url)
	link.Plug(url)
	link.Mend()
	replay.Succeeds()
	requireLines(t, want, watch.Succeeds().Out.Lines())
}

func TestSpeedChangesNoUpdate(t *testing.T) {
	t.Parallel()
	path := synapseFile(t)
	_, url := startWorker(t, t.TempDir())
	start(t, "replay", path, "--nats", url, "--speed", "100").Succeeds()
	requireLines(t, libraryUpdates(t, path, "synapse", 5*time.Second), watchAll(t, url).Succeeds().Out.Lines())
}

func TestCommandsStartInAnyOrder(t *testing.T) {
	t.Parallel()
	path, broker := synapseFile(t), brokertest.Start(t)
	broker.Stop()
	watch := start(t, "watch", "--nats", broker.URL(), "--json", "--until-final")
	replay := start(t, "replay", path, "--nats", broker.URL(), "--speed", "max", "--recording", "r1")
	watch.Says("waiting for the broker")
	replay.Says("waiting for the broker")
	broker.Start()
	replay.Succeeds()
	watch.Says("no stream CONNECTIVITY")
	startWorker(t, t.TempDir(), "--nats", broker.URL())
	requireLines(t, libraryUpdates(t, path, "r1", 5*time.Second), watch.Succeeds().Out.Lines())
}

func TestInterruptedReplayEndsItsRecording(t *testing.T) {
	t.Parallel()
	_, url := startWorker(t, t.TempDir(), "--every", "100ms")
	watch, replay := watchAll(t, url), start(t, "replay", synapseFile(t), "--nats", url)
	watch.Prints(`"seq":1,`)
	replay.Interrupt().Fails("stopped after")
	watch.Succeeds()
}

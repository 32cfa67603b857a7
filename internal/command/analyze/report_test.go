package analyze

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
	"github.com/spikelink/spikelink/sources/simulator"
)

func TestAReportsUpdatesAreAWorkersUpdates(t *testing.T) {
	params, err := simulator.Scenario("ST")
	require.NoError(t, err)
	params.Units, params.Connected, params.Duration = 10, 0.1, 77*time.Second
	spikes, _, err := simulator.Generate(params, 1)
	require.NoError(t, err)
	settings := processor.DefaultSettings()
	settings.Window, settings.RebinTolerance, settings.MaxEdges = 20*time.Second, 0, 4

	published := map[float64]message.Update{}
	live, err := processor.New("rig", settings, func(u message.Update) { published[u.EndS] = u })
	require.NoError(t, err)
	input := processor.Input{Batch: spikes}
	input.End = true
	require.NoError(t, live.Push(input))

	recording := &sources.Recording{Batch: spikes}
	job := Job{Settings: settings, Options: sources.Options{From: new(time.Minute)}, AllPairs: true}
	parts, err := job.Parts(recording)
	require.NoError(t, err)
	report, err := job.Report(recording, parts)
	require.NoError(t, err)
	require.Subset(t, report.Settings, [][2]string{{"window", "20s"}, {"from", "1m0s"}})
	require.Len(t, report.Updates, reportSteps)
	for i, got := range report.Updates {
		want := published[float64(10*(i+1))]
		require.NotEmpty(t, got.Edges)
		require.Equal(t, want.Edges, got.Edges)
		require.Equal(t, []any{want.EndS, want.Spikes, want.Omitted, want.Final}, []any{got.EndS, got.Spikes, got.Omitted, got.Final})
	}
}

func TestEarlierEndsLieWithinTheRecording(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	upTo := func(bits int) int64 { return random.Int64N(1 << random.IntN(bits)) }
	for range 1000 {
		first, every := upTo(61)-upTo(60), 1e6+upTo(40)
		last := first + upTo(50)
		ends := earlierEnds(first, last, every)
		require.Less(t, len(ends), reportSteps)
		for _, end := range ends {
			require.True(t, first < end && end <= last && end%every == 0, "%d is outside %d to %d, or no multiple of %d", end, first, last, every)
		}
	}
}

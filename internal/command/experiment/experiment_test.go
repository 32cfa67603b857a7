package experiment

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

const ms = int64(time.Millisecond)

func spikesAt(millis ...int64) (b message.Batch) {
	for _, t := range millis {
		b.Add("a", t*ms)
	}
	return b
}

func TestExcludeDropsWhatIsNearAnyEvent(t *testing.T) {
	b := spikesAt(97, 98, 109, 110, 114, 115, 200)
	b.Events = []message.Mark{{Time: 100 * ms}, {Time: 105 * ms}}
	kept := Exclude(b, -2*time.Millisecond, 10*time.Millisecond)
	require.Equal(t, spikesAt(97, 115, 200).Time, kept.Time)
	require.Equal(t, b.Events, kept.Events)
}

func TestEpochsArePooledWithAPauseBetween(t *testing.T) {
	b := spikesAt(500, 999, 1000, 1500, 2000, 60_000, 60_250)
	b.Epochs = []message.Mark{{Time: 0, Label: "x"}, {Time: 1000 * ms, Label: "x"}, {Time: 1400 * ms}, {Time: 2000 * ms, Label: "y"}, {Time: 60_000 * ms, Label: "x"}}
	b.Events = []message.Mark{{Time: 1450 * ms}, {Time: 60_100 * ms}}
	epochs := Epochs(b)
	require.Len(t, epochs, 2)
	require.Equal(t, spikesAt(500, 999, 3000, 5000, 5250).Time, epochs[0].Spikes.Time)
	require.Equal(t, []message.Mark{{Time: 5100 * ms}}, epochs[0].Spikes.Events)
	require.Equal(t, "y", epochs[1].Label)
	require.Equal(t, spikesAt(2000).Time, epochs[1].Spikes.Time)
}

func TestDecideStopsAtTheFirstRowThatFails(t *testing.T) {
	rows := []processor.Comparison{{P: 0.041}, {P: 0.012}, {P: 0.04}, {P: 0.016}}
	Decide(rows, 0.05)
	require.Equal(t, []processor.Comparison{{P: 0.012, Changed: true}, {P: 0.016, Changed: true}, {P: 0.04}, {P: 0.041}}, rows)
}

func TestExcludedCountsOverlappingGapsOnce(t *testing.T) {
	events := []message.Mark{{Time: -50}, {Time: 0}, {Time: 20}, {Time: 25}, {Time: 25}, {Time: 98}, {Time: 200}}
	require.EqualValues(t, 10+17+4, Excluded(events, -2, 10, 0, 100))
	require.Zero(t, Excluded(events, -2, 10, 25, 22))
}

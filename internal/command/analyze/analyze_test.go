package analyze

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sources"
)

// chain is a recording in which each unit fires 3 ms after the one before.
func chain(spikes int, units ...string) *sources.Recording {
	recording := &sources.Recording{Path: "chain.csv"}
	for i := range int64(spikes) {
		for place, unit := range units {
			recording.Add(unit, i*1e9+i*i%101*5e6+int64(place)*3e6)
		}
	}
	return recording
}

func TestTooManyUnitsNameTheWaysOut(t *testing.T) {
	settings := processor.DefaultSettings()
	settings.MaxUnits = 2
	_, err := Job{Settings: settings}.Parts(chain(3, "a", "b", "c"))
	require.ErrorContains(t, err, "chain.csv has 3 units, and --max-units is 2")
}

func TestWellsJoinIntoOneRankedTable(t *testing.T) {
	var parts []Part
	for i, recording := range []*sources.Recording{chain(100, "A1_1", "A1_2"), chain(400, "B1_1", "B1_2")} {
		recording.Invalid = 1
		part, err := Job{Settings: processor.DefaultSettings(), AllPairs: true}.Parts(recording)
		require.NoError(t, err)
		part[0].Well, part[0].Update.Warnings = []string{"A1", "B1"}[i], []string{"odd"}
		parts = append(parts, part...)
	}
	joined := Table(parts, true)
	require.Equal(t, 4, joined.Update.Units)
	require.EqualValues(t, 1000, joined.Update.Spikes)
	require.EqualValues(t, 2, joined.Update.Dropped.Invalid)
	require.Equal(t, []string{"well A1: odd", "well B1: odd"}, joined.Update.Warnings)
	require.Equal(t, []string{"A1_1", "A1_2", "B1_1", "B1_2"}, joined.Units)
	require.Len(t, joined.Wells, 2)
	var scores []float64
	for _, pair := range joined.Pairs {
		scores = append(scores, -pair.Score)
	}
	require.Len(t, scores, 4)
	require.IsNonDecreasing(t, scores)
}

func TestShowListsTheBestConnectionsAsText(t *testing.T) {
	result := table.Table{Update: message.Update{EndS: 60, Units: 40, Spikes: 900, Method: "synaptic", Threshold: 5}}
	for i := range shownRows + 3 {
		edge := message.Edge{Source: "\x1b[2J", Target: fmt.Sprint("t", i), Sign: -1, DelayMS: 2.5, Strength: -0.04, Score: 12, N: 70}
		result.Pairs = append(result.Pairs, message.Pair{Edge: edge, Connected: i != 0})
	}
	var out strings.Builder
	require.NoError(t, show(&out, "day1.csv", result))
	require.Contains(t, out.String(), "day1.csv  0 to 60 s\n40 units, 900 spikes, 32 connections")
	require.Regexp(t, `t1 +inhibits +2.5 +-0.040 +12.0 +70\n`, out.String())
	require.Contains(t, out.String(), "and 2 more")
	require.NotContains(t, out.String(), "t0")
	require.NotContains(t, out.String(), "\x1b")
}

package evaluate

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func TestSignsAndDelaysCountOnlyFoundTrueEdges(t *testing.T) {
	edge := func(target string, sign int, delay float64, connected bool) message.Pair {
		return message.Pair{Edge: message.Edge{Source: "s", Target: target, Sign: sign, DelayMS: delay}, Connected: connected}
	}
	truth := Truth{
		link("s", "a"): {Weight: 1, DelayMS: 5}, link("s", "b"): {Weight: -1, DelayMS: 5}, link("s", "c"): {Weight: -2, DelayMS: 10}, link("s", "d"): {Weight: 1, DelayMS: 1},
		link("s", "missed"): {Weight: 1, DelayMS: 5}, link("s", "unknown"): {Weight: math.NaN(), DelayMS: math.NaN()},
	}
	pairs := []message.Pair{
		edge("missed", -1, 50, false), edge("unknown", -1, 50, true), edge("false", -1, 50, true),
		edge("a", 1, 7, true), edge("b", -1, 8, true), edge("c", 1, 6, true), edge("d", 1, 4, true),
	}
	require.Equal(t, &SignErrors{Edges: 4, Wrong: 1, Accuracy: 0.75}, MeasureSigns(pairs, truth))
	require.Equal(t, &DelayErrors{Edges: 4, MedianMS: 3, OffsetMS: 2.5, ResidualMS: 0.5}, MeasureDelays(pairs, truth))
	require.Nil(t, MeasureSigns(pairs[:3], truth))
	require.Nil(t, MeasureDelays(pairs[:3], truth))
}

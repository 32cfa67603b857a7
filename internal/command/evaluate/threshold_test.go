package evaluate

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

// curveOf ranks two true pairs and two false ones.
func curveOf(true1, true2, false1, false2 float64) Curve {
	pairs := []message.Pair{scored("a", "b", true1, false), scored("b", "c", true2, false), scored("b", "a", false1, false), scored("c", "b", false2, false)}
	return NewCurve(pairs, Truth{link("a", "b"): {}, link("b", "c"): {}}, 3)
}

func TestAtIncludesTheThresholdButNoUnscoredPair(t *testing.T) {
	c := curveOf(9, 4, 4, 1)
	require.Equal(t, Confusion{FN: 2, TN: 4}, c.At(10))
	require.Equal(t, Confusion{TP: 2, FP: 1, TN: 3}, c.At(4))
	require.Equal(t, Confusion{TP: 2, FP: 2, TN: 2}, c.At(math.Inf(-1)))
}

func TestBestThresholdLiesInTheGap(t *testing.T) {
	for want, curves := range map[float64][]Curve{
		8:        {curveOf(90, 16, 4, 1)},
		12:       {curveOf(90, 16, 4, 1), curveOf(50, 20, 9, 1)},
		1.5:      {curveOf(9, 3, 0, 0)},
		7.000001: {curveOf(9, 7.000002, 7, 1)},
	} {
		got, ok := BestThreshold(curves...)
		require.True(t, ok)
		require.Equal(t, want, got)
		require.Equal(t, 1.0, MeanF1(curves, got))
	}
	_, ok := BestThreshold(curveOf(0, 0, 5, 1))
	require.False(t, ok)
}

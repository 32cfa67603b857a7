package format

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/nanos"
)

func TestSortSpikesAgreesWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 48, 49, 20_000} {
		for _, spread := range []int64{1, 10, 1e9, nanos.Max} {
			time, unit, want := make([]int64, n), make([]uint32, n), make([][2]int64, n)
			for i := range n {
				time[i], unit[i] = random.Int64N(spread)-random.Int64N(spread), random.Uint32N(5)
				want[i] = [2]int64{time[i], int64(unit[i])}
			}
			slices.SortFunc(want, func(a, b [2]int64) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
			sortSpikes(time, unit)
			got := make([][2]int64, n)
			for i := range n {
				got[i] = [2]int64{time[i], int64(unit[i])}
			}
			require.True(t, slices.Equal(want, got), "%d spikes over %d", n, spread)
		}
	}
}

package accuracy

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/processor"
)

// Each volley has about five spikes, which is too few to be found by itself.
func TestSmallVolleysMakeNoEdgesAndHideNoSynapse(t *testing.T) {
	for seed := range seeds(2, 10) {
		g := seeded(seed)
		volleys, trains := g.poisson(1, 900), make([][]int64, 30)
		for unit := range trains {
			if trains[unit] = g.poisson(4, 900); unit < 10 {
				trains[unit] = append(trains[unit], g.evoked(volleys, 0.5, int64(unit)*ms/4, ms/5)...)
			}
		}
		trains[20] = append(trains[20], g.evoked(trains[0], 0.05, 3*ms/2, ms/4)...)
		trains[1] = append(trains[1], g.evoked(trains[21], 0.05, 3*ms/2, ms/4)...)
		assert.Equal(t, map[string]string{"0>20": "connected", "21>1": "connected"}, verdicts(analyze(t, batchOf(trains...), defaults(), false)), "seed %d", seed)
	}
}

// The other unit is a busy cell of its own, so the two share no refractory period.
func TestBurstSpikesThatAreGivenToAnotherUnitAreNoSynapse(t *testing.T) {
	const tries = 50
	falseEdges := 0
	for seed := range tries {
		g := seeded(seed)
		var kept, stolen []int64
		for _, first := range g.poisson(2, 1200) {
			if kept = append(kept, first); g.Float64() < 0.6 {
				if second := first + 3*ms + int64(g.ExpFloat64()*1.5*float64(ms)); g.Float64() < 0.3 {
					stolen = append(stolen, second)
				} else {
					kept = append(kept, second)
				}
			}
		}
		other := g.poisson(6, 1200)
		falseEdges += len(analyze(t, batchOf(kept, slices.Concat(other, stolen)), amongThirty(), false))
		driven := slices.Concat(other, g.evoked(kept, 0.05, 2*ms, ms/3))
		assert.Equal(t, map[string]string{"0>1": "connected"}, verdicts(analyze(t, batchOf(kept, driven), amongThirty(), false)), "seed %d", seed)
	}
	t.Logf("%d false edges in %d pairs", falseEdges, tries)
	assert.LessOrEqual(t, falseEdges, tries/10)
}

func TestALateNeedleIsADuplicateOnlyInARefractoryPeriod(t *testing.T) {
	g := seeded(7)
	var cell []int64
	for i, at := range g.poisson(15, 900) {
		cell = append(cell, at+int64(i)*3*ms)
	}
	copied := g.evoked(cell, 0.3, ms, 0)
	result, err := processor.Analyze(batchOf(cell, copied), defaults(), false)
	require.NoError(t, err)
	assert.Empty(t, result.Pairs)
	require.Len(t, result.Update.Suspects, 1)
	assert.Equal(t, "duplicate", result.Update.Suspects[0].Reason)

	driven := slices.Concat(g.poisson(10, 900), copied)
	assert.Equal(t, map[string]string{"0>1": "connected"}, verdicts(analyze(t, batchOf(cell, driven), amongThirty(), false)))
}

func TestASpikeThatHidesThoseAfterItIsNoInhibition(t *testing.T) {
	for seed := range seeds(5, 50) {
		g := seeded(seed)
		large := g.poisson(10, 1200)
		small := slices.DeleteFunc(g.poisson(10, 1200), func(t int64) bool {
			i, _ := slices.BinarySearch(large, t-5*ms/2)
			return i < len(large) && large[i] < t
		})
		assert.Empty(t, verdicts(analyze(t, batchOf(large, small), amongThirty(), false)), "seed %d", seed)
	}
}

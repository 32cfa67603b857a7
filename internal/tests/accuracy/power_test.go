package accuracy

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// minutesNeeded is the shortest of some lengths at which nine in ten synapses are found.
func minutesNeeded(t *testing.T, hz, transmission float64) int64 {
	settings, trials := defaults(), seeds(10, 100)
	settings.Threshold = 6 // As among 100 units.
	for _, minutes := range []int64{1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90} {
		found := 0
		for seed := range trials {
			g := seeded(seed)
			source := g.poisson(hz, minutes*60)
			target := slices.Concat(g.poisson(hz, minutes*60), g.evoked(source, transmission, 2*ms+g.Int64N(ms), ms/2))
			found += len(analyze(t, batchOf(source, target), settings, false))
		}
		if 10*found >= 9*trials {
			return minutes
		}
	}
	return -1
}

func TestDataThatAWeakSynapseNeeds(t *testing.T) {
	for _, hz := range []float64{1, 5, 10} {
		var minutes []int64
		for _, transmission := range []float64{0.1, 0.05, 0.02, 0.01} {
			minutes = append(minutes, minutesNeeded(t, hz, transmission))
		}
		t.Logf("units at %g Hz need %v minutes for 10, 5, 2 and 1%% transmission", hz, minutes)
		assert.True(t, 0 < minutes[0] && minutes[1] <= 10 && slices.IsSorted(minutes))
	}
}

package accuracy

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spikelink/spikelink/message"
)

// culture has a network burst every few seconds. Units join each in the same order,
// and then fire a few times over so many milliseconds.
func (g generator) culture(units int, lasting float64) [][]int64 {
	const seconds = 900
	trains, onsets := make([][]int64, units), g.poisson(0.4, seconds)
	for unit := range trains {
		trains[unit] = g.poisson(1, seconds)
		latency, spread, spikes := g.Float64()*lasting/2, lasting, 5
		if unit%10 == 9 {
			latency, spread, spikes = -2, 1, 1
		}
		for _, onset := range onsets {
			for range g.IntN(spikes + 1) {
				trains[unit] = append(trains[unit], onset+int64((latency+g.NormFloat64()+spread*g.ExpFloat64())*float64(ms)))
			}
		}
	}
	return trains
}

func TestTheOrderOfANetworkBurstIsNoSynapse(t *testing.T) {
	const units, synapses = 30, 5
	for _, lasting := range []float64{4, 15} {
		var right, wrong int
		for seed := range seeds(1, 5) {
			g := seeded(seed)
			trains, truth := g.culture(units, lasting), map[message.Link]bool{}
			for source := range synapses {
				trains[source+10] = slices.Concat(trains[source+10], g.evoked(trains[source], 0.15, 2*ms, ms/3))
				truth[message.Link{Source: strconv.Itoa(source), Target: strconv.Itoa(source + 10)}] = true
			}
			for _, pair := range analyze(t, batchOf(trains...), defaults(), false) {
				if truth[link(pair)] {
					right++
				} else {
					wrong++
				}
			}
		}
		t.Logf("bursts of %v ms: %d of %d synapses are found, with %d false edges", lasting, right, synapses*seeds(1, 5), wrong)
		assert.GreaterOrEqual(t, right, 4*seeds(1, 5))
		assert.LessOrEqual(t, wrong, seeds(1, 5))
	}
}

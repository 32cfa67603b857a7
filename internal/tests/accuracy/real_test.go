package accuracy

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spikelink/spikelink/message"
)

// Shifting every second unit keeps the slow activity that two units share, and
// leaves no synapse between the two groups.
func TestRealRecordings(t *testing.T) {
	for _, name := range []string{"nelpy_wmaze", "retina_stafford", "culture_g2c"} {
		t.Run(name, func(t *testing.T) {
			trains := trainsOf(open(t, "real", name+".csv.gz"))
			for unit := 1; unit < len(trains); unit += 2 {
				for i := range trains[unit] {
					trains[unit][i] += 250 * ms
				}
			}
			across, pairs := 0, len(trains)/2*((len(trains)+1)/2)*2
			for _, pair := range analyze(t, batchOf(trains...), defaults(), false) {
				source, _ := strconv.Atoi(pair.Source)
				target, _ := strconv.Atoi(pair.Target)
				if source%2 != target%2 {
					across++
				}
			}
			t.Logf("%d of %d pairs across the groups are connected", across, pairs)
			assert.LessOrEqual(t, float64(across), 0.001*float64(pairs))

			found, planted := 0, 0
			for seed := range seeds(1, 10) {
				spikes, synapses := plant(seeded(seed), trains)
				planted += len(synapses)
				for _, pair := range analyze(t, spikes, defaults(), false) {
					if synapses[link(pair)] && pair.Sign == 1 {
						found++
					}
				}
			}
			t.Logf("%d of %d planted synapses are found", found, planted)
			assert.GreaterOrEqual(t, float64(found), 0.9*float64(planted))
		})
	}
}

// plant gives each source with 500 spikes a synapse onto the other group, with
// 8% transmission, a delay of 1.5 to 5 ms and a jitter of 0.5 ms.
func plant(g generator, trains [][]int64) (message.Batch, map[message.Link]bool) {
	changed, synapses := slices.Clone(trains), map[message.Link]bool{}
	for source, train := range trains {
		if len(train) >= 500 {
			target := g.IntN(len(trains)/2)*2 + 1 - source%2
			changed[target] = slices.Concat(changed[target], g.evoked(train, 0.08, 3*ms/2+g.Int64N(7*ms/2), ms/2))
			synapses[message.Link{Source: strconv.Itoa(source), Target: strconv.Itoa(target)}] = true
		}
	}
	return batchOf(changed...), synapses
}

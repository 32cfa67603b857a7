package accuracy

import (
	"cmp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/simulator"
)

func cellOf(unit string) string { return strings.TrimSuffix(unit, "b") }

// trueStrength is a synapse's extra target spikes for each source spike. The
// target is refractory for about 2.5 ms after each spike, and inhibition lasts 4 ms.
func trueStrength(c simulator.Connection, targetHz float64) float64 {
	if c.Weight < 0 {
		return c.Weight * 0.004 * targetHz
	}
	return c.Weight * (1 - 0.0025*targetHz)
}

func TestCortex(t *testing.T) {
	for _, c := range []struct {
		faults                 simulator.Faults
		excitation, inhibition float64
	}{
		{0, 0.85, 0.5}, {simulator.Duplicates, 0.85, 0.5}, {simulator.Splits, 0.85, 0.5}, {simulator.DeadTime, 0.85, 0.5},
		{simulator.Rhythm, 0.8, 0.5}, {simulator.Volleys, 0.65, 0.3},
	} {
		t.Run(cmp.Or(c.faults.String(), "clean"), func(t *testing.T) {
			var edges, right, twins, named, wronglyNamed float64
			// By sign: excitation, then inhibition.
			var synapses, found, covered [2]float64
			for seed := range seeds(1, 5) {
				params, err := simulator.Scenario("cortex")
				require.NoError(t, err)
				params.Faults = c.faults
				spikes, wiring, err := simulator.Generate(params, uint64(seed))
				require.NoError(t, err)
				result, err := processor.Analyze(spikes, defaults(), false)
				require.NoError(t, err)

				truth, seen := map[message.Link]simulator.Connection{}, map[message.Link]bool{}
				signOf := func(weight float64) int { return map[bool]int{false: 0, true: 1}[weight < 0] }
				for _, w := range wiring {
					truth[message.Link{Source: w.Source, Target: w.Target}] = w
					synapses[signOf(w.Weight)]++
				}
				for _, pair := range result.Pairs {
					cells := message.Link{Source: cellOf(pair.Source), Target: cellOf(pair.Target)}
					w := truth[cells]
					if edges++; w.Weight*float64(pair.Sign) <= 0 {
						t.Logf("seed %d: false edge %s>%s, score %.1f, sign %d, %.1f ms", seed, pair.Source, pair.Target, pair.Score, pair.Sign, pair.DelayMS)
						continue
					}
					if right++; !seen[cells] {
						seen[cells] = true
						found[signOf(w.Weight)]++
						hz := float64(len(result.View.Train(pair.Target))) / params.Duration.Seconds()
						if s := trueStrength(w, hz); pair.StrengthLow <= s && s <= pair.StrengthHigh {
							covered[signOf(w.Weight)]++
						}
					}
				}
				twins += float64(len(spikes.Labels) - params.Units)
				for _, s := range result.Update.Suspects {
					if cellOf(s.Source) == cellOf(s.Target) && s.Reason+"s" == c.faults.String() {
						named++
					} else {
						wronglyNamed++
					}
				}
			}
			coverage := (covered[0] + covered[1]) / (found[0] + found[1])
			t.Logf("precision %.3f, recall %.3f and %.3f; intervals cover %.3f and %.3f; %v of %v twins named, and %v other pairs",
				right/edges, found[0]/synapses[0], found[1]/synapses[1], covered[0]/found[0], covered[1]/found[1], named, twins, wronglyNamed)
			assert.GreaterOrEqual(t, right/edges, 0.95)
			assert.GreaterOrEqual(t, found[0]/synapses[0], c.excitation)
			assert.GreaterOrEqual(t, found[1]/synapses[1], c.inhibition)
			assert.GreaterOrEqual(t, named, 0.9*twins)
			assert.LessOrEqual(t, wronglyNamed, 0.02*edges)
			// Lost and divided spikes change what a unit's strength means.
			if c.faults&(simulator.Duplicates|simulator.Splits|simulator.DeadTime) == 0 {
				assert.GreaterOrEqual(t, coverage, 0.9)
			}
		})
	}
}

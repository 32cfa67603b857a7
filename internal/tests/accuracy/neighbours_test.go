package accuracy

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// deadTime returns the trains as one detector sees them, which misses a spike so
// soon after another.
func deadTime(length int64, trains ...[]int64) message.Batch {
	all, seen, ready := inOrder(trains), make([][]int64, len(trains)), int64(0)
	for i, t := range all.Time {
		if t >= ready {
			seen[all.Unit[i]], ready = append(seen[all.Unit[i]], t), t+length
		}
	}
	return batchOf(seen...)
}

func TestASynapseIsFoundBesideEachArtefact(t *testing.T) {
	const seconds = 1200
	// Each artefact adds to a pair, and gives it as it is recorded.
	for name, artefact := range map[string]func(g generator, a, b []int64) message.Batch{
		"notch": func(_ generator, a, b []int64) message.Batch { return deadTime(6*ms/5, a, b) },
		"synchrony": func(g generator, a, b []int64) message.Batch {
			hidden := g.poisson(5, seconds)
			return batchOf(slices.Concat(a, g.evoked(hidden, 0.3, 9*ms, ms)), slices.Concat(b, g.evoked(hidden, 0.3, 9*ms, ms)))
		},
		"notch in synchrony": func(g generator, a, b []int64) message.Batch {
			hidden := g.poisson(5, seconds)
			return deadTime(ms, slices.Concat(a, g.evoked(hidden, 0.3, 9*ms, 2*ms)), slices.Concat(b, g.evoked(hidden, 0.3, 9*ms, 2*ms)))
		},
		"small needle": func(g generator, a, b []int64) message.Batch {
			return batchOf(a, slices.Concat(b, g.evoked(a, 0.02, ms/5, 0)))
		},
	} {
		for seed := range seeds(3, 20) {
			for synapses, want := range []map[string]string{{}, {"0>1": "connected"}, {"0>1": "connected", "1>0": "connected"}} {
				g := seeded(seed)
				a, b := g.poisson(6, seconds), g.poisson(8, seconds)
				forward, backward := g.evoked(a, 0.06, 9*ms/5, 3*ms/10), g.evoked(b, 0.06, 9*ms/5, 3*ms/10)
				if synapses > 0 {
					b = append(b, forward...)
				}
				if synapses > 1 {
					a = append(a, backward...)
				}
				assert.Equal(t, want, verdicts(analyze(t, artefact(g, a, b), defaults(), false)), "%s with %d synapses, seed %d", name, synapses, seed)
			}
		}
	}
}

// amongThirty has the threshold that a pair must reach in a recording of 30 units.
func amongThirty() processor.Settings {
	settings := defaults()
	settings.Threshold = 5
	return settings
}

func TestTheEdgeOfFlatToppedSynchronyIsNoSynapse(t *testing.T) {
	for seed := range 20 {
		g := seeded(seed)
		a := g.poisson(5, 1200)
		shared := g.evoked(a, 0.2, 0, 0)
		for i := range shared {
			shared[i] += g.Int64N(3*ms) - 3*ms/2
		}
		assert.Empty(t, verdicts(analyze(t, batchOf(a, slices.Concat(g.poisson(5, 1200), shared)), amongThirty(), false)), "seed %d", seed)
	}
}

// The scan's bins of 1 ms show no valley between the two peaks.
func TestAWeakSynapseIsFoundBesideTallerSynchrony(t *testing.T) {
	const tries = 20
	found := 0
	for seed := range tries {
		g := seeded(seed)
		a := g.poisson(5, 1200)
		b := slices.Concat(g.poisson(5, 1200), g.evoked(a, 0.05, 0, 7*ms/10), g.evoked(a, 0.02, 5*ms/2, 3*ms/10))
		if edges := verdicts(analyze(t, batchOf(a, b), amongThirty(), false)); len(edges) > 0 {
			assert.Equal(t, map[string]string{"0>1": "connected"}, edges)
			found++
		}
	}
	assert.GreaterOrEqual(t, found, tries*8/10)
}

func TestTimesOnAMillisecondGridStillWork(t *testing.T) {
	g := seeded(5)
	source := g.poisson(8, 600)
	spikes := batchOf(source, slices.Concat(g.poisson(8, 600), g.evoked(source, 0.08, 2*ms, ms/3)), g.poisson(20, 600))
	for i, at := range spikes.Time {
		spikes.Time[i] = at / ms * ms
	}
	assert.Equal(t, map[string]string{"0>1": "connected"}, verdicts(analyze(t, spikes, defaults(), false)))
}

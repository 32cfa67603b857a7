package accuracy

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/simulator"
)

// verdicts maps "source>target" to "connected", or to the unit that explains the pair.
func verdicts(pairs []message.Pair) map[string]string {
	found := map[string]string{}
	for _, pair := range pairs {
		if name := pair.Source + ">" + pair.Target; pair.Connected {
			found[name] = "connected"
		} else if pair.ExplainedBy != "" {
			found[name] = pair.ExplainedBy
		}
	}
	return found
}

func TestIndirectEdges(t *testing.T) {
	g := seeded(1)
	driven := func(evoked ...[]int64) []int64 { return slices.Concat(append(evoked, g.poisson(5, 600))...) }
	first := g.poisson(10, 600)
	middle := driven(g.evoked(first, 0.4, 3*ms, ms/3))
	for name, c := range map[string]struct {
		last []int64
		want map[string]string
	}{
		"chain":        {driven(g.evoked(middle, 0.4, 4*ms, ms/3)), map[string]string{"0>1": "connected", "1>2": "connected", "0>2": "1"}},
		"common input": {driven(g.evoked(first, 0.4, 8*ms, ms/3)), map[string]string{"0>1": "connected", "0>2": "connected", "1>2": "0"}},
		"a real shortcut beside a chain": {
			driven(g.evoked(middle, 0.3, 4*ms, ms/3), g.evoked(first, 0.2, 2*ms, ms/3)),
			map[string]string{"0>1": "connected", "1>2": "connected", "0>2": "connected", "2>1": "0"},
		},
	} {
		assert.Equal(t, c.want, verdicts(analyze(t, batchOf(first, middle, c.last), defaults(), true)), name)
	}
}

func TestSynchronyIsNoSynapse(t *testing.T) {
	for _, jitter := range []int64{0, ms / 2, ms, 3 * ms} {
		g := seeded(2)
		hidden := g.poisson(10, 600)
		a, b := slices.Concat(g.poisson(5, 600), g.evoked(hidden, 0.3, 9*ms, jitter)), slices.Concat(g.poisson(5, 600), g.evoked(hidden, 0.3, 9*ms, jitter))
		assert.Empty(t, analyze(t, batchOf(a, b), defaults(), false), "jitter of %d ns", jitter)
	}
}

func TestEdgesAreMeasured(t *testing.T) {
	for _, delay := range []int64{1, 2, 9, 24, 27, 40, 90} {
		g := seeded(3)
		source := g.poisson(10, 600)
		pairs := analyze(t, batchOf(source, slices.Concat(g.poisson(10, 600), g.evoked(source, 0.2, delay*ms, ms/4))), defaults(), false)
		require.Len(t, pairs, 1, "delay of %d ms", delay)
		assert.Equal(t, message.Link{Source: "0", Target: "1"}, link(pairs[0]))
		assert.Equal(t, 1, pairs[0].Sign)
		assert.InDelta(t, delay, pairs[0].DelayMS, 1.5)
		assert.InEpsilon(t, 0.2, pairs[0].Strength, 0.2, "delay of %d ms", delay)
	}
}

// Between slow units a peak towers over its baseline, and its feet must not pass for
// synchrony or a rhythm.
func TestATallPeakOfAnyShapeIsMeasuredWhole(t *testing.T) {
	for name, lagMS := range map[string]func(g generator) float64{
		"bell":   func(g generator) float64 { return 2.5 + g.NormFloat64()/2 },
		"tail":   func(g generator) float64 { return 1.5 + 2*g.ExpFloat64() },
		"skewed": func(g generator) float64 { return 1.5 + g.ExpFloat64()/2 + g.ExpFloat64()*0.7 },
		"box":    func(g generator) float64 { return 1.5 + 2*g.Float64() },
	} {
		const tries = 100
		whole := 0
		for seed := range tries {
			g := seeded(seed)
			source := g.poisson(1, 600)
			evoked := g.evoked(source, 0.3, 0, 0)
			for i := range evoked {
				evoked[i] += int64(lagMS(g) * float64(ms))
			}
			pairs := analyze(t, batchOf(source, slices.Concat(g.poisson(1, 600), evoked)), defaults(), false)
			if len(pairs) == 1 && math.Abs(pairs[0].Strength*float64(len(source))/float64(len(evoked))-1) < 0.1 {
				whole++
				// 180 evoked spikes give a strength to about a fifth, however sparse the baseline.
				assert.InEpsilon(t, pairs[0].Strength, pairs[0].StrengthHigh, 0.25, "%s, seed %d", name, seed)
			}
		}
		assert.GreaterOrEqual(t, whole, tries*95/100, name)
	}
}

func TestInhibition(t *testing.T) {
	g := seeded(4)
	source := g.poisson(10, 600)
	target := g.inhibited(g.poisson(20, 600), source, 0.6)
	pairs := analyze(t, batchOf(source, target), defaults(), false)
	require.Len(t, pairs, 1)
	assert.Equal(t, -1, pairs[0].Sign)
	assert.InDelta(t, 4, pairs[0].DelayMS, 0.5)
	assert.InEpsilon(t, -0.6*4e-3*20, pairs[0].Strength, 0.25)
}

func TestASwitchedSynapseAppearsAndVanishesOnce(t *testing.T) {
	for seed := range uint64(seeds(4, 50)) {
		params, err := simulator.Scenario("ST")
		require.NoError(t, err)
		params.Units, params.Connected = 12, 0
		network, err := simulator.New(params, seed)
		require.NoError(t, err)
		settings := processor.DefaultSettings()
		settings.Window, settings.Every = time.Minute, time.Second
		synapse, events := message.Link{Source: "3", Target: "7"}, []string{}
		live, err := processor.New("rig", settings, func(u message.Update) {
			if slices.Contains(u.Appeared, synapse) {
				events = append(events, "appeared")
			}
			if slices.Contains(u.Vanished, synapse) {
				events = append(events, "vanished")
			}
		})
		require.NoError(t, err)
		runUntil := func(end time.Duration) { require.NoError(t, live.Push(processor.Input{Batch: network.Advance(end)})) }

		runUntil(time.Minute)
		require.Empty(t, events)
		require.NoError(t, network.Connect(simulator.Connection{Source: "3", Target: "7", Weight: 0.12, Delay: 4 * time.Millisecond}))
		runUntil(3 * time.Minute)
		require.Equal(t, []string{"appeared"}, events, "seed %d", seed)
		network.Disconnect("3", "7")
		runUntil(5 * time.Minute)
		assert.Equal(t, []string{"appeared", "vanished"}, events, "seed %d", seed)
	}
}

func TestDefaultToleranceCostsACELittle(t *testing.T) {
	spikes, truth := simulate(t, "ST", 1, func(p *simulator.Params) { p.Duration = time.Minute })
	auprc := func(tolerance float64) float64 {
		settings := processor.DefaultSettings()
		// A threshold so low that updates list every pair.
		settings.Method, settings.Window, settings.Threshold, settings.RebinTolerance = processor.ACE, 30*time.Second, 1, tolerance
		var last message.Update
		live, err := processor.New("rig", settings, func(u message.Update) { last = u })
		require.NoError(t, err)
		spikes.End = true
		require.NoError(t, live.Push(processor.Input{Batch: spikes}))
		var pairs []message.Pair
		for _, edge := range last.Edges {
			pairs = append(pairs, message.Pair{Edge: edge})
		}
		return evaluate.Measure(pairs, truth, len(spikes.Labels)).AUPRC
	}
	exact, tolerant := auprc(0), auprc(processor.DefaultSettings().RebinTolerance)
	t.Logf("AUPRC %.4f when exact, %.4f at the default tolerance", exact, tolerant)
	assert.Greater(t, exact, 0.7)
	assert.InDelta(t, exact, tolerant, 0.01)
}

func TestACommonInputWithEqualDelaysIsNoDuplicate(t *testing.T) {
	g := seeded(6)
	source := g.poisson(10, 600)
	driven := func() []int64 { return slices.Concat(g.poisson(3, 600), g.evoked(source, 0.4, 3*ms, ms/20)) }
	a, b := driven(), driven()
	result, err := processor.Analyze(batchOf(source, a, b, slices.Concat(g.poisson(3, 600), g.evoked(b, 0.8, ms/5, 0))), defaults(), false)
	require.NoError(t, err)
	require.Len(t, result.Update.Suspects, 1)
	assert.ElementsMatch(t, []string{"2", "3"}, []string{result.Update.Suspects[0].Source, result.Update.Suspects[0].Target})
}

// Late delays are measured coarsely, and must still account for a needle between the targets.
func TestThePapersNetworkHasNoSuspects(t *testing.T) {
	spikes, _ := simulate(t, "ST", 1, nil)
	result, err := processor.Analyze(spikes, defaults(), false)
	require.NoError(t, err)
	assert.Empty(t, result.Update.Suspects)
}

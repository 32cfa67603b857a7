package accuracy

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// knownSet analyses each recording of a set whose wiring is partly known.
func knownSet(t *testing.T, name string, allPairs bool) (pairs []message.Pair, truth evaluate.Truth) {
	files, err := filepath.Glob(filepath.Join(shareddata.Path(t, "known", name), "*.csv.gz"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		pairs = append(pairs, analyze(t, open(t, "known", name, filepath.Base(file)), defaults(), allPairs)...)
	}
	if name != "tagged_interneurons" {
		truth, _, err = evaluate.ReadTruth(shareddata.Path(t, "known", name, "truth.csv"), "")
		require.NoError(t, err)
	}
	return pairs, truth
}

// tally counts the edges that have a true synapse's sign, and the others.
func tally(t *testing.T, pairs []message.Pair, truth evaluate.Truth) (right, wrong int) {
	for _, pair := range pairs {
		switch {
		case !pair.Connected:
		case truth[link(pair)].Weight*float64(pair.Sign) > 0:
			right++
		default:
			wrong++
		}
	}
	t.Logf("%d of %d synapses are found, with %d wrong edges", right, len(truth), wrong)
	return right, wrong
}

func TestKnownRetinalSynapses(t *testing.T) {
	pairs, truth := knownSet(t, "retina_to_lgn", false)
	right, wrong := tally(t, pairs, truth)
	assert.Equal(t, 23, right)
	assert.LessOrEqual(t, wrong, 1)
}

func TestKnownSPotentials(t *testing.T) {
	pairs, truth := knownSet(t, "lgn_s_potentials", false)
	_, wrong := tally(t, pairs, truth)
	assert.Zero(t, wrong)
}

func TestKnownInterneuronsDoNotExcite(t *testing.T) {
	pairs, _ := knownSet(t, "tagged_interneurons", false)
	excitatory := slices.DeleteFunc(slices.Clone(pairs), func(pair message.Pair) bool { return pair.Sign < 0 })
	t.Logf("%d of 74 pairs are called excitatory, and %d inhibitory", len(excitatory), len(pairs)-len(excitatory))
	assert.LessOrEqual(t, len(excitatory), 7)
}

// signedAUPRC ranks the synapses of one sign. A pair that is given the other scores zero.
func signedAUPRC(pairs []message.Pair, truth evaluate.Truth, sign, units int) float64 {
	ofSign := evaluate.Truth{}
	for link, synapse := range truth {
		if synapse.Weight*float64(sign) > 0 {
			ofSign[link] = synapse
		}
	}
	return evaluate.Measure(slices.DeleteFunc(slices.Clone(pairs), func(pair message.Pair) bool { return pair.Sign != sign }), ofSign, units).AUPRC
}

func TestKnownInjectedInputs(t *testing.T) {
	pairs, truth := knownSet(t, "injected_inputs", true)
	right, wrong := tally(t, pairs, truth)
	t.Logf("AUPRC %.3f and %.3f", signedAUPRC(pairs, truth, 1, 97), signedAUPRC(pairs, truth, -1, 97))
	assert.GreaterOrEqual(t, right, 25)
	assert.LessOrEqual(t, wrong, 2)
}

func TestKnownConductanceNetwork(t *testing.T) {
	pairs, truth := knownSet(t, "connect_mat", true)
	right, wrong := tally(t, pairs, truth)
	excitation, inhibition := signedAUPRC(pairs, truth, 1, 100), signedAUPRC(pairs, truth, -1, 100)
	t.Logf("precision %.3f, AUPRC %.3f and %.3f", float64(right)/float64(right+wrong), excitation, inhibition)
	assert.GreaterOrEqual(t, float64(right)/float64(right+wrong), 0.9)
	assert.GreaterOrEqual(t, excitation, 0.365)
	assert.GreaterOrEqual(t, inhibition, 0.74)
}

func TestKnownFaultsGiveNoEdge(t *testing.T) {
	update := func(path ...string) message.Update {
		result, err := processor.Analyze(open(t, append([]string{"cases"}, path...)...), defaults(), false)
		require.NoError(t, err)
		assert.Empty(t, result.Pairs, path)
		return result.Update
	}
	suspects := update("double-counted-spikes", "spikes.csv.gz").Suspects
	require.Len(t, suspects, 1)
	assert.Equal(t, "duplicate", suspects[0].Reason)
	assert.InEpsilon(t, 5510, suspects[0].Spikes, 0.05)
	for grid, path := range map[string][]string{
		"3.91 ms grid": {"float32-times", "units.nwb"}, "10 ms grid": {"rounded-times", "six-digits.csv.gz"}, "5 ms grid": {"rounded-times", "grid-5ms.csv.gz"},
	} {
		warnings := update(path...).Warnings
		require.Len(t, warnings, 1, path)
		assert.Contains(t, warnings[0], grid)
	}
}

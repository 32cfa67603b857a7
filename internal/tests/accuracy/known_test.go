package accuracy

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/simulator"
)

func TestPublicNetworks(t *testing.T) {
	meanMCC := 0.0
	for _, set := range []struct {
		name  string
		auprc float64
	}{{"spycon_long", 0.99}, {"spycon_tiny", 0.81}, {"tspe_ba7", 0.90}, {"tspe_er05_0", 0.992}} {
		spikes, delays := open(t, "truth", set.name, "spikes.csv.gz"), ""
		if set.name == "tspe_ba7" {
			delays = shareddata.Path(t, "truth", set.name, "delays.csv")
		}
		truth, _, err := evaluate.ReadTruth(shareddata.Path(t, "truth", set.name, "truth.csv"), delays)
		require.NoError(t, err)
		pairs := analyze(t, spikes, defaults(), true)
		metrics := evaluate.Measure(pairs, truth, len(spikes.Labels))
		t.Logf("%s: AUPRC %.4f, MCC %.3f, precision %.3f, recall %.3f", set.name, metrics.AUPRC, metrics.MCC(), metrics.Precision(), metrics.Recall())
		assert.GreaterOrEqual(t, metrics.AUPRC, set.auprc, set.name)
		meanMCC += metrics.MCC() / 4
		if *full {
			t.Logf("%s: AUPRC of ace %.4f", set.name, evaluate.Measure(analyze(t, spikes, papers(), true), truth, len(spikes.Labels)).AUPRC)
		}

		// Asking for all pairs turns the screen off.
		screened := analyze(t, spikes, defaults(), false)
		assert.Equal(t, pairs[:metrics.TP+metrics.FP], screened, "the screen changes no connection")

		if delays != "" {
			signs, errors := evaluate.MeasureSigns(pairs, truth), evaluate.MeasureDelays(pairs, truth)
			t.Logf("%s: signs %+v, delays %+v", set.name, *signs, *errors)
			assert.GreaterOrEqual(t, signs.Accuracy, 0.95)
			assert.LessOrEqual(t, errors.ResidualMS, 1.5)
		}
	}
	t.Logf("mean MCC %.3f", meanMCC)
	assert.GreaterOrEqual(t, meanMCC, 0.80)
}

// papers returns the settings of the method as published.
func papers() processor.Settings {
	settings := defaults()
	settings.Method = processor.ACE
	return settings
}

func simulate(t *testing.T, scenario string, seed int, change func(*simulator.Params)) (message.Batch, evaluate.Truth) {
	params, err := simulator.Scenario(scenario)
	require.NoError(t, err)
	if change != nil {
		change(&params)
	}
	spikes, wiring, err := simulator.Generate(params, uint64(seed))
	require.NoError(t, err)
	return spikes, evaluate.TruthOf(wiring)
}

func meanAUPRC(t *testing.T, scenario string, settings processor.Settings, networks int) (mean float64) {
	for seed := 1; seed <= networks; seed++ {
		spikes, truth := simulate(t, scenario, seed, nil)
		mean += evaluate.Measure(analyze(t, spikes, settings, true), truth, len(spikes.Labels)).AUPRC / float64(networks)
	}
	return mean
}

func TestBeatsACEOnThePapersScenarios(t *testing.T) {
	gain := 0.0
	for _, scenario := range simulator.Scenarios() {
		ours, theirs := meanAUPRC(t, scenario, defaults(), seeds(1, 5)), meanAUPRC(t, scenario, papers(), seeds(1, 5))
		t.Logf("%s: AUPRC %.3f, ace %.3f", scenario, ours, theirs)
		assert.GreaterOrEqual(t, ours, theirs-0.03, scenario)
		gain += (ours - theirs) / float64(len(simulator.Scenarios()))
	}
	t.Logf("mean gain %.3f", gain)
	assert.GreaterOrEqual(t, gain, 0.04)
}

func TestLongDelaysWithALongMaxLag(t *testing.T) {
	settings := defaults()
	settings.MaxLag = 125 * time.Millisecond
	auprc := meanAUPRC(t, "DE_H", settings, seeds(2, 5))
	t.Logf("AUPRC %.3f", auprc)
	assert.GreaterOrEqual(t, auprc, 0.90)
}

package accuracy

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikelink/spikelink/internal/command/experiment"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// phase is a part of a recording in which unit 2i drives unit 2i+1.
type phase struct {
	seconds  int64
	hz       func() float64
	strength func(synapse int) float64
	// synchrony is the share of a hidden unit's spikes that both cells follow.
	synchrony float64
}

func steady(value float64) func(int) float64 { return func(int) float64 { return value } }

func fiveHz() float64 { return 5 }

// phased returns a recording in order of time, with an epoch for each phase.
func (g generator) phased(synapses int, phases ...phase) message.Batch {
	trains, start := make([][]int64, 2*synapses), int64(0)
	var epochs []message.Mark
	for i, p := range phases {
		for s := range synapses {
			hidden := g.poisson(5, p.seconds)
			source := slices.Concat(g.poisson(p.hz(), p.seconds), g.evoked(hidden, p.synchrony, 0, 3*ms))
			target := slices.Concat(g.poisson(p.hz(), p.seconds), g.evoked(hidden, p.synchrony, 0, 3*ms))
			if strength := p.strength(s); strength >= 0 {
				target = append(target, g.evoked(source, strength, 2*ms+int64(s%4)*ms/2, 2*ms/5)...)
			} else {
				slices.Sort(source)
				target = g.inhibited(target, source, -strength)
			}
			for k, train := range [...][]int64{source, target} {
				for _, t := range train {
					trains[2*s+k] = append(trains[2*s+k], start+t)
				}
			}
		}
		epochs, start = append(epochs, message.Mark{Time: start, Label: strconv.Itoa(i)}), start+p.seconds*second
	}
	batch := inOrder(trains)
	batch.Epochs = epochs
	return batch
}

func compare(t *testing.T, spikes message.Batch, alpha float64) (changed []string, rows []processor.Comparison) {
	epochs := experiment.Epochs(spikes)
	rows, _, err := experiment.Compare(epochs[0], epochs[1], defaults())
	require.NoError(t, err)
	experiment.Decide(rows, alpha)
	for _, row := range rows {
		if row.Changed {
			changed = append(changed, row.Source)
		}
	}
	return changed, rows
}

func (g generator) threeOrNineHz() float64 { return float64(3 + 6*g.IntN(2)) }

func TestCompareFindsHalvedSynapses(t *testing.T) {
	var found, wrong, covered, all int
	for seed := range seeds(2, 20) {
		g := seeded(seed)
		halved := func(synapse int) float64 { return map[bool]float64{true: 0.05, false: 0.1}[synapse < 10] }
		_, rows := compare(t, g.phased(30, phase{1200, fiveHz, steady(0.1), 0}, phase{1200, g.threeOrNineHz, halved, 0}), defaults().Alpha)
		require.Len(t, rows, 30)
		foundBefore, wrongBefore := found, wrong
		for _, row := range rows {
			source, _ := strconv.Atoi(row.Source)
			difference := halved(source/2) - 0.1
			if all++; row.Low <= difference && difference <= row.High {
				covered++
			}
			if row.Changed && difference != 0 {
				found++
			} else if row.Changed {
				wrong++
			}
		}
		assert.GreaterOrEqual(t, found-foundBefore, 9, "seed %d", seed)
		assert.LessOrEqual(t, wrong-wrongBefore, 1, "seed %d", seed)
	}
	t.Logf("%d of %d changes are found, with %d false; intervals cover %d of %d", found, all/3, wrong, covered, all)
	assert.GreaterOrEqual(t, float64(covered), 0.9*float64(all))
}

func TestCompareStaysWithinAlpha(t *testing.T) {
	// A large alpha, so that a few dozen recordings can show it broken.
	const alpha = 0.1
	recordings := seeds(10, 150)
	for name, phases := range map[string]func(g generator) []phase{
		"changed rates": func(g generator) []phase {
			return []phase{{300, fiveHz, steady(0.1), 0}, {300, g.threeOrNineHz, steady(0.1), 0}}
		},
		"unequal lengths": func(g generator) []phase {
			return []phase{{600, fiveHz, steady(0.05), 0}, {30, g.threeOrNineHz, steady(0.05), 0}}
		},
		"new synchrony": func(generator) []phase {
			return []phase{{300, fiveHz, steady(0.1), 0}, {300, fiveHz, steady(0.1), 0.3}}
		},
		"inhibition of a target that speeds up": func(generator) []phase {
			return []phase{{300, func() float64 { return 12 }, steady(-0.7), 0}, {300, func() float64 { return 20 }, steady(-0.7), 0}}
		},
	} {
		withFalseChange, atDefault, tested := 0, 0, 0
		for seed := range recordings {
			g := seeded(seed)
			changed, rows := compare(t, g.phased(10, phases(g)...), alpha)
			if tested += len(rows); len(changed) > 0 {
				if withFalseChange++; rows[0].P*float64(len(rows)) <= defaults().Alpha {
					atDefault++
				}
			}
		}
		t.Logf("%s: of %d recordings, %d have a false change at alpha 0.1, and %d at 0.01", name, recordings, withFalseChange, atDefault)
		assert.Greater(t, tested, 8*recordings, name)
		assert.Less(t, distuv.Binomial{N: float64(recordings), P: alpha}.CDF(float64(withFalseChange-1)), 0.99, name)
	}
}

func TestAlternateMinutesOfRealRecordingsAreAlike(t *testing.T) {
	for _, name := range []string{"nelpy_wmaze", "retina_stafford", "culture_g2c"} {
		trains := trainsOf(open(t, "real", name+".csv.gz"))
		// The recordings have few edges of their own, so they are tried with planted ones too.
		planted, _ := plant(seeded(0), trains)
		for kind, spikes := range map[string]message.Batch{"as recorded": inOrder(trains), "with planted synapses": inOrder(trainsOf(planted))} {
			for minute := spikes.Time[0] / second / 60; minute*60*second <= spikes.Time[spikes.Len()-1]; minute++ {
				spikes.Epochs = append(spikes.Epochs, message.Mark{Time: minute * 60 * second, Label: strconv.Itoa(int(minute % 2))})
			}
			changed, rows := compare(t, spikes, defaults().Alpha)
			t.Logf("%s %s: %d of %d synapses change", name, kind, len(changed), len(rows))
			assert.LessOrEqual(t, len(changed), 1, name)
		}
	}
}

// liveChanges sends a recording at the defaults, and returns each change with the end of its update.
func liveChanges(t *testing.T, spikes message.Batch) (changes []message.Change, namedS []float64) {
	live, err := processor.New("rig", processor.DefaultSettings(), func(u message.Update) {
		changes, namedS = append(changes, u.Changed...), append(namedS, slices.Repeat([]float64{u.EndS}, len(u.Changed))...)
	})
	require.NoError(t, err)
	for from := 0; from < spikes.Len(); from += 10_000 {
		to := min(from+10_000, spikes.Len())
		require.NoError(t, live.Push(processor.Input{Batch: message.Batch{Labels: spikes.Labels, Time: spikes.Time[from:to], Unit: spikes.Unit[from:to]}}))
	}
	return changes, namedS
}

func TestAnAbolishedSynapseIsNamedPromptlyAndOnce(t *testing.T) {
	var waits []float64
	for seed := range seeds(3, 100) {
		firstGone := func(synapse int) float64 { return 0.1 * math.Min(float64(synapse), 1) }
		changes, namedS := liveChanges(t, seeded(seed).phased(3, phase{900, fiveHz, steady(0.1), 0}, phase{600, fiveHz, firstGone, 0}))
		require.Len(t, changes, 1, "seed %d", seed)
		assert.Equal(t, []string{"0", "1"}, []string{changes[0].Source, changes[0].Target})
		assert.InDelta(t, 900, changes[0].AtS, 45)
		assert.InDelta(t, 0.1, changes[0].Before, 0.025)
		assert.Less(t, changes[0].After, changes[0].Before/2)
		waits = append(waits, namedS[0]-900)
	}
	slices.Sort(waits)
	t.Logf("named after %v s at the median, and %v s at the latest", waits[len(waits)/2], waits[len(waits)-1])
	// The wait is a matter of chance, so the promise is for 19 in 20.
	assert.LessOrEqual(t, waits[len(waits)*19/20], 60.0)
}

func TestSteadySynapsesAreNotNamed(t *testing.T) {
	const synapses = 10
	alarms, hours := 0, seeds(1, 40)
	for seed := range hours {
		g := seeded(seed)
		strength := func(synapse int) float64 { return 0.03 * float64(1+synapse%5) }
		changes, _ := liveChanges(t, g.phased(synapses, phase{1800, fiveHz, strength, 0}, phase{1800, g.threeOrNineHz, strength, 0}))
		alarms += len(changes)
	}
	t.Logf("%d false alarms in %d hours of a synapse", alarms, hours*synapses)
	// The stated rate is one in 80 hours.
	assert.Less(t, distuv.Poisson{Lambda: float64(hours*synapses) / 80}.CDF(float64(alarms-1)), 0.5)
}

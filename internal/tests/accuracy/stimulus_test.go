package accuracy

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/spikelink/spikelink/internal/command/experiment"
	"github.com/spikelink/spikelink/message"
)

// stimulus drives units 0 to 5 of eight, after 8 to 18 ms, about twice a second.
type stimulus struct {
	name    string
	seconds int64
	// pulses come at 40 Hz.
	pulses int64
	// camera adds a second label at 30 Hz, which drives nothing.
	camera bool
	// artefact has every unit spike just after each pulse, and excludes that time.
	artefact bool
}

// Two of these join units that the stimulus drives, one of them against the order of their responses.
var stimulatedSynapses = []message.Link{{Source: "6", Target: "7"}, {Source: "0", Target: "5"}, {Source: "3", Target: "1"}}

func (s stimulus) record(g generator) message.Batch {
	var times []int64
	var events []message.Mark
	for _, start := range g.poisson(2/float64(s.pulses), s.seconds) {
		for pulse := range s.pulses {
			t := start + pulse*25*ms
			times, events = append(times, t), append(events, message.Mark{Time: t, Label: "light"})
		}
	}
	for t := int64(0); s.camera && t < s.seconds*second; t += second / 30 {
		events = append(events, message.Mark{Time: t, Label: "camera"})
	}
	slices.SortFunc(events, func(a, b message.Mark) int { return cmp.Compare(a.Time, b.Time) })
	trains := make([][]int64, 8)
	for unit := range trains {
		if trains[unit] = g.poisson(5, s.seconds); unit < 6 {
			trains[unit] = append(trains[unit], g.evoked(times, 0.6, int64(8+2*unit)*ms, ms/2)...)
		}
	}
	for _, pair := range [][2]int{{6, 7}, {0, 5}, {3, 1}} {
		trains[pair[1]] = append(trains[pair[1]], g.evoked(trains[pair[0]], 0.15, 2*ms, 2*ms/5)...)
	}
	for unit := 0; s.artefact && unit < len(trains); unit++ {
		train := batchOf(slices.Sorted(slices.Values(append(trains[unit], g.evoked(times, 0.5, int64(unit)*ms, ms/5)...))))
		train.Events = events
		trains[unit] = experiment.Exclude(train, -2*time.Millisecond, 10*time.Millisecond).Time
	}
	batch := batchOf(trains...)
	batch.Events = events
	return batch
}

func TestAStimulusMakesNoEdgesAndHidesNoSynapse(t *testing.T) {
	t.Parallel()
	for _, s := range []stimulus{
		{name: "one minute", seconds: 60, pulses: 1},
		{name: "ten minutes", seconds: 600, pulses: 1},
		{name: "trains of pulses", seconds: 300, pulses: 5},
		{name: "a camera too", seconds: 300, pulses: 1, camera: true},
		{name: "an excluded artefact", seconds: 600, pulses: 1, artefact: true},
	} {
		runs := seeds(2, 100)
		count := func(spikes message.Batch, found, wrong *int) {
			for _, pair := range analyze(t, spikes, defaults(), false) {
				if slices.Contains(stimulatedSynapses, link(pair)) {
					*found++
				} else {
					*wrong++
				}
			}
		}
		var found, wrong, wrongIfIgnored int
		for seed := range runs {
			spikes := s.record(seeded(seed))
			count(spikes, &found, &wrong)
			spikes.Events = nil
			count(spikes, new(int), &wrongIfIgnored)
		}
		t.Logf("%s, %d runs: %d of %d synapses, and %d false edges (%d with the events ignored)", s.name, runs, found, 3*runs, wrong, wrongIfIgnored)
		assert.GreaterOrEqual(t, found, 3*runs-runs/20, s.name)
		assert.LessOrEqual(t, wrong, runs/25, s.name)
		assert.Greater(t, wrongIfIgnored, runs, s.name)
	}
}

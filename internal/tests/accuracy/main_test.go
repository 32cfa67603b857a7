package accuracy

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

var full = flag.Bool("full", false, "use as many seeds as the documented figures do")

func seeds(quick, documented int) int {
	if *full {
		return documented
	}
	return quick
}

const (
	ms     = int64(time.Millisecond)
	second = int64(time.Second)
)

func defaults() processor.Settings {
	settings := processor.DefaultSettings()
	settings.Window = 0
	return settings
}

func analyze(t *testing.T, spikes message.Batch, settings processor.Settings, allPairs bool) []message.Pair {
	result, err := processor.Analyze(spikes, settings, allPairs)
	require.NoError(t, err)
	return result.Pairs
}

func open(t *testing.T, path ...string) message.Batch {
	recording, err := sources.Open(shareddata.Path(t, path...), sources.Options{})
	require.NoError(t, err)
	return recording.Batch
}

func link(pair message.Pair) message.Link {
	return message.Link{Source: pair.Source, Target: pair.Target}
}

// batchOf labels the trains 0, 1, 2...
func batchOf(trains ...[]int64) (batch message.Batch) {
	for unit, train := range trains {
		batch.Labels = append(batch.Labels, strconv.Itoa(unit))
		batch.Time = append(batch.Time, train...)
		batch.Unit = append(batch.Unit, slices.Repeat([]uint32{uint32(unit)}, len(train))...)
	}
	return batch
}

func trainsOf(batch message.Batch) [][]int64 {
	trains := make([][]int64, len(batch.Labels))
	for i, unit := range batch.Unit {
		trains[unit] = append(trains[unit], batch.Time[i])
	}
	return trains
}

type generator struct{ *rand.Rand }

func seeded(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 0))} }

func (g generator) poisson(hz float64, seconds int64) (train []int64) {
	for t := int64(0); ; train = append(train, t) {
		if t += int64(g.ExpFloat64() / hz * 1e9); t >= seconds*second {
			return train
		}
	}
}

// bursts have two to eight spikes, each an interval after the last.
func (g generator) bursts(hz float64, seconds int64, interval func() int64) (train []int64) {
	for _, t := range g.poisson(hz/5, seconds) {
		for range 2 + g.IntN(7) {
			train, t = append(train, t), t+interval()
		}
	}
	return train
}

// evoked returns the spikes that a synapse adds to its target.
func (g generator) evoked(source []int64, probability float64, delay, jitter int64) (train []int64) {
	for _, t := range source {
		if g.Float64() < probability {
			train = append(train, t+delay+int64(g.NormFloat64()*float64(jitter)))
		}
	}
	return train
}

// inhibited returns the target's spikes less a share of those 2 to 6 ms after the source's.
func (g generator) inhibited(target, source []int64, depth float64) []int64 {
	return slices.DeleteFunc(target, func(t int64) bool {
		i, _ := slices.BinarySearch(source, t-6*ms)
		return i < len(source) && source[i] < t-2*ms && g.Float64() < depth
	})
}

// inOrder is batchOf, in order of time.
func inOrder(trains [][]int64) message.Batch {
	// A spike is its time, with its unit in the low bits.
	const unitBits = 10
	var spikes []int64
	for unit, train := range trains {
		for _, t := range train {
			spikes = append(spikes, t<<unitBits|int64(unit))
		}
	}
	slices.Sort(spikes)
	batch := batchOf(make([][]int64, len(trains))...)
	for _, spike := range spikes {
		batch.Time, batch.Unit = append(batch.Time, spike>>unitBits), append(batch.Unit, uint32(spike&(1<<unitBits-1)))
	}
	return batch
}

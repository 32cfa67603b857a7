package baseline

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"gonum.org/v1/gonum/stat"

	"github.com/spikelink/spikelink/message"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func coins(seed uint64, bins int, p float64) []bool {
	random := rand.New(rand.NewPCG(seed, 0))
	train := make([]bool, bins)
	for i := range train {
		train[i] = random.Float64() < p
	}
	return train
}

// relay copies a train after a delay, flipping each bin with a probability.
func relay(seed uint64, train []bool, delay int, flip float64) []bool {
	copied := coins(seed, len(train), flip)
	for i := delay; i < len(train); i++ {
		copied[i] = copied[i] != train[i-delay]
	}
	return copied
}

func batchOf(trains ...[]bool) message.Batch {
	var b message.Batch
	for unit, train := range trains {
		for i, fired := range train {
			if fired {
				b.Add(strconv.Itoa(unit), int64(i)*binWidth)
			}
		}
	}
	return b
}

func scores(pairs []message.Pair) map[string]float64 {
	all := map[string]float64{}
	for _, p := range pairs {
		all[p.Source+">"+p.Target] = p.Score
	}
	return all
}

func entropy(p float64) float64 { return -p*math.Log2(p) - (1-p)*math.Log2(1-p) }

func TestDelayedCopyTransfersTheSourcesEntropy(t *testing.T) {
	source := coins(1, 200_000, 0.1)
	spikes := batchOf(source, relay(2, source, 27, 0))
	for _, orders := range []Orders{{1, 1}, {3, 2}} {
		got := scores(TransferEntropy(spikes, 50, orders))
		require.InDelta(t, entropy(0.1), got["0>1"], 0.005)
		require.InDelta(t, 0, got["1>0"], 0.001)
		require.InDelta(t, 0, scores(TransferEntropy(spikes, 20, orders))["0>1"], 0.001, "the delay is out of reach")
	}
}

func TestNoisyCopyTransfersTheChannelsCapacity(t *testing.T) {
	source := coins(1, 200_000, 0.5)
	got := scores(TransferEntropy(batchOf(source, relay(2, source, 5, 0.2)), 5, Orders{2, 2}))
	require.InDelta(t, 1-entropy(0.2), got["0>1"], 0.005)
}

func TestSparseEntropyEqualsADenseCount(t *testing.T) {
	const bins, delays = 400, 6
	orders := Orders{3, 2}
	source := coins(1, bins, 0.2)
	source[0], source[bins-1] = true, true
	target := relay(2, source, 4, 0.1)
	word := func(train []bool, newest, bits int) (w int) {
		for i := newest - bits + 1; i <= newest; i++ {
			if w <<= 1; 0 <= i && i < bins && train[i] {
				w++
			}
		}
		return w
	}
	const length = bins + delays + 3
	var want float64
	for delay := 1; delay <= delays; delay++ {
		joint := func(next, offered int) (h float64) {
			counts := map[[3]int]float64{}
			for i := range length {
				counts[[3]int{word(target, i, next), word(target, i-1, orders.Target), word(source, i-delay, offered)}]++
			}
			for _, n := range counts {
				h -= n / length * math.Log2(n/length)
			}
			return h
		}
		want = max(want, joint(1, 0)-joint(0, 0)-joint(1, orders.Source)+joint(0, orders.Source))
	}
	require.InDelta(t, want, scores(TransferEntropy(batchOf(source, target), delays, orders))["0>1"], 1e-12)
}

func TestChainHasNoPartialCorrelationBetweenItsEnds(t *testing.T) {
	// Each link has correlation r, and so the ends have r². Given the third
	// unit, a link keeps r/√(1+r²) and the ends nothing.
	const r = 0.6
	first := coins(1, 300_000, 0.5)
	second := relay(2, first, 0, (1-r)/2)
	third := relay(3, second, 0, (1-r)/2)
	for _, width := range []int{1, 5} {
		pairs, err := InverseCovariance(batchOf(first, second, third), width)
		require.NoError(t, err)
		got := scores(pairs)
		require.InDelta(t, r/math.Sqrt(1+r*r), got["0>1"], 0.01)
		require.InDelta(t, r/math.Sqrt(1+r*r), got["1>2"], 0.01)
		require.InDelta(t, 0, got["0>2"], 0.01)
		require.Equal(t, got["0>1"], got["1>0"])
	}
}

func TestSparseCovarianceEqualsADenseOne(t *testing.T) {
	const bins, width = 500, 20
	source := coins(1, bins, 0.1)
	source[0], source[bins-1] = true, true
	target := relay(2, source, 7, 0.02)
	smooth := func(train []bool) []float64 {
		sums := make([]float64, bins+width)
		for i := range bins * width {
			if train[i/width] {
				sums[i/width+i%width]++
			}
		}
		return sums
	}
	pairs, err := InverseCovariance(batchOf(source, target), width)
	require.NoError(t, err)
	require.InDelta(t, stat.Correlation(smooth(source), smooth(target), nil)/(1+ridge), pairs[0].Score, 1e-12)
}

func TestDegenerateRecordings(t *testing.T) {
	train := coins(1, 100, 0.3)
	twins := batchOf(train, train)
	twins.Labels = append(twins.Labels, "silent")
	for want, spikes := range map[int]message.Batch{0: {}, 2: twins} {
		pairs, err := InverseCovariance(spikes, 20)
		require.NoError(t, err)
		require.Len(t, pairs, want)
		require.Len(t, TransferEntropy(spikes, 20, Orders{1, 1}), want)
	}
}

package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"github.com/stretchr/testify/require"
)

func ascending(random *rand.Rand, n int, meanGap float64) []int64 {
	times, t := make([]int64, n), random.Int64N(1e6)-5e5
	for i := range times {
		// Ties are common on a sampling grid.
		t += int64(random.ExpFloat64()*meanGap) * int64(min(random.IntN(5), 1))
		times[i] = t
	}
	return times
}

func TestCountsEqualThePlainWay(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		for range 300 {
			// Targets from much denser than the bins to much sparser.
			gap := math.Pow(10, 1+4*random.Float64())
			source, times := slices.Compact(ascending(random, random.IntN(40), gap*50)), ascending(random, random.IntN(3000), gap)
			edges := []int64{0}
			for range 1 + random.IntN(60) {
				edges = append(edges, edges[len(edges)-1]+500+random.Int64N(3000))
			}
			stride, from, to := StrideFor(1+random.IntN(40)), int64(-7000), edges[len(edges)-1]-6000
			units := make([]uint32, len(times))
			wantDelays, wantLags := make([]uint16, len(edges)*stride), make([]uint16, len(edges)*stride)
			for i, at := range times {
				units[i] = random.Uint32N(uint32(stride))
				place := func(delay int64) int {
					return (sort.Search(len(edges), func(b int) bool { return edges[b] > delay })-1)*stride + int(units[i])
				}
				if latest := Search(source, at) - 1; latest >= 0 {
					wantDelays[place(at-source[latest])]++
				}
				for _, s := range source {
					if from <= at-s && at-s < to {
						wantLags[place(at-s-from)]++
					}
				}
			}

			var counter Counter
			table, counts := NewTable(edges), Counts{Narrow: make([]uint16, len(edges)*stride), Stride: stride}
			count := func(direction Direction, do func()) []uint16 {
				counter.Begin(counts, direction)
				do()
				require.True(t, counter.Finish())
				return counts.Narrow
			}
			delays := func() { counter.Delays(table, source, times, units) }
			require.True(t, slices.Equal(wantDelays, count(Add, delays)))
			require.Zero(t, slices.Max(count(Retire, delays)))
			split := edges[random.IntN(len(edges))] + random.Int64N(2)
			require.True(t, slices.Equal(wantDelays, count(Add, func() {
				counter.DelaysBetween(table, 0, split, source, times, units)
				counter.DelaysBetween(table, split, math.MaxInt64, source, times, units)
			})))
			clear(counts.Narrow)
			require.True(t, slices.Equal(wantLags, count(Add, func() { counter.Lags(table, from, to, source, times, units) })))
		}
	})
}

func TestAWrappedCounterIsReported(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T) {
		// Each spike has its own unit, and any part of the kernel may be the one to step it.
		const spikes = 203
		times, units := make([]int64, spikes), make([]uint32, spikes)
		for i := range times {
			times[i], units[i] = int64(i+1), uint32(i)
		}
		var counter Counter
		for wrapped := range spikes {
			counts := Counts{Narrow: make([]uint16, 2*StrideFor(spikes)), Stride: StrideFor(spikes)}
			counts.Narrow[wrapped] = math.MaxUint16 - 1
			for _, fits := range []bool{true, false} {
				counter.Begin(counts, Add)
				counter.Delays(NewTable([]int64{0, 1000}), []int64{0}, times, units)
				require.Equal(t, fits, counter.Finish())
			}
		}
	})
}

func randomCounts(random *rand.Rand, bins, stride int) Counts {
	counts, most := Counts{Narrow: make([]uint16, bins*stride), Stride: stride}, 2<<random.IntN(16)
	for i := range counts.Narrow {
		counts.Narrow[i] = uint16(random.IntN(most))
	}
	return counts
}

func TestSquaresRoundAlike(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(2, 2))
		for range 100 {
			weights, stride := make([]float64, 1+random.IntN(120)), StrideFor(1+random.IntN(70))
			for b := range weights {
				weights[b] = 200 * random.Float64()
			}
			counts := randomCounts(random, len(weights), stride)
			got, want := make([]float64, 2*stride), make([]float64, 2*stride)
			Squares(counts, weights, got[:stride], got[stride:])
			squaresPortable(counts.Narrow, stride, weights, want[:stride], want[stride:])
			require.Equal(t, want, got)
		}
	})
}

func TestScreenAgreesWithEachColumn(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(3, 3))
		var screener Screener
		var outcomes [2]int
		for range 100 {
			bins := 4 + random.IntN(1200)
			counts, contrasts := randomCounts(random, bins, 6*Lanes), make([]Contrast, 1+random.IntN(4))
			for i := range contrasts {
				b := random.Perm(bins + 1)[:4]
				slices.Sort(b)
				scale := float32(slices.Max(counts.Narrow)) / 20
				contrasts[i] = Contrast{int32(b[0]), int32(b[1]), int32(b[2]), int32(b[3]), float32(b[2]-b[1]) / float32(b[3]-b[0]), scale * random.Float32(), scale * random.Float32()}
			}
			first, column := Lanes*random.IntN(6), make([]uint32, bins)
			found := screener.Screen(counts, first, bins, contrasts)
			require.Zero(t, found>>(counts.Stride-first))
			for lane := range min(ScreenLanes, counts.Stride-first) {
				counts.Column(first+lane, column)
				require.Equal(t, screener.Passes(column, contrasts), found>>lane&1 == 1)
				outcomes[found>>lane&1]++
			}
		}
		require.Greater(t, min(outcomes[0], outcomes[1]), 500)
	})
}

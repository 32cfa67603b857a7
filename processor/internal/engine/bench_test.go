package engine

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sort"
	"strconv"
	"testing"
	"time"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/dependence"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

const benchUnits, benchBins, benchInterval = 1000, 100, int64(5 * time.Second)

// BenchmarkCounting sets ACE's counting, for 1,000 units at 10 Hz in 5 s batches,
// beside the paper's way and a bare increment. The engine's time includes its
// moments and χ² scores; the paper's way is only counting.
func BenchmarkCounting(b *testing.B) {
	b.Log("instructions:", kernel.Instructions())
	e := New(Config{Bins: benchBins, Tolerance: 1, Method: dependence.New(benchBins), Shards: 1})
	for unit := range benchUnits {
		e.Number(strconv.Itoa(unit))
	}
	random, end := rand.New(rand.NewPCG(1, 1)), int64(0)
	next := func() (block snapshot.Block) {
		for t := end; t < end+benchInterval; t += 1 + int64(random.ExpFloat64()*1e9/10/benchUnits) {
			block.Time, block.Unit = append(block.Time, t), append(block.Unit, random.Uint32N(benchUnits))
		}
		end += benchInterval
		return block
	}
	perDelay := func(cores int) float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		var samples []float64
		for range 15 {
			block, began := next(), time.Now()
			e.Slide(Step{Start: Always, End: end, Fresh: block, Floor: func(int) float64 { return math.Inf(1) }})
			samples = append(samples, float64(time.Since(began))/float64(len(block.Time)*benchUnits))
		}
		slices.Sort(samples)
		return samples[len(samples)/2]
	}
	perDelay(2)
	for b.Loop() {
		one, two, paper, bare := perDelay(1), perDelay(2), papersWay(e, next()), bareIncrement(random)
		b.ReportMetric(one, "ns/delay")
		b.ReportMetric(paper, "ns/delay-paper")
		b.ReportMetric(bare, "ns/bare-increment")
		b.ReportMetric(paper/one, "x-paper")
		b.ReportMetric(one/two, "x-on-two-cores")
	}
	b.ReportMetric(0, "ns/op")
}

// papersWay takes each spike in turn, and finds its bin for each source by binary search.
func papersWay(e *Engine, block snapshot.Block) float64 {
	counts, latest := slices.Repeat([]uint32{1}, benchUnits*benchUnits*benchBins), make([]int64, benchUnits)
	for unit, s := range e.sources {
		latest[unit] = s.times[len(s.times)-1]
	}
	began := time.Now()
	for i, t := range block.Time {
		target := int(block.Unit[i])
		for unit, s := range e.sources {
			edges, delay := s.cut.Edges, t-latest[unit]
			bin := sort.Search(len(edges), func(b int) bool { return edges[b] > delay }) - 1
			counts[(unit*benchUnits+target)*benchBins+bin]++
		}
		latest[target] = t
	}
	return float64(time.Since(began)) / float64(len(block.Time)*benchUnits)
}

func bareIncrement(random *rand.Rand) float64 {
	const rounds = 50_000
	counts, places := make([]uint16, 4096), random.Perm(4096)[:2048]
	began := time.Now()
	for range rounds {
		for _, place := range places {
			counts[place]++
		}
	}
	return float64(time.Since(began)) / float64(rounds*len(places))
}

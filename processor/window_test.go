package processor

import (
	"cmp"
	"encoding/json"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
)

// stream is a random recording, in the order and the batches in which it arrives.
type stream struct {
	settings Settings
	spikes   []spike
	batches  []message.Batch
}

// drawStream gives ties, duplicates, bursts, synapses, units that come and go,
// gaps, and disorder within the lateness.
func drawStream(t *rapid.T, method Method) stream {
	s := stream{settings: DefaultSettings()}
	s.settings.Method = method
	s.settings.Bins = rapid.SampledFrom([]int{2, 7, 20, 100}).Draw(t, "bins")
	s.settings.Every = time.Duration(rapid.IntRange(300, 2000).Draw(t, "every")) * time.Millisecond
	s.settings.Window = time.Duration(rapid.SampledFrom([]int{0, 200, 1000, 2500, 6000}).Draw(t, "window")) * time.Millisecond
	s.settings.Threshold = 1e-9
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	origin := rapid.SampledFrom([]int64{0, -3 * second, 500 * second}).Draw(t, "origin")
	grid := rapid.SampledFrom([]int64{1, 33_333, ms}).Draw(t, "grid")
	gap := rapid.SampledFrom([]int64{0, 3 * second, 40 * second}).Draw(t, "gap")
	add := func(unit int, at int64) {
		if at > 5*second {
			at += gap
		}
		s.spikes = append(s.spikes, spike{strconv.Itoa(unit), origin + at/grid*grid})
	}
	units := rapid.SampledFrom([]int{2, 5, 20}).Draw(t, "units")
	if method == Synaptic {
		// A low threshold fits nearly every pair, and a high one uses the screen.
		s.settings.Threshold = map[int]float64{2: 1.5, 5: 2, 20: 6}[units]
	}
	for unit := range units {
		at, rate := random.Int64N(6*second)*random.Int64N(2), 1+random.Float64()*60
		for stop := at + random.Int64N(10*second); at < stop; {
			add(unit, at)
			switch random.IntN(10) {
			case 0:
				add(random.IntN(unit+1), at)
			case 1, 2:
				add(unit+1, at+3*ms)
			case 3:
				at += random.Int64N(4 * ms)
				continue
			}
			at += int64(random.ExpFloat64() / rate * 1e9)
		}
	}
	arrival := map[spike]int64{}
	for _, x := range s.spikes {
		arrival[x] = x.time + random.Int64N(int64(s.settings.Lateness))
	}
	slices.SortStableFunc(s.spikes, func(a, b spike) int { return cmp.Compare(arrival[a], arrival[b]) })
	largest := rapid.SampledFrom([]int{1, 30, 5000}).Draw(t, "batch")
	for rest := s.spikes; len(rest) > 0; {
		n := min(1+random.IntN(largest), len(rest))
		s.batches, rest = append(s.batches, batchOf(rest[:n])), rest[n:]
	}
	s.batches = append(s.batches, message.Batch{End: true})
	return s
}

func (s stream) run(t require.TestingT) []message.Update {
	r := newRig(t, s.settings)
	for _, batch := range s.batches {
		r.push("", batch)
	}
	return r.updates
}

// within returns the spikes that an update describes.
func (s stream) within(u message.Update) []spike {
	end := int64(math.Round(u.EndS * 1e9))
	return slices.DeleteFunc(slices.Clone(s.spikes), func(x spike) bool { return x.time >= end || x.time < s.settings.start(end) })
}

type recount struct {
	n    int64
	chi2 float64
}

// naiveACE follows the paper step by step, and shares no code with the engine.
func naiveACE(spikes []spike, bins int) (pairs map[message.Link]recount, units int, total int64) {
	trains := map[string][]int64{}
	for _, x := range spikes {
		trains[x.unit] = append(trains[x.unit], x.time)
	}
	for unit, train := range trains {
		slices.Sort(train)
		trains[unit] = slices.Compact(train)
		total += int64(len(trains[unit]))
	}
	pairs = map[message.Link]recount{}
	for source, from := range trains {
		if len(from) < 3 {
			continue
		}
		edges := naiveEdges(from, bins)
		for target, to := range trains {
			counts, n := make([]float64, bins), 0.0
			for _, t := range to {
				if i, _ := slices.BinarySearch(from, t); i > 0 {
					bin := 0
					for bin+1 < bins && float64(t-from[i-1]) >= edges[bin+1]-1e-5 {
						bin++
					}
					counts[bin]++
					n++
				}
			}
			chi2, expected := 0.0, n/float64(bins)
			for _, count := range counts {
				chi2 += (count - expected) * (count - expected) / expected
			}
			if source != target && n > 0 {
				pairs[message.Link{Source: source, Target: target}] = recount{int64(n), chi2}
			}
		}
	}
	return pairs, len(trains), total
}

func naiveEdges(train []int64, bins int) []float64 {
	n := float64(len(train) - 1)
	mean, variance := float64(train[len(train)-1]-train[0])/n, 0.0
	for i := 1; i < len(train); i++ {
		variance += math.Pow(float64(train[i]-train[i-1])-mean, 2) / n
	}
	rp, lambda := mean-math.Sqrt(variance), 1/math.Sqrt(variance)
	if rp < 0 {
		rp, lambda = 0, 1/mean
	}
	edges := make([]float64, bins)
	for b := range edges {
		q := float64(b) / float64(bins)
		if edges[b] = q * mean; q > rp/mean {
			edges[b] = rp - math.Log((1-q)*(lambda*rp+1))/lambda
		}
	}
	return edges
}

func TestEachUpdateEqualsANaiveRecountOfItsWindow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawStream(t, ACE)
		s.settings.RebinTolerance = 0
		var shares []partial.Update
		p, err := NewShard("rig", s.settings, 0, 1, func(share partial.Update) { shares = append(shares, share) })
		require.NoError(t, err)
		for _, batch := range s.batches {
			require.NoError(t, p.Push(Input{Batch: batch}))
		}
		for i, share := range shares {
			u := share.Header
			want, units, spikes := naiveACE(s.within(u), s.settings.Bins)
			require.Equal(t, []any{uint64(i + 1), i == len(shares)-1, units, spikes}, []any{u.Seq, u.Final, u.Units, u.Spikes})
			require.Zero(t, u.Dropped.Late+u.Dropped.Invalid)
			for _, f := range share.Findings {
				link := message.Link{Source: share.Units[f.Source].Label, Target: share.Units[f.Target].Label}
				require.Equal(t, want[link].n, f.N, link)
				require.InDelta(t, want[link].chi2, f.Chi2, 1e-6, link)
				delete(want, link)
			}
			for link, missing := range want {
				require.Less(t, missing.chi2, 1e-6, "%v is missing", link)
			}
		}
		_, _, distinct := naiveACE(s.spikes, 2)
		if len(s.spikes) > 0 {
			require.Equal(t, int64(len(s.spikes))-distinct, shares[len(shares)-1].Header.Dropped.Duplicate)
		}
	})
}

func TestEachSynapticUpdateEqualsAnAnalysisOfItsWindow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawStream(t, Synaptic)
		s.settings.RebinTolerance = 0
		whole := s.settings
		whole.Window = 0
		for _, u := range s.run(t) {
			if u.Spikes == 0 {
				require.Empty(t, u.Edges)
				continue
			}
			want, err := Analyze(batchOf(s.within(u)), whole, u.Units <= 6 || u.Final)
			require.NoError(t, err)
			require.Equal(t, want.Update.Edges, u.Edges)
		}
	})
}

func TestBatchingThreadsRestartsAndShardsChangeNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	rapid.Check(t, func(t *rapid.T) {
		s := drawStream(t, rapid.SampledFrom([]Method{ACE, Synaptic}).Draw(t, "method"))
		s.settings.Threshold, s.settings.RebinTolerance, s.settings.MaxEdges = max(s.settings.Threshold, 2), 0.05, 12
		runtime.GOMAXPROCS(1)
		whole := stream{settings: s.settings, batches: []message.Batch{batchOf(s.spikes), {End: true}}}
		want := whole.run(t)
		runtime.GOMAXPROCS(3)
		require.Equal(t, want, s.run(t), "batching and threads")
		require.Equal(t, want, s.runRestarting(t, rapid.IntRange(0, len(s.batches)-1).Draw(t, "restart")), "restart")
		require.Equal(t, want, s.runSharded(t, rapid.SampledFrom([]int{1, 3, 8}).Draw(t, "shards")), "shards")
	})
}

// runRestarting lets the first processor run on, which must not harm the snapshot.
func (s stream) runRestarting(t require.TestingT, at int) []message.Update {
	first, next := newRig(t, s.settings), newRig(t, s.settings)
	for _, batch := range s.batches[:at] {
		first.push("", batch)
	}
	state := first.Snapshot()
	next.updates = slices.Clone(first.updates)
	for _, batch := range s.batches[at:] {
		first.push("", batch)
	}
	require.NoError(t, next.Restore(state))
	for _, batch := range s.batches[at:] {
		next.push("", batch)
	}
	return next.updates
}

func (s stream) runSharded(t require.TestingT, count int) (updates []message.Update) {
	var shares [][]partial.Update
	for index := range count {
		n := 0
		p, err := NewShard("rig", s.settings, count-1-index, count, func(share partial.Update) {
			text, err := json.Marshal(share)
			require.NoError(t, err)
			var received partial.Update
			require.NoError(t, json.Unmarshal(text, &received))
			if index == 0 {
				shares = append(shares, nil)
			}
			shares[n] = append(shares[n], received)
			n++
		})
		require.NoError(t, err)
		for _, batch := range s.batches {
			require.NoError(t, p.Push(Input{Batch: batch}))
		}
	}
	var announced []message.Link
	var named []partial.NamedChange
	for _, set := range shares {
		merger := NewMerger(s.settings, announced)
		merger.Recall(named)
		update, err := merger.Merge(set)
		require.NoError(t, err)
		updates, announced, named = append(updates, update), merger.Announced(), merger.Named()
	}
	return updates
}

func TestCountersWidenInsteadOfWrapping(t *testing.T) {
	settings := DefaultSettings()
	settings.Window, settings.Every, settings.RebinTolerance = 800*time.Second, 100*time.Second, 0
	var spikes []spike
	random := rand.New(rand.NewPCG(1, 0))
	for tick := int64(0); tick < 1000*second; tick += 10 * ms {
		at := tick + random.Int64N(8*ms)
		spikes = append(spikes, spike{"a", at}, spike{"b", at + 3*ms/2})
	}
	r := newRig(t, settings)
	r.push("", batchOf(spikes))
	r.stop()
	for _, u := range r.updates {
		i := slices.IndexFunc(u.Edges, func(e message.Edge) bool { return e.Source == "a" })
		require.GreaterOrEqual(t, i, 0)
		require.Equal(t, u.Spikes/2, u.Edges[i].N)
		require.InDelta(t, 99*float64(u.Spikes/2), u.Edges[i].Chi2, 1e-3)
	}
	require.EqualValues(t, 160_000, r.last().Spikes)
}

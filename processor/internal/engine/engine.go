// Package engine keeps one recording's sliding window and, for each source of
// one shard, a row of histograms against every target.
package engine

import (
	"hash/fnv"
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/method"
	"github.com/spikelink/spikelink/processor/internal/parallel"
)

// Bounds beyond every spike.
const (
	Always  = math.MinInt64
	forever = math.MaxInt64
)

// Config is what an engine needs of the settings.
type Config struct {
	Bins          int
	Tolerance     float64
	Method        method.Method
	Shard, Shards int
	// Once keeps no counts, for an engine that has every source and slides only once.
	Once bool
}

func (c Config) rowBins() int { return c.Bins + c.Method.Lags().Bins }

// Engine is not safe for concurrent use, but uses every core itself.
type Engine struct {
	registry
	config Config
	window Window
	// end is where the window ends, and spikes how many it holds.
	end    int64
	spikes int64
	// sources is indexed by unit number, and nil for units that are silent or
	// belong to another shard.
	sources []*source
	workers []*worker
	// rows is the memory of the sources' counts.
	rows    rowMemory
	history *snapshot.History
	// counted is the engine whose counts a step starts from: this one, except in a fork.
	counted *Engine
}

// New returns an engine with an empty window.
func New(config Config) *Engine {
	e := &Engine{config: config, end: Always, registry: registry{numbers: map[string]uint32{}}, history: new(snapshot.History)}
	e.counted = e
	return e
}

// Spikes returns how many spikes the window holds.
func (e *Engine) Spikes() int64 { return e.spikes }

// Contents returns the window, with the label of each unit number in it.
func (e *Engine) Contents() (Window, []string) {
	labels := make([]string, len(e.slots))
	for number, u := range e.slots {
		labels[number] = u.label
	}
	return e.window, labels
}

// Step is one move of the window.
type Step struct {
	Start, End int64
	// Fresh holds the spikes from the previous end up to End, in time order.
	Fresh snapshot.Block
	// Floor returns the lowest score worth reporting among so many pairs.
	Floor func(pairs int) float64
}

// Outcome is what a step found.
type Outcome struct {
	Units      []partial.Unit
	Findings   []partial.Finding
	Rhythms    []partial.Rhythm
	Duplicates int64
}

// Slide moves the window and scores the pairs of this shard's sources.
func (e *Engine) Slide(step Step) Outcome {
	m := &move{before: e.counted.window, start: step.Start, oldEnd: max(e.counted.end, step.Start), stride: kernel.StrideFor(len(e.slots))}
	for _, units := range e.window.between(Always, step.Start) {
		e.spikes -= int64(len(units))
		for _, number := range units {
			e.slots[number].spikes--
		}
	}
	fresh, duplicates := e.admit(step.Fresh, step.Start)
	m.after = e.window.slide(step.Start, fresh)
	e.window, e.end = m.after, step.End

	outcome := Outcome{Duplicates: duplicates}
	active := e.active()
	scored := method.Row{Rank: slices.Repeat([]int32{-1}, len(e.slots))}
	for rank, number := range active {
		scored.Rank[number] = int32(rank)
		outcome.Units = append(outcome.Units, partial.Unit{Label: e.Label(number), Spikes: e.slots[number].spikes})
	}
	scored.Floor = step.Floor(method.Pairs(outcome.Units))

	e.sources = append(e.sources, make([]*source, len(e.slots)-len(e.sources))...)
	trains := Window{fresh}.Trains(len(e.slots), e.owns)
	reports := make([]method.Report, len(e.slots))
	if e.config.Once {
		once{e, m.stride, trains, scored, reports}.scoreAll()
	} else {
		e.each(len(e.slots), func(w *worker, number int) { reports[number] = e.moveSource(w, m, number, trains[number], scored) })
	}
	e.measureRows()
	findings := 0
	for _, report := range reports {
		findings += len(report.Findings)
	}
	outcome.Findings = slices.Grow(outcome.Findings, findings)
	for _, number := range active {
		outcome.Findings = append(outcome.Findings, reports[number].Findings...)
		if rhythm := reports[number].Rhythm; rhythm != nil {
			outcome.Rhythms = append(outcome.Rhythms, partial.Rhythm{Unit: scored.Rank[number], Counts: rhythm})
		}
	}
	return outcome
}

// admit copies the spikes from start on, less duplicates, and counts them in.
func (e *Engine) admit(spikes snapshot.Block, start int64) (fresh snapshot.Block, duplicates int64) {
	size := len(spikes.Time) - kernel.Search(spikes.Time, start)
	fresh = snapshot.Block{Time: make([]int64, 0, size), Unit: make([]uint32, 0, size)}
	for i, t := range spikes.Time {
		u := &e.slots[spikes.Unit[i]]
		if u.last == t {
			duplicates++
		} else if u.last = t; t >= start {
			u.spikes++
			fresh.Time = append(fresh.Time, t)
			fresh.Unit = append(fresh.Unit, spikes.Unit[i])
		}
	}
	e.spikes += int64(len(fresh.Time))
	return fresh, duplicates
}

// moveSource counts and scores one row. Scored has what all rows have in common.
func (e *Engine) moveSource(w *worker, m *move, number int, fresh []int64, scored method.Row) method.Report {
	var before source
	if sources := e.counted.sources; number < len(sources) && sources[number] != nil {
		before = *sources[number]
	}
	if e.slots[number].spikes == 0 {
		e.sources[number] = nil
	} else if e.sources[number] == nil && fresh != nil {
		e.sources[number] = e.newSource(uint32(number))
	}
	s := e.sources[number]
	if s == nil || !w.follow(s, m.start, fresh) {
		return method.Report{}
	}
	// A recut leaves the lag counts good, as their bins never move.
	counts := w.count(s, basis{times: before.times, counts: before.counts, delays: before.table == s.table, lags: before.table != nil}, m)
	if e.counted == e {
		w.store(s, counts)
	}
	return w.report(number, s, counts, scored)
}

// each shares jobs out among the cores. A panic reaches the caller, which can recover from it.
func (e *Engine) each(jobs int, do func(w *worker, job int)) {
	threads := parallel.Threads(jobs)
	for len(e.workers) < threads {
		e.workers = append(e.workers, newWorker(e.config))
	}
	parallel.Each(threads, jobs, func(thread, job int) { do(e.workers[thread], job) })
}

func (e *Engine) owns(number uint32) bool {
	return e.config.Shards == 1 || shardOf(e.Label(number), e.config.Shards) == e.config.Shard
}

// shardOf returns the shard that holds a source. Checkpoints rely on it never changing.
func shardOf(label string, shards int) int { return int(hash(label) % uint64(shards)) }

// hash is FNV-1a, mixed once more so that labels like "1", "2", "3" spread evenly.
func hash(label string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(label))
	sum := h.Sum64()
	return (sum ^ sum>>32) * 0x9e3779b97f4a7c15 >> 32
}

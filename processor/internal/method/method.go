// Package method is the seam between the processor and the ways of scoring a pair.
package method

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// Method ranks and selects edges. It never changes, so goroutines share it.
type Method interface {
	// Lags returns the bins that each pair needs after ACE's delay bins.
	Lags() Lags
	// Scanned returns the delay bins, from lo up to hi, that a scorer reads of every pair.
	Scanned(edges []int64) (lo, hi int)
	// NewScorer returns a function that scores rows on one goroutine.
	NewScorer() func(Row) Report
	// P returns a score's p-value, and Threshold the score whose p-value is p.
	P(score float64) float64
	Threshold(p float64) float64
	// Release returns the score below which an edge that has appeared vanishes.
	Release(threshold float64) float64
	// Floor returns the lowest score that can matter among so many pairs.
	Floor(threshold float64, pairs int) float64
	// Confirm may test a shard's findings again, against the spikes themselves.
	Confirm(Window, *partial.Update)
	// Judge takes the findings of all shards, and may lower their scores in place.
	Judge(*partial.Update) Judgement
	// PairBytes is the memory to allow for each pair's finding.
	PairBytes() int64
}

// Lags is Bins bins of 1 ms, the first centred on FirstLagMS, so that times on a
// 1 ms grid never fall on an edge. They cover From <= lag < To, in nanoseconds.
type Lags struct {
	Bins, FirstLagMS int
	From, To         int64
	Table            *kernel.Table
}

// Row is one source's histograms against every target, by unit number.
type Row struct {
	Source int
	Counts kernel.Counts
	// Complete is nil unless Counts has only the Scanned delay bins. It adds the others to a target's.
	Complete func(target int, delays []uint32)
	// Cut is the delay bins, and Masses their shares of the null.
	Cut    ace.Cut
	Masses []float64
	// Rank is each unit number's place in label order, or -1 if it is silent.
	Rank  []int32
	Floor float64
}

// Report is a row's findings from the floor up, and the source's autocorrelation
// if Judge needs it.
type Report struct {
	Findings []partial.Finding
	Rhythm   []uint32
}

// Window is the spikes and events behind an update.
type Window struct {
	Start, End int64
	Blocks     []snapshot.Block
	Trains     func(labels []string) [][]int64
	Events     []message.Mark
	// Floor is the method's, though with AllPairs the findings go below it.
	Floor    float64
	AllPairs bool
	// Live is true where updates follow one another, so that changes matter.
	Live bool
}

// GridWarning is empty unless the spike times are too coarse to show synapses.
func (w Window) GridWarning() string {
	var head, tail []int64
	for i := 0; i < len(w.Blocks) && len(head) < nanos.GridSample; i++ {
		times := w.Blocks[i].Time
		head = append(head, times[:min(nanos.GridSample-len(head), len(times))]...)
	}
	for i := len(w.Blocks) - 1; i >= 0 && len(tail) < nanos.GridSample; i-- {
		times := w.Blocks[i].Time
		tail = slices.Concat(times[max(len(times)-nanos.GridSample+len(tail), 0):], tail)
	}
	return cmp.Or(nanos.GridWarning(tail), nanos.GridWarning(head))
}

// Judgement is what a method makes of an update as a whole.
type Judgement struct {
	// MinDelays is the fewest delays behind a connection.
	MinDelays int64
	// Explainers is nil, or has for each finding the unit that explains it or -1.
	Explainers []int32
	// Warning applies to an update with more than Plausible connections.
	Warning   string
	Plausible int
}

// Pairs returns how many ordered pairs of the units are tested.
func Pairs(units []partial.Unit) int {
	sources := 0
	for _, u := range units {
		if u.Spikes >= ace.MinSpikes {
			sources++
		}
	}
	return sources * (len(units) - 1)
}

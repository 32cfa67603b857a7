package processor

import (
	"math"
	"slices"
	"sync"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/engine"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/synaptic"
)

// View is the spikes of one update's window. It never changes, costs almost
// nothing to take, and is safe for concurrent use. It answers for every unit,
// on any shard.
type View struct {
	settings Settings
	window   engine.Window
	labels   []string
	// trains sorts the spikes by unit when they are first asked for.
	trains func() [][]int64
}

func newView(state *engine.Engine, settings Settings) *View {
	v := &View{settings: settings}
	v.window, v.labels = state.Contents()
	v.trains = sync.OnceValue(func() [][]int64 { return v.window.Trains(len(v.labels), func(uint32) bool { return true }) })
	return v
}

func (v *View) train(label string) []int64 {
	if number := slices.Index(v.labels, label); number >= 0 {
		return v.trains()[number]
	}
	return nil
}

// UnitCount is a unit and its number of spikes in the window.
type UnitCount struct {
	Label  string `json:"label"`
	Spikes int64  `json:"spikes"`
}

// Units lists the window's units in label order.
func (v *View) Units() []UnitCount {
	units := []UnitCount{}
	for number, size := range v.window.Sizes(len(v.labels)) {
		if size > 0 {
			units = append(units, UnitCount{v.labels[number], int64(size)})
		}
	}
	slices.SortFunc(units, func(a, b UnitCount) int { return label.Compare(a.Label, b.Label) })
	return units
}

// Histogram is counts beside what a model expects. Bin i begins at EdgesMS[i].
// When EdgesMS is no longer than Counts, the last bin is unbounded.
type Histogram struct {
	EdgesMS  []float64 `json:"edges_ms"`
	Counts   []int64   `json:"counts"`
	Expected []float64 `json:"expected,omitempty"`
}

// UnitEvidence is a unit's fit: a refractory period, then an exponential wait.
// A unit with too few spikes for a fit has only its count.
type UnitEvidence struct {
	UnitCount
	RateHz float64 `json:"rate_hz"`
	RPMS   float64 `json:"rp_ms"`
	// LambdaHz is 0 for a perfectly regular unit, which has no wait.
	LambdaHz  float64   `json:"lambda_hz"`
	Intervals Histogram `json:"intervals"`
}

// Unit reports false for a unit with no spike in the window.
func (v *View) Unit(label string) (UnitEvidence, bool) {
	train := v.train(label)
	evidence := UnitEvidence{UnitCount: UnitCount{label, int64(len(train))}, Intervals: Histogram{EdgesMS: []float64{}, Counts: []int64{}}}
	if len(train) < ace.MinSpikes {
		return evidence, len(train) > 0
	}
	fit := fitOf(train)
	evidence.RateHz, evidence.RPMS, evidence.Intervals = 1e9/fit.Mean, fit.Refractory()/1e6, intervalsOf(train, fit)
	if fit.Wait() > 0 {
		evidence.LambdaHz = 1e9 / fit.Wait()
	}
	return evidence, true
}

func fitOf(train []int64) ace.Fit {
	var moments ace.Moments
	moments.Add(train)
	return moments.Fit()
}

func intervalsOf(train []int64, fit ace.Fit) Histogram {
	const bins = 50
	// Whole milliseconds where they fit, so that times on a grid show no comb.
	width := max(fit.Refractory()+4*fit.Wait(), 1.5*fit.Mean) / bins
	if width > 0.5e6 {
		width = math.Ceil(width/1e6) * 1e6
	}
	h := Histogram{make([]float64, bins), make([]int64, bins), make([]float64, bins)}
	for i := 1; i < len(train); i++ {
		h.Counts[int(min(float64(train[i]-train[i-1])/width, bins-1))]++
	}
	beyond := 0.0
	for b := bins - 1; b >= 0; b-- {
		edge, longer := float64(b)*width, 1.0
		if edge > fit.Refractory() {
			longer = math.Exp((fit.Refractory() - edge) / fit.Wait())
		}
		h.EdgesMS[b], h.Expected[b], beyond = edge/1e6, (longer-beyond)*float64(len(train)-1), longer
	}
	return h
}

// PairEvidence is what a pair's scores rest on.
type PairEvidence struct {
	// Delays is ACE's histogram, with its null.
	Delays Histogram `json:"delays"`
	// Lags counts target spikes around every source spike.
	Lags Histogram `json:"lags"`
	// StretchMS is the range of lags with the strongest peak or trough, FlanksMS
	// the wider range that it was tested against, and Baseline the count that
	// the flanks predict for one lag bin. A stretch past the last lag bin was
	// found in Delays.
	StretchMS [2]float64 `json:"stretch_ms"`
	FlanksMS  [2]float64 `json:"flanks_ms"`
	Baseline  float64    `json:"baseline"`
}

// Pair reports false for a pair that cannot be scored.
func (v *View) Pair(source, target string) (PairEvidence, bool) {
	from, to := v.train(source), v.train(target)
	if source == target || len(from) < ace.MinSpikes || len(to) == 0 || to[len(to)-1] <= from[0] {
		return PairEvidence{}, false
	}
	method := synaptic.New(v.settings.Bins, v.settings.MaxLag)
	bins, lags := v.settings.Bins, method.Lags()
	cut := ace.NewCut(fitOf(from), bins)
	column := kernel.Counts{Wide: make([]uint32, bins+lags.Bins), Stride: 1}
	var counter kernel.Counter
	units := make([]uint32, len(to))
	counter.Begin(column, kernel.Add)
	counter.Delays(kernel.NewTable(cut.Edges), from, to, units)
	counter.Finish()
	counter.Begin(column.From(bins), kernel.Add)
	counter.Lags(lags.Table, lags.From, lags.To, from, to, units)
	counter.Finish()

	var evidence PairEvidence
	n := len(to) - kernel.Search(to, from[0]+1)
	for b, count := range column.Wide[:bins] {
		evidence.Delays.EdgesMS = append(evidence.Delays.EdgesMS, float64(cut.Edges[b])/1e6)
		evidence.Delays.Counts = append(evidence.Delays.Counts, int64(count))
		evidence.Delays.Expected = append(evidence.Delays.Expected, float64(n)/float64(bins))
	}
	evidence.Lags.EdgesMS = []float64{float64(lags.From) / 1e6}
	for b, count := range column.Wide[bins:] {
		evidence.Lags.EdgesMS = append(evidence.Lags.EdgesMS, evidence.Lags.EdgesMS[b]+1)
		evidence.Lags.Counts = append(evidence.Lags.Counts, int64(count))
	}
	tester := method.NewTester()
	tester.Prepare(cut.Edges)
	finding, _ := tester.Test(column.Wide, math.Inf(-1))
	peak := finding.Peak
	evidence.StretchMS = [2]float64{float64(peak.Lo), float64(peak.Hi)}
	evidence.FlanksMS = [2]float64{float64(peak.Left), float64(peak.Right)}
	evidence.Baseline = float64(peak.Baseline)
	return evidence, true
}

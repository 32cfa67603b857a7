package processor

import (
	"math"
	"slices"
	"sync"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/engine"
	"github.com/spikelink/spikelink/processor/internal/pairfit"
)

// View is the spikes of one update's window. It never changes, costs almost
// nothing to take, and is safe for concurrent use. It answers for every unit,
// on any shard.
type View struct {
	settings Settings
	window   engine.Window
	labels   []string
	span     pairfit.Span
	events   []message.Mark
	volleys  func() []pairfit.Span
	// trains sorts the spikes by unit when they are first asked for.
	trains func() [][]int64
}

func newView(state *engine.Engine, settings Settings, events []message.Mark) *View {
	v := &View{settings: settings, events: events}
	if v.window, v.labels = state.Contents(); len(v.window) > 0 {
		last := v.window[len(v.window)-1].Time
		v.span = pairfit.Span{From: v.window[0].Time[0], To: last[len(last)-1] + 1}
	}
	v.volleys = sync.OnceValue(func() []pairfit.Span { return pairfit.Volleys(v.window) })
	v.trains = sync.OnceValue(func() [][]int64 { return v.window.Trains(len(v.labels), func(uint32) bool { return true }) })
	return v
}

// Train returns a unit's spike times in the window, in nanoseconds. They are read-only.
func (v *View) Train(label string) []int64 {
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
	train := v.Train(label)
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

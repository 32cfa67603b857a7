package processor

import (
	"math"
	"slices"
	"time"

	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/pairfit"
	"github.com/spikelink/spikelink/processor/internal/synaptic"
)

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
	// Fine is the correlogram that the synaptic method fits, less the spikes in
	// volleys. Its Expected is the fitted baseline, and Causal the count that the
	// synapse adds to each bin. Both are zero in bins that the fit leaves out, and
	// absent for a pair that needed no fit, such as a duplicate.
	Fine   Histogram `json:"fine"`
	Causal []float64 `json:"causal,omitempty"`
	// WidthsMS is the span of lags that each bin of Fine counts. Where times lie on
	// a grid, that goes by the grid's points in the bin, and may be zero.
	WidthsMS []float64 `json:"widths_ms"`
}

// fittedPair is a pair that has been scanned and fitted afresh.
type fittedPair struct {
	PairEvidence
	pairfit.Result
	fitter *pairfit.Fitter
}

// Pair reports false for a pair that cannot be scored.
func (v *View) Pair(source, target string) (PairEvidence, bool) {
	pair, ok := v.fit(source, target)
	return pair.PairEvidence, ok
}

func (v *View) fit(source, target string) (pair fittedPair, ok bool) {
	from, to := v.Train(source), v.Train(target)
	if source == target || len(from) < ace.MinSpikes || len(to) == 0 || to[len(to)-1] <= from[0] {
		return pair, false
	}
	method := synaptic.New(v.settings.Bins, v.settings.MaxLag)
	var delayMS float64
	pair.PairEvidence, delayMS = v.scan(method, from, to)
	pair.fitter = &pairfit.Fitter{Trials: pairfit.NewTrials(v.events, v.span.To)}
	pair.Result = method.Fit(pair.fitter, pairfit.NewUnit(from, v.volleys()), pairfit.NewUnit(to, v.volleys()), delayMS)
	pair.Fine = Histogram{EdgesMS: slices.Clone(pair.EdgesMS()), Expected: pair.Result.Baseline}
	for _, count := range pair.Counts {
		pair.Fine.Counts = append(pair.Fine.Counts, int64(count))
	}
	pair.PairEvidence.Causal, pair.WidthsMS = pair.Result.Causal, pair.Widths
	return pair, true
}

// scan counts and tests a pair as the engine does, and also returns the delay that it finds.
func (v *View) scan(method *synaptic.Method, from, to []int64) (evidence PairEvidence, delayMS float64) {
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
	return evidence, finding.DelayMS
}

// Correlogram counts the lags from the source's spikes to the target's, in bins
// that are closed on the left. One is centred on zero, and the last on each side
// is centred within span. Expected is the fitted baseline, held level beyond the
// fit, plus the lags of volleys. It reports false for a pair that cannot be scored.
func (v *View) Correlogram(source, target string, bin, span time.Duration) (Histogram, bool) {
	pair, ok := v.fit(source, target)
	if !ok || bin <= 0 || span < 0 {
		return Histogram{}, false
	}
	side, width := int64(span/bin), int64(bin)
	h := Histogram{Counts: make([]int64, 2*side+1)}
	for i := -side; i <= side+1; i++ {
		h.EdgesMS = append(h.EdgesMS, float64((2*i-1)*width)/2e6)
	}
	// Lags are doubled, so that a bin of an odd number of nanoseconds has whole edges.
	reach, later := (2*side+1)*width, v.Train(target)
	for _, s := range v.Train(source) {
		later = later[kernel.Search(later, s-reach/2):]
		for _, t := range later {
			if t-s > reach/2 || 2*(t-s) == reach {
				break
			}
			h.Counts[(2*(t-s)+reach)/(2*width)]++
		}
	}
	h.Expected = pair.BaselineIn(h.EdgesMS)
	return h, true
}

// Strength is an edge's strength between two times, with its 95% interval.
type Strength struct {
	StartS   float64 `json:"start_s"`
	EndS     float64 `json:"end_s"`
	Strength float64 `json:"strength"`
	Low      float64 `json:"strength_low"`
	High     float64 `json:"strength_high"`
}

// normal95 is the half width of a 95% interval, in standard errors.
const normal95 = 1.959964

// Strengths cuts the window into so many equal stretches, and measures a pair's
// best peak or trough in each where the source fired.
func (v *View) Strengths(source, target string, stretches int) []Strength {
	strengths := []Strength{}
	pair, ok := v.fit(source, target)
	if !ok || pair.Result.Causal == nil || stretches < 1 {
		return strengths
	}
	bounds := v.span.Divide(stretches)
	for i, reading := range pair.Meter.Read(bounds) {
		if reading.Spikes > 0 {
			strengths = append(strengths, strengthOf(pairfit.Span{From: bounds[i], To: bounds[i+1]}, pair.Meter.Strength(reading)))
		}
	}
	return strengths
}

// Package pairfit fits one pair's fine correlogram, to tell a synapse from the
// faults of sorting and from shared activity. docs/method.md has the reasoning.
package pairfit

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// Fitter fits one pair at a time, on one goroutine.
type Fitter struct {
	Trials Trials
	// Window is every unit's spikes.
	Window []snapshot.Block

	solver
	lattice        lattice
	source, target *Unit
	lags           lagList
	// seen and widths are the counts and exposures before any bin is left out.
	seen, widths []float64
	// candidates are the forward kernels whose onset is in range.
	candidates []shape
	gap        gap
	step       float64
}

// Result is what a pair's correlogram shows.
type Result struct {
	// Score is −log10 of the forward kernel's p-value.
	Score float64
	// Excess is the extra target spikes, and ExcessError its standard error.
	DelayMS, Excess, ExcessError float64
	Peak                         partial.Peak
	// Fault is a reason to hold the pair back whatever its score. For a duplicate
	// or a split, Excess is the spikes in question.
	Fault string
	// Prompt says that the kernel begins so soon that shared activity could not turn that fast.
	Prompt bool
	// Sharpness stands in for the scan's score beside synchrony.
	Sharpness float64

	lattice lattice
	// Counts, Widths, Baseline and Causal are by bin. Baseline is all but the kernel.
	Counts, Widths, Baseline, Causal []float64
	// inVolleys is the lags that Counts lacks, as one of their spikes lay in a volley.
	inVolleys []float64
	gap       gap
	veto      string
	model     *model
	// fitError is the standard error of the kernel's height, in spikes. It is generous for
	// a tall peak, and so covers the shapes that two conditions' baselines fail to share.
	fitError float64
	// Meter measures the strength again over any part of the window, until the fitter's next fit.
	Meter Meter
}

// EdgesMS returns the edges of the bins.
func (r Result) EdgesMS() []float64 { return r.lattice.edges }

// Stimulated reports that events shape the pair's lags.
func (r Result) Stimulated() bool {
	const notable = 0.25
	t := r.model.find(locked)
	return t != nil && floats.Norm(t.values, math.Inf(1)) > notable
}

// Weights returns about those that the kernel's test gave to each millisecond of
// lag, from first on. They sum to zero.
func (r Result) Weights() (first int, weights []float64) {
	l, kernel := r.lattice, r.model.find(forward)
	// A baseline that may bend is local.
	const reach = 20
	first = int(math.Round(max(r.DelayMS-reach, l.centres[0])))
	weights = make([]float64, int(math.Round(min(r.DelayMS+reach, l.centres[len(l.centres)-1])))-first+1)
	for i, v := range kernel.values {
		if at := int(math.Round(l.centres[i])) - first; 0 <= at && at < len(weights) {
			weights[at] += v * (l.edges[i+1] - l.edges[i])
		}
	}
	floats.AddConst(-floats.Sum(weights)/float64(len(weights)), weights)
	return first, weights
}

// BaselineIn returns the counts that are expected without the kernel between any
// edges, in milliseconds, with the lags of volleys as they fell. Where nothing was
// fitted, that is the nearest fitted rate, or else the mean.
func (r Result) BaselineIn(edges []float64) []float64 {
	// Rates are for each millisecond, by bin.
	rates := slices.Repeat([]float64{floats.Sum(r.Counts) / floats.Sum(r.Widths)}, len(r.Counts))
	if r.model != nil {
		for i, level := range r.model.baseline {
			if rates[i] = math.Exp(level); r.Baseline[i] > 0 {
				rates[i] = r.Baseline[i] / r.Widths[i]
			}
		}
	}
	for i, width := range r.Widths {
		if width > 0 {
			rates[i] += r.inVolleys[i] / width
		}
	}
	l, expected := r.lattice, make([]float64, len(edges)-1)
	for i := range expected {
		from, to := edges[i], edges[i+1]
		if l.step > 0 {
			// The grid's points in the bin stand for the lags around them.
			step := l.step / millisecond
			from, to = (math.Ceil(from/step-1e-6)-0.5)*step, (math.Ceil(to/step-1e-6)-0.5)*step
		}
		for bin, last := l.at(from), l.at(to); bin <= last; bin++ {
			end := to
			if bin < last {
				end = l.edges[bin+1]
			}
			expected[i], from = expected[i]+rates[bin]*(end-from), end
		}
	}
	return expected
}

const (
	// duplicateShare is the part of the smaller unit from which shared spikes make a
	// pair suspect. A smaller needle is one more term of the model.
	duplicateShare = 0.05
	// rimWidth is left out with a gap, whose edges are not sharp, from certainGap nats up.
	rimWidth, certainGap = 0.4, 12
	// promptOnset covers the conduction and release of a local synapse.
	promptOnset = 2
)

// Fit seeks a synapse that begins by latestMS.
func (f *Fitter) Fit(bins *Bins, source, target *Unit, latestMS float64) Result {
	step, coarse := sharedGrid(source, target)
	f.load(lattice{bins, step}, source, target)
	f.candidates = bins.forward[:sort.Search(len(bins.forward), func(i int) bool { return bins.forward[i].onset > latestMS })]
	r := Result{lattice: f.lattice, Counts: f.seen, Widths: f.widths, inVolleys: f.countInVolleys()}
	if coarse {
		r.Fault = partial.CoarseGrid
		return r
	}
	if lag, spikes := f.needle(); spikes >= duplicateShare*float64(min(len(source.times), len(target.times))) && spikes > 0 {
		r.Fault, r.DelayMS, r.Excess = partial.Duplicate, lag, spikes
		return r
	}
	if lag, spikes := f.continuation(); spikes > 0 {
		r.Fault, r.DelayMS, r.Excess = partial.Split, lag, spikes
		return r
	}
	r.gap = f.findGap(0.4, 4)
	f.leaveOut(r.gap)
	c := f.compare(f.flat())
	if c.with == nil {
		return r
	}
	r.model = c.with
	f.measure(&r, c.with)
	r.Score, r.Prompt = f.score(r, c), c.with.find(forward).shape.onset < promptOnset
	r.Sharpness = f.sharpness(r)
	if r.veto = f.veto(r); r.veto != "" {
		r.Score = 0
	}
	return r
}

func (f *Fitter) load(l lattice, source, target *Unit) {
	f.resize(l.Bins)
	f.lattice, f.step, f.source, f.target = l, l.step, source, target
	f.seen, f.widths = make([]float64, len(l.centres)), make([]float64, len(l.centres))
	f.lags.find(l, source.times, target.times, 0).count(f.seen)
	l.exposures(f.widths)
	// Half a count in all keeps the logarithm of an empty baseline finite.
	floats.AddScaledTo(f.counts, f.seen, 0.5/floats.Sum(f.widths), f.widths)
	copy(f.exposure, f.widths)
}

func (f *Fitter) countInVolleys() []float64 {
	counts := make([]float64, len(f.seen))
	var lags lagList
	lags.find(f.lattice, f.source.inVolleys, f.target.all, 0).count(counts)
	lags.find(f.lattice, f.source.near(f.target.inVolleys, 2*f.reach), f.target.inVolleys, 0).count(counts)
	return counts
}

// leaveOut takes a detector's dead time out of the fit, since it says nothing
// of the cells.
func (f *Fitter) leaveOut(g gap) {
	if f.gap = g; g == (gap{}) {
		return
	}
	// A doubtful gap may be chance, and must not cost the start of a peak.
	rim := 0.0
	if g.evidence > certainGap {
		rim = rimWidth
	}
	for i := f.at(-g.before - rim + 0.01); i <= f.at(g.after+rim-0.01); i++ {
		f.counts[i], f.exposure[i] = 0, 0
	}
}

// flat returns the fitted model with a straight baseline, and what the events predict.
func (f *Fitter) flat() *model {
	rate := floats.Sum(f.counts) / floats.Sum(f.exposure)
	n := len(f.counts)
	m := &model{baseline: slices.Repeat([]float64{math.Log(rate)}, n), rates: slices.Repeat([]float64{rate}, n), expected: make([]float64, n)}
	if len(f.Trials) > 0 {
		m.terms = append(m.terms, f.lockedTerm(rate))
	}
	return f.fit(m)
}

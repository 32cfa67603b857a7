package ace

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/nanos"
)

// Fit models an interval as a refractory period and then an exponential wait.
// Times are in nanoseconds.
type Fit struct{ Mean, SD float64 }

// Wait is the mean of the exponential, 1/λ. A bursting unit has SD > Mean, which
// would make the refractory period negative, so it is modelled as Poisson.
func (f Fit) Wait() float64 { return min(f.SD, f.Mean) }

// Refractory is the refractory period, RP.
func (f Fit) Refractory() float64 { return f.Mean - f.Wait() }

// Quantile returns the delay below which an independent target has the share
// q < 1 of its spikes.
func (f Fit) Quantile(q float64) float64 {
	if q*f.Mean <= f.Refractory() {
		return q * f.Mean
	}
	return f.Refractory() - f.Wait()*math.Log((1-q)*f.Mean/f.Wait())
}

// survival returns the share of an independent target's delays from delay up.
func (f Fit) survival(delay float64) float64 {
	switch {
	case delay <= f.Refractory():
		return 1 - delay/f.Mean
	case f.Wait() == 0:
		return 0
	}
	return f.Wait() / f.Mean * math.Exp((f.Refractory()-delay)/f.Wait())
}

// Cut is a set of bins with equal mass under one fit. It never changes.
type Cut struct {
	Fit Fit
	// Edges are the bins' lower edges, rounded up to whole nanoseconds, which
	// moves no delay to another bin. The last bin is unbounded.
	Edges []int64
}

// NewCut cuts the null of fit into bins.
func NewCut(fit Fit, bins int) Cut {
	edges := make([]int64, bins)
	for b := range edges {
		edge := fit.Quantile(float64(b) / float64(bins))
		// An edge that is a whole number must not be pushed up by rounding error.
		edges[b] = int64(math.Ceil(min(edge*(1-1e-14), 2*nanos.Max)))
	}
	return Cut{Fit: fit, Edges: edges}
}

// Masses fills masses with each bin's share of the null under the present fit,
// and returns how far the quantile of any edge has drifted. Drift is infinite
// once a bin has lost half of its mass, since χ² divides by it.
func (c Cut) Masses(present Fit, masses []float64) (drift float64) {
	nominal := 1 / float64(len(c.Edges))
	if present == c.Fit {
		for b := range masses {
			masses[b] = nominal
		}
		return 0
	}
	beyond := 0.0
	for b := len(c.Edges) - 1; b >= 0; b-- {
		survival := present.survival(float64(c.Edges[b]))
		masses[b], beyond = survival-beyond, survival
		if masses[b] < nominal/2 {
			return math.Inf(1)
		}
		drift = max(drift, math.Abs(1-survival-float64(b)*nominal))
	}
	// Any other fit counts as drift, so that a tolerance of zero is exact.
	return max(drift, math.SmallestNonzeroFloat64)
}

package synaptic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// rhythm is a unit's autocorrelation about its steady rate, for each of its
// spikes: 1 at zero lag, negative while it is refractory, positive in a burst.
// It is symmetric, with zero lag in the middle.
type rhythm []float64

var poissonRhythm = rhythm{1}

// longestRhythm is the lags that a rhythm covers, in milliseconds.
const longestRhythm = 40

// rhythmOf counts a train's rhythm, as the engine does for its own sources.
func rhythmOf(train []int64) rhythm {
	counts := make([]uint32, longestRhythm)
	for i, s := range train {
		counts[0]++
		for _, t := range train[i+1:] {
			lag := (t - s + millisecond/2) / millisecond
			if lag >= longestRhythm {
				break
			}
			if counts[lag]++; lag == 0 {
				counts[0]++
			}
		}
	}
	return newRhythm(counts, int64(len(train)))
}

func newRhythm(counts []uint32, spikes int64) rhythm {
	const tail = 10
	steady := 0.0
	for _, count := range counts[len(counts)-tail:] {
		steady += float64(count) / tail
	}
	r := make(rhythm, 2*len(counts)-1)
	for lag, count := range counts {
		r[r.middle()+lag] = (float64(count) - steady) / float64(spikes)
		r[r.middle()-lag] = r[r.middle()+lag]
	}
	return r
}

func (r rhythm) middle() int { return len(r) / 2 }

// overlap is the sum of products when b's first value lies at a's index shift.
func overlap(a, b []float64, shift int) float64 {
	from, to := max(shift, 0), min(shift+len(b), len(a))
	if from >= to {
		return 0
	}
	return floats.Dot(a[from:to], b[from-shift:to-shift])
}

// filter is the weights that a test gave to the lags from first on, in steps of
// 1 ms: 1 in the stretch, and negative in the flanks, so that they sum to zero.
type filter struct {
	first   int
	weights []float64
}

func (f *filter) set(p partial.Peak) {
	within := func(lag int, from, to float32) float64 {
		return max(min(float64(lag)+0.5, float64(to))-max(float64(lag)-0.5, float64(from)), 0)
	}
	flank := float64(p.Hi-p.Lo) / float64(p.Lo-p.Left+p.Right-p.Hi)
	f.first, f.weights = int(math.Round(float64(p.Left))), f.weights[:0]
	for lag := f.first; float32(lag)-0.5 < p.Right; lag++ {
		f.weights = append(f.weights, within(lag, p.Lo, p.Hi)*(1+flank)-within(lag, p.Left, p.Right)*flank)
	}
}

// response is the filter's output for a rhythm that is centred on a lag.
func (f *filter) response(r rhythm, centre int) float64 {
	return overlap(f.weights, r, centre-f.first-r.middle())
}

// dispersion is the variance of the filter's output for two independent units
// with these rhythms, over what Poisson units would give.
func (f *filter) dispersion(a, b rhythm) float64 {
	// Two bins that are so far apart covary as the rhythms overlap at that distance.
	covariance := func(apart int) float64 { return overlap(a, b, a.middle()-b.middle()+apart) }
	between := 0.0
	for apart := 1; apart < len(f.weights); apart++ {
		between += overlap(f.weights, f.weights, apart) * covariance(apart)
	}
	return covariance(0) + 2*between/floats.Dot(f.weights, f.weights)
}

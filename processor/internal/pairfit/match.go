package pairfit

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// match is the shape that best fits what a model leaves over.
type match struct {
	*shape
	height float64
	// gain is about what it would add to the log likelihood. prior is the weight of
	// all the shapes that fit about as well.
	gain, prior float64
}

// towers reports a peak that is tall beside its baseline, and so clear that the
// details of its shape matter.
func (m match) towers() bool { return m.height > 1 && m.gain > 50 }

// bestMatch compares counts with what is expected of them.
func bestMatch(shapes []shape, counts, expected []float64) match {
	ranked := ranking{top: math.Inf(-1)}
	for i := range shapes {
		s := &shapes[i]
		seen, mean, square := s.sums(counts, expected)
		// The gain is at most twice Pearson's, so most shapes need no logarithm.
		excess := seen - mean
		if square == 0 || excess*excess < (ranked.top-negligible)*square || excess*excess < square && ranked.total > 0 {
			continue
		}
		ranked.add(s, excess/square, roughGain(seen, mean, square))
	}
	// Under this gain, a peak's feet hold too few lags to choose by.
	const exactFrom = 100
	if rough := ranked.winner(); !rough.towers() || rough.gain < exactFrom {
		return rough
	}
	return exactMatch(ranked.best, shapes, counts, expected)
}

// exactMatch ranks the shapes that come near a towering match by their likelihood.
// The rough gain all but ignores a peak's feet, and other terms would be spent on them.
func exactMatch(rough match, shapes []shape, counts, expected []float64) match {
	const near = 0.6
	ranked, top := ranking{top: math.Inf(-1)}, rough.first+floats.MaxIdx(rough.values)
	for i := range shapes {
		s := &shapes[i]
		if top < s.first || top >= s.end() {
			continue
		}
		seen, mean, square := s.sums(counts, expected)
		if seen <= mean || roughGain(seen, mean, square) < near*rough.gain {
			continue
		}
		// One step of expectation and maximisation brings the height close enough.
		y, guess := counts[s.first:][:len(s.values)], (seen-mean)/square
		var height, gain float64
		for j, v := range s.values {
			height += y[j] * guess * v / (1 + guess*v)
		}
		height /= mean
		for j, v := range s.values {
			gain += y[j] * math.Log(1+height*v)
		}
		ranked.add(s, height, gain-height*mean)
	}
	return ranked.winner()
}

// sums returns the counts weighted by a shape, with the mean and variance that are expected of that.
func (s *shape) sums(counts, expected []float64) (seen, mean, square float64) {
	y, mu := counts[s.first:][:len(s.values)], expected[s.first:][:len(s.values)]
	for j, v := range s.values {
		part := v * mu[j]
		seen, mean, square = seen+v*y[j], mean+part, square+v*part
	}
	return seen, mean, square
}

// roughGain takes a weighted sum of Poisson counts for a scaled Poisson count.
func roughGain(seen, mean, square float64) float64 {
	return mean / square * (seen*math.Log(seen/mean+1e-12) - (seen - mean))
}

// A shape that is so many nats behind the best adds nothing to its prior.
const negligible = 12

// ranking keeps the match whose gain and log prior sum to the most, which is top.
// total is the weight of all the matches, in units of that one's.
type ranking struct {
	best       match
	top, total float64
}

func (r *ranking) add(s *shape, height, gain float64) {
	prior, logPrior := s.peakPrior, s.logPeakPrior
	if height < 0 {
		prior, logPrior = s.troughPrior, s.logTroughPrior
	}
	if prior == 0 {
		return
	}
	if weighted := gain + logPrior; weighted > r.top {
		r.total, r.top, r.best = r.total*math.Exp(r.top-weighted)+1, weighted, match{s, height, gain, prior}
	} else if weighted > r.top-negligible {
		r.total += math.Exp(weighted - r.top)
	}
}

func (r *ranking) winner() match {
	best := r.best
	best.prior = min(best.prior*r.total, 1)
	return best
}

// bestRhythm returns the cosine and sine that best fit what a model leaves over.
func bestRhythm(rhythms []wave, residuals, expected []float64) (best [2]match, gain float64) {
	for i := range rhythms {
		w := &rhythms[i]
		cos, sin, v := floats.Dot(w.cos.values, residuals), floats.Dot(w.sin.values, residuals), floats.Dot(w.power, expected)
		if g := (cos*cos + sin*sin) / v / 2; g > gain {
			best, gain = [2]match{{shape: &w.cos, height: cos / v}, {shape: &w.sin, height: sin / v}}, g
		}
	}
	return best, gain
}

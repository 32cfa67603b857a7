package pairfit

import "math"

const (
	// A baseline is never known better than this, or a long recording would make
	// every ripple significant.
	baselineError = 0.02
	// Beside a gap, sorters misplace the spikes that they lost in it. The error is
	// so much larger there, and fades over rimReach. Beside a peak at zero lag it is
	// rimShare of the peak's height, up to the same.
	rimError, rimReach, rimShare = 0.2, 1.5, 0.5
	// echoError is the part of a peak's echo that the autocorrelation fails to predict.
	echoError = 0.3
	// lockedError is the same for what the events predict.
	lockedError = 0.15
	// The fringes of volleys go unseen. They may leave a peak with this share of the
	// lags that left with the volleys, or less if its spread is under fringeSpread ms.
	volleyError, fringeSpread = 0.25, 3
	// leadError is the part of the population's lead that a baseline may lack.
	leadError = 0.5
)

// score turns what the kernel adds to the evidence into −log10 of a p-value.
func (f *Fitter) score(r Result, c contest) float64 {
	kernel := c.with.find(forward)
	gain := c.with.evidence + heightCost + kernel.search
	// A rival that is free to copy the kernel's shape leaves it no gain, and a
	// model that has no freedom leaves it too much. This is their geometric mean.
	plain := max(gain-c.removed, 0)
	if r.gap != (gap{}) {
		// A gap hides what tells a hill from two peaks, so the rival is believed.
		plain = min(plain, max(gain-c.rival, 0))
	}
	chi2 := 2 * math.Sqrt(plain*min(max(gain-c.rival, 0), plain)) / f.dispersion(c.with)
	if c.with.find(locked) != nil {
		// The predictor is made of counts too.
		chi2 /= 1 + 1.0/trialShifts
	}

	var mean, square, inVolleys float64
	for i, v := range kernel.shape.values {
		mu := r.Baseline[kernel.shape.first+i]
		mean, square, inVolleys = mean+v*mu, square+v*v*mu, inVolleys+v*r.inVolleys[kernel.shape.first+i]
	}
	relative, uncertainty := kernel.height*square/mean, f.uncertainty(r, c.with)
	if kernel.height > 0 {
		uncertainty += volleyError*min(float64(r.Peak.Spread)/fringeSpread, 1)*inVolleys/mean + leadError*max(c.lead-fullLead, 0)
	}
	chi2 /= 1 + chi2*uncertainty*uncertainty/(relative*relative+1e-12)

	// A bound on the normal tail that is never below it, nor 6% above.
	z := math.Sqrt(chi2)
	odds := chi2/2 + math.Log((z+math.Sqrt(chi2+8/math.Pi))*math.Sqrt(math.Pi/8)) - kernel.search
	return (max(odds, 0) + math.Log1p(math.Exp(-math.Abs(odds)))) / math.Ln10
}

// uncertainty is the relative error of the baseline under the kernel that no number
// of spikes removes. No term has quite the shape of what it stands for, so each
// leaves an error beside it.
func (f *Fitter) uncertainty(r Result, m *model) float64 {
	// A slow peak is told from a rim by its first millisecond alone.
	lag := r.DelayMS
	if kernel := m.find(forward); kernel.height > 0 {
		lag = min(lag, kernel.shape.onset+1)
	}
	fade := func(from float64) float64 { return math.Exp(min(from-lag, 0) / rimReach) }
	var rim, echoes float64
	if r.gap != (gap{}) {
		rim = rimError * fade(r.gap.after)
	}
	for _, t := range m.terms {
		if t.kind != central && t.kind != backward {
			continue
		}
		if t.shape.onset < rimReach {
			rim = max(rim, min(math.Abs(t.height)*rimShare, rimError)*fade(earliest))
		}
		if t.height > 0 {
			var spikes float64
			for i, v := range t.shape.values {
				spikes += m.expected[t.shape.first+i] * t.height * v / (1 + t.height*v)
			}
			echoes += echoError * spikes / float64(len(f.source.times))
		}
	}
	var responses float64
	if t := m.find(locked); t != nil {
		v := math.Abs(t.values[f.at(r.DelayMS)])
		responses = lockedError * v / (1 + v)
	}
	return baselineError + rim + echoes + responses
}

// dispersion is how much more the counts scatter about the model than Poisson
// counts would, beyond chance. The worst bins are spared, as they lie in a peak.
func (f *Fitter) dispersion(m *model) float64 {
	const worst = 12
	var sum, bins float64
	for i, mu := range m.expected {
		if mu > 0 {
			sum, bins = sum+min(2*surprise(f.counts[i], mu), worst), bins+1
		}
	}
	return max(sum/bins-1.5*math.Sqrt(2/bins), 1)
}

// Package synaptic finds sharp, causal peaks and troughs in a pair's lag counts,
// and ranks down those that other connections explain. docs/method.md has the
// reasoning.
package synaptic

import (
	"math"
	"time"

	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/method"
)

const millisecond = int64(time.Millisecond)

// widths are those of the stretches that are tested, in bins.
var widths = [...]int{1, 2, 3, 4, 6}

// A stretch's flanks are three rings around it, which end so many bins away.
const innerRing, middleRing, outerRing = 2, 4, 11

// farShare is the part of the prior that goes to delays beyond the longest lag.
const farShare = 0.1

// Method is the lag bins and the stretches of them that are tested. It never changes.
type Method struct {
	lags                method.Lags
	delayBins, maxLagMS int
	stretches           []stretch
}

// stretch is the lag bins from lo up to hi.
type stretch struct {
	lo, hi int
	// Its prior weight, as a peak and as a trough.
	peakPrior, troughPrior float64
}

// zeroLag is the bin of simultaneous spikes.
const zeroLag = outerRing - 1

// New returns the method that tests delays up to maxLag.
func New(delayBins int, maxLag time.Duration) *Method {
	m := &Method{lags: method.Lags{FirstLagMS: -zeroLag}, delayBins: delayBins, maxLagMS: int(maxLag.Round(time.Millisecond) / time.Millisecond)}
	var peaks, troughs float64
	for lag := 1; lag <= m.maxLagMS; lag++ {
		for _, width := range widths {
			if lag+(width-1)/2 > m.maxLagMS {
				break
			}
			// Short delays are likelier, and inhibition is both prompt and long.
			late := float64(lag) / float64(m.maxLagMS)
			s := stretch{zeroLag + lag, zeroLag + lag + width, 1 / (1 + 9*late*late), math.Sqrt(float64(width)) / (1 + 64*late*late)}
			peaks, troughs = peaks+s.peakPrior, troughs+s.troughPrior
			m.stretches, m.lags.Bins = append(m.stretches, s), max(m.lags.Bins, s.hi+outerRing)
		}
	}
	for i := range m.stretches {
		s := &m.stretches[i]
		s.peakPrior *= (1 - farShare) / peaks
		s.troughPrior *= (1 - farShare) / troughs
	}

	m.lags.From = int64(m.lags.FirstLagMS)*millisecond - millisecond/2
	m.lags.To = m.lags.From + int64(m.lags.Bins)*millisecond
	edges := make([]int64, m.lags.Bins)
	for b := range edges {
		edges[b] = int64(b) * millisecond
	}
	m.lags.Table = kernel.NewTable(edges)
	return m
}

// Lags implements method.Method.
func (m *Method) Lags() method.Lags { return m.lags }

// P implements method.Method.
func (*Method) P(score float64) float64 { return math.Pow(10, -score) }

// Threshold implements method.Method.
func (*Method) Threshold(p float64) float64 { return -math.Log10(p) }

// Release is halfway down to the score of an unconnected pair.
func (*Method) Release(threshold float64) float64 { return threshold / 2 }

// Floor is also the score that nominates a pair. It lets about a hundred through
// by chance, at most.
func (m *Method) Floor(threshold float64, pairs int) float64 {
	return min(m.Release(threshold), max(explainerScore, math.Log10(float64(pairs)/100)))
}

// PairBytes is zero, as few pairs are findings.
func (*Method) PairBytes() int64 { return 0 }

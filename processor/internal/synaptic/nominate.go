package synaptic

import (
	"math"

	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// The scan's stretches are narrow and after zero lag. Two more shapes deserve a
// fit, though the scan does not score them.

// slowOnsets are the first lags, in ms, of an effect that lasts slowWidth bins.
var slowOnsets = [...]int{1, 3}

const slowWidth = 10

// needleDeviate is how far a bin at zero lag must stand above its flanks for the
// pair to be checked for shared spikes.
const needleDeviate = 6

// needleNomination is above any floor, and below a strong edge.
const needleNomination = 10

// nomineeContrasts are those that every pair with a slow effect or a needle passes.
func (m *Method) nomineeContrasts(deviate float64) (contrasts []kernel.Contrast) {
	first, end := m.delayBins, m.delayBins+m.lags.Bins
	for _, onset := range m.slowOnsets() {
		contrasts = append(contrasts, contrast(first, first+zeroLag+onset, first+zeroLag+onset+slowWidth, end, deviate))
	}
	for bin := zeroLag - 1; bin <= zeroLag+1; bin++ {
		contrasts = append(contrasts, contrast(first, first+bin, first+bin+1, first+2*zeroLag+1, needleDeviate))
	}
	return contrasts
}

func (m *Method) slowOnsets() []int {
	if zeroLag+slowOnsets[len(slowOnsets)-1]+slowWidth+middleRing > m.lags.Bins {
		return nil
	}
	return slowOnsets[:]
}

// slowScore is about the score of an effect that starts at once and fades slowly.
func (t *Tester) slowScore() (score float64) {
	for _, onset := range t.slowOnsets() {
		lo, hi := zeroLag+onset, zeroLag+onset+slowWidth
		x, before, after := t.lags.between(lo, hi), t.lags.between(0, lo), t.lags.between(hi, len(t.lags)-1)
		z := roughDeviate(x, before.plus(after))
		sign := math.Copysign(1, z)
		// A slope differs from each flank in another direction, and a hill has no onset.
		z = min(sign*z, sign*roughDeviate(x, before)+1, 2*sign*roughDeviate(x, after)+2, 2*sign*roughDeviate(t.lags.between(lo, lo+middleRing), t.lags.between(lo-middleRing, lo))+1)
		if z > 0 {
			score = max(score, z*z/2/math.Ln10)
		}
	}
	return score
}

// hasNeedle reports a bin near zero lag that stands far above all those around it.
func (t *Tester) hasNeedle() bool {
	for bin := zeroLag - 1; bin <= zeroLag+1; bin++ {
		x, around := t.lags.between(bin, bin+1), t.lags.between(0, bin).plus(t.lags.between(bin+1, 2*zeroLag+1))
		beside := max(t.lags.between(bin-2, bin-1).count, t.lags.between(bin+2, bin+3).count)
		if roughDeviate(x, around) > needleDeviate && beside-around.rate() < (x.count-around.rate())/2 {
			return true
		}
	}
	return false
}

package synaptic

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

func TestOneStretchScoresItsOwnTail(t *testing.T) {
	for _, z := range []float64{3, 5, 10, 25} {
		var e evidence
		e.add(z, 1)
		assert.InDelta(t, -math.Log10(math.Erfc(z/math.Sqrt2)), e.score(), 0.03)
	}
}

func TestEvidenceNeverOverflows(t *testing.T) {
	var e evidence
	assert.Zero(t, e.score())
	assert.True(t, e.add(2, 0.5))
	assert.True(t, e.add(1000, 0.25))
	assert.False(t, e.add(3, 0.25))
	assert.InEpsilon(t, 1000*1000/2/math.Ln10, e.score(), 1e-3)
}

func TestTheKernelsContrastIsTheRoughDeviate(t *testing.T) {
	random, screener := rand.New(rand.NewPCG(1, 1)), kernel.Screener{}
	for range 1000 {
		column := make([]uint32, 12)
		for b := range column {
			column[b] = 1 + random.Uint32N(30)
		}
		s, hi := sums{}.of(column), 4+random.IntN(6)
		z := math.Abs(roughDeviate(s.between(3, hi), s.between(0, 3).plus(s.between(hi, 12))))
		if z > 0.1 {
			assert.True(t, screener.Passes(column, []kernel.Contrast{contrast(0, 3, hi, 12, z*0.99)}))
			assert.False(t, screener.Passes(column, []kernel.Contrast{contrast(0, 3, hi, 12, z*1.01)}))
		}
	}
}

func TestShapes(t *testing.T) {
	strongest := func(count func(lag float64) float64) (z float64) {
		column := make([]uint32, 50)
		for b := range column {
			column[b] = uint32(count(float64(b - zeroLag)))
		}
		for _, s := range New(0, 25e6).stretches {
			lags := sums{}.of(column)
			z = max(z, math.Abs(lags.test(s.lo, s.hi, lags.onset(s.lo, s.hi), 0)))
		}
		return z
	}
	when := func(condition bool, count float64) float64 {
		if condition {
			return 300 + count
		}
		return 300
	}
	assert.Greater(t, strongest(func(lag float64) float64 { return when(lag >= 2, 300*math.Exp((2-lag)/2)) }), 8.0, "a synapse")
	for name, count := range map[string]func(float64) float64{
		"a slope":                  func(lag float64) float64 { return 300 + 20*lag },
		"a step":                   func(lag float64) float64 { return when(lag >= 5, 300) },
		"a broad hill":             func(lag float64) float64 { return 300 + 900*math.Exp(-lag*lag/200) },
		"cross-talk":               func(lag float64) float64 { return when(lag == 0, 3000) },
		"one electrode's deadtime": func(lag float64) float64 { return when(math.Abs(lag) <= 1, -300) },
		"the opposite synapse":     func(lag float64) float64 { return when(-3 <= lag && lag <= -1, 900) },
	} {
		assert.Less(t, strongest(count), 3.0, name)
	}
}

func TestPoissonUnitsHaveNoExtraDispersion(t *testing.T) {
	var f filter
	f.set(partial.Peak{Left: -2.2, Lo: 1.5, Hi: 3.5, Right: 9})
	assert.InDelta(t, 1, f.dispersion(poissonRhythm, rhythm{0, 0, 1, 0, 0}), 1e-9)
	assert.Greater(t, f.dispersion(rhythm{0.5, 1, 0.5}, rhythm{0.5, 1, 0.5}), 2.0)
}

func TestSkippingNegligibleStretchesChangesNoScore(t *testing.T) {
	random, tester := rand.New(rand.NewPCG(2, 2)), New(0, 25e6).NewTester()
	for range 500 {
		column, baseline := make([]uint32, tester.Lags().Bins), 1+random.IntN(300)
		for b := range column {
			column[b] = uint32(baseline + random.IntN(1+int(3*math.Sqrt(float64(baseline)))))
		}
		for range random.IntN(4) {
			column[random.IntN(len(column))] = uint32(random.IntN(6 * baseline))
		}
		tester.lags = sums{}.of(column)
		var want evidence
		for _, s := range tester.stretches {
			if z := tester.lags.test(s.lo, s.hi, tester.lags.onset(s.lo, s.hi), 0); z > 0 {
				want.add(z, s.peakPrior)
			} else if z < 0 {
				want.add(-z, s.troughPrior)
			}
		}
		_, got := tester.testLags()
		assert.InDelta(t, want.score(), got.score(), 1e-5)
	}
}

package accuracy

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestFalseEdgesStayWithinAlpha(t *testing.T) {
	const units = 40
	kinds := []struct {
		name  string
		train func(g generator) []int64
	}{
		{"sparse Poisson", func(g generator) []int64 { return g.poisson(0.5+2*g.Float64(), 120) }},
		{"Poisson", func(g generator) []int64 { return g.poisson(2+28*g.Float64(), 60) }},
		{"loose bursts", func(g generator) []int64 {
			return g.bursts(2+8*g.Float64(), 120, func() int64 { return 2*ms + int64(g.ExpFloat64()*4e6) })
		}},
		{"regular bursts", func(g generator) []int64 {
			return g.bursts(2+8*g.Float64(), 120, func() int64 { return 4*ms + g.Int64N(ms) })
		}},
		{"tight bursts", func(g generator) []int64 {
			return g.bursts(2+8*g.Float64(), 120, func() int64 { return ms + int64(g.ExpFloat64()*1e6) })
		}},
	}
	// A large alpha, so that a few dozen recordings can show it broken.
	settings, recordings := defaults(), seeds(10, 300)
	settings.Alpha = 0.1
	chance := distuv.Binomial{N: float64(recordings), P: settings.Alpha}
	for _, kind := range kinds {
		for _, gridHz := range []float64{1000, 30000} {
			withFalseEdge, atDefault := 0, 0
			for seed := range recordings {
				g, trains := seeded(seed+int(gridHz)), make([][]int64, units)
				for unit := range trains {
					trains[unit] = kind.train(g)
					for i, t := range trains[unit] {
						trains[unit][i] = int64(math.Round(math.Round(float64(t)/1e9*gridHz) / gridHz * 1e9))
					}
				}
				if pairs := analyze(t, batchOf(trains...), settings, false); len(pairs) > 0 {
					withFalseEdge++
					if pairs[0].Score >= math.Log10(units*(units-1)/defaults().Alpha) {
						atDefault++
					}
				}
			}
			t.Logf("%s at %g Hz: of %d recordings, %d have a false edge at alpha 0.1, and %d at 0.01", kind.name, gridHz, recordings, withFalseEdge, atDefault)
			assert.Less(t, chance.CDF(float64(withFalseEdge-1)), 0.99, "%s at %g Hz", kind.name, gridHz)
		}
	}
}

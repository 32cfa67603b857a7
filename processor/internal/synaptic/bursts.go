package synaptic

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// bursts is a pair's two rhythms. When both units burst, one chance meeting puts
// many lags in the same few bins, and chance peaks are larger.
type bursts struct{ source, target rhythm }

// inflation is by how much that raises the score of a test with these weights.
func (b bursts) inflation(f filter) float64 {
	// Bursts differ in length, so the tail grows faster than the variance does.
	const tail = 1.5
	return 1 + tail*max(f.dispersion(b.source, b.target)-1, 0)
}

// ofStretch is the worst inflation over the flanks that the scan could have chosen,
// since a chance pattern would have swayed its choice.
func (b bursts) ofStretch(lo, hi float32) (worst float64) {
	var f filter
	for _, reach := range [...]float32{innerRing, outerRing} {
		f.set(partial.Peak{Left: lo - reach, Lo: lo, Hi: hi, Right: hi + reach})
		worst = max(worst, b.inflation(f))
	}
	return worst
}

// deflate takes an inflation out of a score, which is about z²/2 less the cost of
// the search, in decades.
func deflate(score, inflation float64) float64 {
	const search = 1
	return math.Min(score, max((score+search)/inflation-search, chanceScore))
}

// discountUnfitted deflates the scores that Confirm has not.
func (n *network) discountUnfitted() {
	for i := range n.update.Findings {
		if f := &n.update.Findings[i]; f.ExcessError == 0 && f.Score > chanceScore {
			f.Score = deflate(f.Score, bursts{n.rhythms[f.Source], n.rhythms[f.Target]}.ofStretch(f.Peak.Lo, f.Peak.Hi))
		}
	}
}

package synaptic

import (
	"iter"
	"math"
	"math/bits"

	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// A pair scores below a gate's limit unless some stretch is that gate's deviate
// from plain, fixed flanks. Vector code can check that, so few pairs need the
// full test, and skipping the rest changes no result.
type gate struct {
	deviate, limit float64
	// contrasts has those of the lag bins, then those of the source's delay bins.
	contrasts    []kernel.Contrast
	lagContrasts int
}

// gates are in ascending order. The higher ones serve rigs whose threshold is higher.
func (m *Method) gates(delayBins int) []gate {
	gates := []gate{{deviate: 3.8, limit: 2.5}, {deviate: 4, limit: 2.9}, {deviate: 4.3, limit: 3.5}}
	for i := range gates {
		g := &gates[i]
		for _, s := range m.stretches {
			narrow, wide := [2]int{max(s.lo-middleRing, zeroLag), s.hi + middleRing}, [2]int{s.lo - outerRing, s.hi + outerRing}
			for _, around := range [...][2]int{narrow, wide} {
				g.contrasts = append(g.contrasts, contrast(delayBins+around[0], delayBins+s.lo, delayBins+s.hi, delayBins+around[1], g.deviate))
			}
		}
		g.contrasts = append(g.contrasts, m.nomineeContrasts(g.deviate)...)
		g.lagContrasts = len(g.contrasts)
	}
	return gates
}

// prepareGates replaces the last source's contrasts with this one's.
func (t *Tester) prepareGates() {
	for i := range t.gates {
		g := &t.gates[i]
		g.contrasts = g.contrasts[:g.lagContrasts]
		for _, f := range t.far {
			// The far test has less prior weight and one flank, so it needs more to score as much.
			g.contrasts = append(g.contrasts, contrast(f.left, f.lo, f.hi, f.right, g.deviate+1))
		}
	}
}

// Screen yields the targets that may score floor or more, in order.
func (t *Tester) Screen(counts kernel.Counts, floor float64) iter.Seq[int] {
	var contrasts []kernel.Contrast
	for _, g := range t.gates {
		if floor >= g.limit {
			contrasts = g.contrasts
		}
	}
	return func(yield func(int) bool) {
		for first := 0; first < counts.Stride; first += kernel.ScreenLanes {
			passed := uint64(math.MaxUint64) >> max(first+kernel.ScreenLanes-counts.Stride, 0)
			if contrasts != nil {
				passed = t.screener.Screen(counts, first, len(t.edges)+t.Method.lags.Bins, contrasts)
			}
			for ; passed != 0; passed &= passed - 1 {
				if !yield(first + bits.TrailingZeros64(passed)) {
					return
				}
			}
		}
	}
}

// gated holds a score below the lowest gate that the pair fails. Scores keep their order.
func (t *Tester) gated(score float64, column []uint32) float64 {
	for _, g := range t.gates {
		if score > g.limit-room && !t.screener.Passes(column, g.contrasts) {
			return below(score, g.limit)
		}
	}
	return score
}

// room is the range under a limit that higher scores are squeezed into.
const room = 0.5

// below holds a score under a limit. Scores keep their order.
func below(score, limit float64) float64 {
	if over := score - (limit - room); over > 0 {
		return max(limit-room*room/(room+over), 0)
	}
	return score
}

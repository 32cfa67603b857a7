package synaptic

import (
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/method"
)

// Tester tests one source's pairs at a time.
type Tester struct {
	*Method
	// edges are those of the source's delay bins, which precede its lag bins.
	edges        []int64
	far          []farStretch
	gates        []gate
	screener     kernel.Screener
	delays, lags sums
	onsets       []float64
}

// NewTester returns a tester for one goroutine.
func (m *Method) NewTester() *Tester {
	return &Tester{Method: m, gates: m.gates(m.delayBins), onsets: make([]float64, len(m.stretches))}
}

// NewScorer implements method.Method.
func (m *Method) NewScorer() func(method.Row) method.Report {
	t, column := m.NewTester(), make([]uint32, m.delayBins+m.lags.Bins)
	delays, lags := column[:m.delayBins], column[m.delayBins:]
	return func(row method.Row) (found method.Report) {
		t.Prepare(row.Cut.Edges)
		for target := range t.Screen(row.Counts, row.Floor) {
			if target == row.Source || target >= len(row.Rank) || row.Rank[target] < 0 {
				continue
			}
			row.Counts.Column(target, column)
			finding, ok := t.Test(column, row.Floor)
			if !ok {
				continue
			}
			if row.Complete != nil {
				row.Complete(target, delays)
			}
			if finding.N, finding.Chi2 = ace.Test(delays, row.Masses); finding.N > 0 {
				finding.Source, finding.Target = row.Rank[row.Source], row.Rank[target]
				found.Findings = append(found.Findings, finding)
			}
		}
		row.Counts.Column(row.Source, column)
		found.Rhythm = slices.Clone(lags[zeroLag:min(zeroLag+longestRhythm, len(lags))])
		return found
	}
}

// Prepare turns to a source with these delay bins.
func (t *Tester) Prepare(edges []int64) {
	t.edges, t.far = edges, t.farStretches(t.far[:0], edges)
	t.prepareGates()
}

// Test scores one pair from its delay bins, followed by its lag bins. It reports
// false, with no finding, for a pair that is not nominated at floor.
func (t *Tester) Test(column []uint32, floor float64) (partial.Finding, bool) {
	t.delays, t.lags = t.delays.of(column[:len(t.edges)]), t.lags.of(column[len(t.edges):])
	near, total := t.testLags()
	nearExponent, far := total.exponent, -1
	for i := range t.far {
		if z := t.far[i].test(t.delays, total.negligible()); z > 0 && total.add(z, farShare/float64(len(t.far))) {
			far = i
		}
	}
	score := total.score()
	slow := t.slowScore()
	nomination := max(score, slow)
	if nomination >= floor {
		nomination = t.gated(nomination, column)
	}
	score, slow = min(score, nomination), min(slow, nomination)
	if t.hasNeedle() {
		nomination = max(nomination, needleNomination)
	}
	if nomination < floor {
		return partial.Finding{}, false
	}
	// The lag bins are the finer, so they describe any peak that they also show.
	var finding partial.Finding
	if far >= 0 && nearExponent < total.exponent/2 {
		finding = t.far[far].describe(t.delays, t.edges)
	} else {
		finding = t.lags.describe(near.lo, near.hi)
	}
	finding.Score, finding.SlowScore, finding.Nomination = score, slow, max(nomination, math.SmallestNonzeroFloat64)
	return finding, true
}

// testLags sums the evidence of the lag bins, and returns the stretch with the most.
// It begins at the steepest rise, as a strong peak makes most others negligible.
func (t *Tester) testLags() (best stretch, total evidence) {
	steepest := 0
	for i, s := range t.stretches {
		if s.hi-s.lo > innerRing {
			// It begins with the same bins as the narrower stretch before it.
			t.onsets[i] = t.onsets[i-1]
		} else if t.onsets[i] = t.lags.onset(s.lo, s.hi); t.onsets[i] > t.onsets[steepest] {
			steepest = i
		}
	}
	best = t.stretches[0]
	for turn := range t.stretches {
		i := (steepest + turn) % len(t.stretches)
		s := &t.stretches[i]
		z, prior := t.lags.test(s.lo, s.hi, t.onsets[i], total.negligible()), s.peakPrior
		if z < 0 {
			z, prior = -z, s.troughPrior
		}
		if z > 0 && total.add(z, prior) {
			best = *s
		}
	}
	return best, total
}

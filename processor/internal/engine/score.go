package engine

import (
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/synaptic"
)

// report is what one source adds to an outcome.
type report struct {
	findings []partial.Finding
	rhythm   []uint32
}

// scorer is the scratch space for scoring a row.
type scorer struct {
	column                 []uint32
	weights, sums, squares []float64
	tester                 *synaptic.Tester
}

func (w *worker) score(s *source, m *move, number int) report {
	w.column = resize(w.column, w.rowBins())
	var found report
	if w.Synaptic == nil {
		found.findings = w.scoreACE(s, m, number)
	} else {
		found.findings = w.scoreSynaptic(s, m, number)
		s.counts.Column(number, w.column)
		found.rhythm = w.Synaptic.Rhythm(w.column[w.Bins:])
	}
	slices.SortFunc(found.findings, func(a, b partial.Finding) int { return int(a.Target - b.Target) })
	return found
}

func (w *worker) scoreACE(s *source, m *move, number int) (findings []partial.Finding) {
	w.weights = w.weights[:0]
	for _, mass := range w.masses {
		w.weights = append(w.weights, 1/mass)
	}
	w.sums, w.squares = resize(w.sums, s.counts.Stride), resize(w.squares, s.counts.Stride)
	kernel.Squares(s.counts, w.weights, w.sums, w.squares)
	for target, rank := range m.rank {
		n := w.sums[target]
		if target == number || n == 0 {
			continue
		}
		if chi2 := ace.ChiSquare(n, w.squares[target]); chi2 >= m.floor {
			s.counts.Column(target, w.column)
			departure := s.cut.Departure(w.column, w.masses, int64(n))
			findings = append(findings, partial.Finding{
				Source: m.rank[number], Target: rank, Score: chi2, Chi2: chi2, N: int64(n),
				DelayMS: departure.Delay / 1e6, Excess: departure.Excess,
			})
		}
	}
	return findings
}

func (w *worker) scoreSynaptic(s *source, m *move, number int) (findings []partial.Finding) {
	if w.tester == nil {
		w.tester = w.Synaptic.NewTester(w.Bins)
	}
	w.tester.Prepare(s.cut.Edges)
	for target := range w.tester.Screen(s.counts, m.floor) {
		if target == number || target >= len(m.rank) || m.rank[target] < 0 {
			continue
		}
		s.counts.Column(target, w.column)
		finding, ok := w.tester.Test(w.column, m.floor)
		if !ok {
			continue
		}
		if finding.N, finding.Chi2 = ace.Test(w.column[:w.Bins], w.masses); finding.N > 0 {
			finding.Source, finding.Target = m.rank[number], m.rank[target]
			findings = append(findings, finding)
		}
	}
	return findings
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

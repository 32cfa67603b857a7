// Package dependence is the ace method: the paper's χ² as the score.
package dependence

import (
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/kernel"
	"github.com/spikelink/spikelink/processor/internal/method"
)

// New returns the method for histograms of so many bins.
func New(bins int) method.Method { return chiSquare{bins} }

type chiSquare struct{ bins int }

func (chiSquare) Lags() method.Lags { return method.Lags{} }

func (m chiSquare) Scanned([]int64) (lo, hi int) { return 0, m.bins }

func (m chiSquare) P(score float64) float64 { return ace.P(score, m.bins) }

func (m chiSquare) Threshold(p float64) float64 { return ace.Critical(p, m.bins) }

// Release is halfway down to the score of an unconnected pair.
func (m chiSquare) Release(threshold float64) float64 {
	return min(threshold, (threshold+float64(m.bins-1))/2)
}

func (m chiSquare) Floor(threshold float64, _ int) float64 { return m.Release(threshold) }

// Confirm keeps the paper's values.
func (chiSquare) Confirm(w method.Window, update *partial.Update) {
	if warning := w.GridWarning(); warning != "" {
		update.Header.Warnings = append(update.Header.Warnings, warning)
	}
}

// PairBytes allows for every pair to be a finding, in several lists.
func (chiSquare) PairBytes() int64 { return 256 }

func (m chiSquare) NewScorer() func(method.Row) method.Report {
	column, weights := make([]uint32, m.bins), make([]float64, m.bins)
	var sums, squares []float64
	return func(row method.Row) (found method.Report) {
		for b, mass := range row.Masses {
			weights[b] = 1 / mass
		}
		sums, squares = slices.Grow(sums[:0], row.Counts.Stride)[:row.Counts.Stride], slices.Grow(squares[:0], row.Counts.Stride)[:row.Counts.Stride]
		kernel.Squares(row.Counts, weights, sums, squares)
		for target, rank := range row.Rank {
			n := sums[target]
			if target == row.Source || n == 0 {
				continue
			}
			if chi2 := ace.ChiSquare(n, squares[target]); chi2 >= row.Floor {
				row.Counts.Column(target, column)
				departure := row.Cut.Departure(column, row.Masses, int64(n))
				found.Findings = append(found.Findings, partial.Finding{
					Source: row.Rank[row.Source], Target: rank, Score: chi2, Chi2: chi2, N: int64(n),
					DelayMS: departure.Delay / 1e6, Excess: departure.Excess, ExcessError: departure.Error,
				})
			}
		}
		return found
	}
}

const warning = "most pairs are connected: the ace method finds any dependence, and units that " +
	"burst or share slow activity are all dependent; use the synaptic method to find synapses"

func (m chiSquare) Judge(update *partial.Update) method.Judgement {
	// Only pairs with enough delays could have been connected.
	minDelays, testable := int64(ace.MinExpected*m.bins), 0
	for _, unit := range update.Units {
		if unit.Spikes >= minDelays {
			testable++
		}
	}
	pairs := method.Pairs(update.Units) * testable / max(len(update.Units), 1)
	return method.Judgement{MinDelays: minDelays, Warning: warning, Plausible: max(pairs/2, 5)}
}

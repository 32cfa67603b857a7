package web

import (
	"io"

	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web/internal/page"
)

// ComparisonReport draws how synapses differ between conditions, as one HTML file.
type ComparisonReport struct {
	Title, Version string
	Rows           []processor.Comparison
	// Views hold each label's spikes.
	Views map[string]*processor.View
	// Settings, Methods and Inputs are as in a Report.
	Settings [][2]string
	Methods  string
	Inputs   []table.Input
	Warnings []string
}

// comparedSide is a pair under one label.
type comparedSide struct {
	Label string `json:"label"`
	processor.Strength
	SourceSpikes int            `json:"source_spikes"`
	Fit          map[string]any `json:"fit,omitempty"`
}

// Write writes the file. Every change has its correlograms, and so do the first of the other rows.
func (r ComparisonReport) Write(w io.Writer) error {
	rows := []map[string]any{}
	for i, row := range r.Rows {
		sides := [2]comparedSide{{Label: row.Before, Strength: row.Strengths[0]}, {Label: row.After, Strength: row.Strengths[1]}}
		for k := range sides {
			side := &sides[k]
			if view := r.Views[side.Label]; view != nil && (row.Changed || i < mostReportedPairs/2) {
				if evidence, ok := view.Pair(row.Source, row.Target); ok {
					shorten(evidence.Fine.EdgesMS, evidence.Fine.Expected, evidence.Causal, evidence.WidthsMS)
					side.SourceSpikes = len(view.Train(row.Source))
					side.Fit = map[string]any{"fine": evidence.Fine, "widths_ms": evidence.WidthsMS, "causal": append([]float64{}, evidence.Causal...)}
				}
			}
		}
		rows = append(rows, map[string]any{
			"source": row.Source, "target": row.Target, "sides": sides,
			"difference": row.Difference, "low": row.Low, "high": row.High, "p": row.P, "changed": row.Changed,
		})
	}
	return page.WriteComparison(w, r.Title, map[string]any{
		"title": r.Title, "version": r.Version, "settings": append([][2]string{}, r.Settings...), "inputs": append([]table.Input{}, r.Inputs...),
		"methods": r.Methods, "warnings": append([]string{}, r.Warnings...), "rows": rows,
	})
}

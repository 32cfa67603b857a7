package web

import (
	"errors"
	"io"
	"strconv"

	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web/internal/page"
)

// mostReportedPairs bounds a report's histograms, which take about 5 kB a pair.
const mostReportedPairs = 5000

// Report is the page as one HTML file that needs no server and no network.
type Report struct {
	Title, Version string
	// Settings are names and values, in the order shown.
	Settings [][2]string
	// Updates are oldest first. There must be one.
	Updates []message.Update
	// Views hold the spikes of the last update: one for each group of units that
	// was analysed apart.
	Views []*processor.View

	// Wells has, for a plate, a list for each update. The last is parallel to Views.
	Wells [][]table.Well
	// Methods is a paragraph on how the results were found.
	Methods string
	// Inputs are the files that were read.
	Inputs []table.Input
	// Units says where the units lie.
	Units unitinfo.Table
	// Timeline spans the recording. Only its StartS, EndS, Events and Epochs are read.
	Timeline message.Update
	// Epochs, if there are any, are shown in place of this report's own results.
	// Each gives its label as its Title, and its Updates, Views, Wells and Methods.
	Epochs []Report
}

type reportedUnit struct {
	processor.UnitEvidence
	page.Place
}

type reportedPair struct {
	message.Link
	page.Pair
}

// Write writes the file.
func (r Report) Write(w io.Writer) error {
	epochs := r.Epochs
	if len(epochs) == 0 {
		epochs = []Report{{Updates: r.Updates, Views: r.Views, Wells: r.Wells, Methods: r.Methods}}
	}
	var results []map[string]any
	for _, epoch := range epochs {
		if len(epoch.Updates) == 0 {
			return errors.New("a report needs an update")
		}
		units, pairs := epoch.evidence(r.Units)
		results = append(results, map[string]any{
			"epoch": epoch.Title, "methods": epoch.Methods, "updates": epoch.Updates, "units": units, "pairs": pairs,
			"wells": append([][]table.Well{}, epoch.Wells...),
		})
	}
	return page.WriteReport(w, r.Title, map[string]any{
		"title": r.Title, "version": r.Version, "settings": append([][2]string{}, r.Settings...), "inputs": append([]table.Input{}, r.Inputs...),
		"results": results, "marks": page.NewMarks(r.Timeline.StartS, r.Timeline.EndS, r.Timeline.Events, r.Timeline.Epochs),
	})
}

// evidence returns the histograms of the last update's units, edges and suspects.
func (r Report) evidence(info unitinfo.Table) ([]reportedUnit, []reportedPair) {
	units, viewOf := []reportedUnit{}, map[string]*processor.View{}
	for i, view := range r.Views {
		for _, unit := range view.Units() {
			evidence, _ := view.Unit(unit.Label)
			shorten(evidence.Intervals.EdgesMS, evidence.Intervals.Expected)
			place := page.PlaceOf(info[unit.Label])
			if len(r.Wells) > 0 {
				place.Well = r.Wells[len(r.Wells)-1][i].Name
			}
			units, viewOf[unit.Label] = append(units, reportedUnit{evidence, place}), view
		}
	}
	pairs, last := []reportedPair{}, r.Updates[len(r.Updates)-1]
	add := func(source, target string) {
		if view := viewOf[source]; view != nil {
			if pair, ok := page.PairOf(view, source, target); ok {
				shorten(pair.Delays.EdgesMS, pair.Delays.Expected, pair.Fine.EdgesMS, pair.Fine.Expected, pair.Causal, pair.WidthsMS)
				pairs = append(pairs, reportedPair{message.Link{Source: source, Target: target}, pair})
			}
		}
	}
	for _, edge := range last.Edges[:min(len(last.Edges), mostReportedPairs)] {
		add(edge.Source, edge.Target)
	}
	for _, suspect := range last.Suspects[:min(len(last.Suspects), mostReportedPairs)] {
		add(suspect.Source, suspect.Target)
	}
	return units, pairs
}

// shorten keeps five digits of fractions, which halves the file.
func shorten(lists ...[]float64) {
	for _, values := range lists {
		for i, value := range values {
			values[i], _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 5, 64), 64)
		}
	}
}

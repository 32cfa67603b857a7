package suite

import (
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/internal/command/evaluate/chart"
	"github.com/spikelink/spikelink/sources/simulator"
)

// column gives one value for each scenario.
type column struct {
	name  string
	value func(scenario string) float64
}

func (c column) values() []float64 {
	var values []float64
	for _, scenario := range simulator.Scenarios() {
		values = append(values, c.value(scenario))
	}
	return values
}

// byScenario lays columns out with a row for each scenario and one of means.
func byScenario(columns []column) table {
	t := table{{"Scenario"}}
	for _, scenario := range append(simulator.Scenarios(), "Mean") {
		t = append(t, []string{scenario})
	}
	for _, c := range columns {
		values := c.values()
		t[0] = append(t[0], c.name)
		for i, value := range append(values, stat.Mean(values, nil)) {
			t[i+1] = append(t[i+1], decimal(value))
		}
	}
	return t
}

func (r *results) column(name, method string, value func(trial) float64) column {
	return column{name, func(scenario string) float64 { return r.mean(scenario, method, value) }}
}

func (r *results) precisionSection() section {
	var columns []column
	panel := chart.Panel{X: chart.Axis{Categories: simulator.Scenarios()}, Y: chart.Share("AUPRC")}
	for _, method := range r.methodNames() {
		measured := r.column(method, method, auprc)
		series := chart.Series{Name: method, Y: measured.values()}
		columns = append(columns, measured)
		if _, ok := publishedAUPRC["ST"][method]; ok {
			paper := column{method + " paper", func(scenario string) float64 { return publishedAUPRC[scenario][method] }}
			columns, series.Marks = append(columns, paper), paper.values()
		}
		panel.Series = append(panel.Series, series)
	}
	standard := collect(r, "ST", "ace", auprc)
	return section{
		file: "auprc", title: "AUPRC",
		text: fmt.Sprintf("Each \"paper\" column holds the published values. On ST, `ace` differs from the paper by %+.3f, and its seeds range from %s to %s.\n"+
			"%s has delays beyond the default `--max-lag`: `%s` reaches %s there.",
			stat.Mean(standard, nil)-publishedAUPRC["ST"]["ace"], decimal(slices.Min(standard)), decimal(slices.Max(standard)),
			longDelays, withLongLag, decimal(r.mean(longDelays, withLongLag, auprc))),
		table:  byScenario(columns),
		figure: &chart.Figure{Title: "AUPRC by scenario (black marks: as published)", Panels: []chart.Panel{panel}},
	}
}

func (r *results) rocSection() section {
	var columns []column
	for _, method := range r.methodNames() {
		columns = append(columns, r.column(method, method, auroc))
	}
	return section{file: "auroc", title: "AUROC", text: "No published AUROC for these scenarios is at hand.", table: byScenario(columns)}
}

func (r *results) selectionSection() section {
	var columns []column
	for _, method := range []string{"ace", "synaptic"} {
		columns = append(columns,
			r.column(method+" precision", method, func(t trial) float64 { return t.metrics.Precision() }),
			r.column(method+" recall", method, func(t trial) float64 { return t.metrics.Recall() }),
			r.column(method+" F1", method, func(t trial) float64 { return t.metrics.F1() }))
	}
	return section{
		file: "default-threshold", title: "The default threshold",
		text:  "The connections that each method reports with the threshold from `--alpha`, which needs no known wiring.",
		table: byScenario(columns),
	}
}

func (r *results) transferSection() section {
	t := table{slices.Concat([]string{"Family"}, r.methodNames(), []string{"ace paper"})}
	for _, family := range families {
		row := []string{family.name}
		for _, method := range r.methodNames() {
			var members [3][]evaluate.Curve
			for i, scenario := range family.members {
				members[i] = collect(r, scenario, method, curve)
			}
			row = append(row, decimal(transferredF1(members)))
		}
		t = append(t, append(row, decimal(family.published)))
	}
	return section{
		file: "transfer", title: "Threshold transfer",
		text: "A family is ST and the two scenarios that change one parameter. The threshold with the best mean F1 over all seeds of two\n" +
			"members is applied to the third. Each value is the mean F1 over the three choices.",
		table: t,
	}
}

func transferredF1(members [3][]evaluate.Curve) float64 {
	var sum float64
	for i, heldOut := range members {
		if threshold, ok := evaluate.BestThreshold(slices.Concat(members[(i+1)%3], members[(i+2)%3])...); ok {
			sum += evaluate.MeanF1(heldOut, threshold)
		}
	}
	return sum / 3
}

func (r *results) trialTable() table {
	t := table{{"scenario", "seed", "method", "auprc", "auroc", "f1", "mcc"}}
	for _, trial := range r.trials {
		m := trial.metrics
		row := []string{trial.scenario, strconv.Itoa(trial.seed), trial.method.Name, decimal(m.AUPRC), decimal(m.AUROC), "", ""}
		if trial.selects {
			row[5], row[6] = decimal(m.F1()), decimal(m.MCC())
		}
		t = append(t, row)
	}
	return t
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', 3, 64) }

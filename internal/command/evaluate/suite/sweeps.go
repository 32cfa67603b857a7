package suite

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/internal/command/evaluate/chart"
)

func (r *results) binsSection() section {
	panel := chart.Panel{X: countAxis("Bins", r.plan.Bins), Y: chart.Share("AUPRC")}
	for _, scenario := range plotted {
		series := chart.Series{Name: scenario, X: panel.X.Ticks}
		for _, bins := range r.plan.Bins {
			series.Y = append(series.Y, r.mean(scenario, withBins(bins), auprc))
		}
		panel.Series = append(panel.Series, series)
	}
	return section{
		file: "bins", title: "AUPRC against the number of bins",
		text:   "`ace` with each value of `--bins`. In the paper, AUPRC flattens beyond 100.",
		table:  tableOf(panel),
		figure: &chart.Figure{Title: "AUPRC of ace against the number of bins", Panels: []chart.Panel{panel}},
	}
}

func (r *results) timeSection() section {
	panel := chart.Panel{X: countAxis("Units", r.plan.Units)}
	var all []float64
	for _, method := range r.methodNames() {
		panel.Series = append(panel.Series, chart.Series{Name: method, X: panel.X.Ticks, Y: r.seconds[method]})
		all = append(all, r.seconds[method]...)
	}
	panel.Y = chart.Decades("Seconds on one core", all)
	last, order := len(r.plan.Units)-1, r.methodNames()
	slices.SortStableFunc(order, func(a, b string) int { return cmp.Compare(r.seconds[a][last], r.seconds[b][last]) })
	return section{
		file: "run-time", title: "Run time against the number of units",
		text: fmt.Sprintf("Seconds to score every pair of ST, seed 1, from spikes in memory: the best of up to three runs on one core\n"+
			"(%s, %s/%s). At %d units the order, fastest first, is %s.\nIn the paper, ACE is the fastest as units grow.",
			cmp.Or(cpuid.CPU.BrandName, "unknown processor"), runtime.GOOS, runtime.GOARCH, r.plan.Units[last], strings.Join(order, ", ")),
		table:  tableOf(panel),
		figure: &chart.Figure{Title: "Run time against the number of units", Panels: []chart.Panel{panel}},
	}
}

func (r *results) thresholdSection() section {
	figure := &chart.Figure{Title: "F1 against the threshold", Columns: 2}
	t := table{append([]string{"Method", "Threshold"}, plotted...)}
	for _, method := range r.methodNames() {
		panel := r.thresholdPanel(method)
		figure.Panels = append(figure.Panels, panel)
		for _, row := range tableOf(panel)[1:] {
			t = append(t, append([]string{method}, row...))
		}
	}
	return section{
		file: "threshold", title: "F1 against the threshold",
		text:  "Where the peaks of the scenarios line up, one threshold serves them all.",
		table: t, long: true, figure: figure,
	}
}

// thresholdPanel spans the decades around the method's best thresholds.
func (r *results) thresholdPanel(method string) chart.Panel {
	const stepsPerDecade = 20
	var span []float64
	for _, scenario := range plotted {
		best, _ := evaluate.BestThreshold(collect(r, scenario, method, curve)...)
		span = append(span, cmp.Or(best, 1)/2, cmp.Or(best, 1)*5)
	}
	panel := chart.Panel{Title: method, X: chart.Decades("Threshold", span), Y: chart.Share("F1")}
	for _, scenario := range plotted {
		curves, series := collect(r, scenario, method, curve), chart.Series{Name: scenario}
		for step := range stepsPerDecade*(len(panel.X.Ticks)-1) + 1 {
			threshold := panel.X.Ticks[0] * math.Pow(10, float64(step)/stepsPerDecade)
			series.X, series.Y = append(series.X, threshold), append(series.Y, evaluate.MeanF1(curves, threshold))
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}

func countAxis(label string, counts []int) chart.Axis {
	axis := chart.Axis{Label: label, Log: true}
	for _, count := range counts {
		axis.Ticks = append(axis.Ticks, float64(count))
	}
	return axis
}

// tableOf lists the points of a panel whose series share their X.
func tableOf(panel chart.Panel) table {
	t := table{{panel.X.Label}}
	for _, x := range panel.Series[0].X {
		t = append(t, []string{strconv.FormatFloat(x, 'g', 5, 64)})
	}
	for _, series := range panel.Series {
		t[0] = append(t[0], series.Name)
		for i, y := range series.Y {
			t[i+1] = append(t[i+1], decimal(y))
		}
	}
	return t
}

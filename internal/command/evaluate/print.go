package evaluate

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// Print writes the report as a table with a column for each method.
func (r Report) Print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "%d units, %d true connections among %d ordered pairs\n\n", r.Units, r.Connections, r.Units*(r.Units-1)-r.UnknownPairs)
	columns := make([]map[string]string, len(r.Methods))
	for i, method := range r.Methods {
		columns[i] = method.cells()
	}
	for _, name := range rowNames {
		var row []string
		for _, cells := range columns {
			row = append(row, cmp.Or(cells[name], "-"))
		}
		if slices.ContainsFunc(row, func(cell string) bool { return cell != "-" }) {
			fmt.Fprintf(table, "%s\t%s\n", name, strings.Join(row, "\t"))
		}
	}
	for _, method := range r.Methods {
		if best := method.Calibrated; best != nil {
			fmt.Fprintf(table, "\nThe best threshold for %s gives F1 %.3f (precision %.3f, recall %.3f):\n  spikelink run --method %[1]s --threshold %[5]v\n",
				method.Method, best.F1, best.Precision, best.Recall, best.Threshold)
		}
	}
	return table.Flush()
}

var rowNames = []string{
	"Method", "AUPRC", "AUROC", "Threshold", "True positives", "False positives", "False negatives", "Precision", "Recall", "F1", "MCC",
	"Wrong signs", "Median delay error", "Constant delay offset", "Median error after offset",
}

// cells holds what there is to show, by row name.
func (m MethodReport) cells() map[string]string {
	share := func(value float64) string { return fmt.Sprintf("%.3f", value) }
	cells := map[string]string{"Method": m.Method, "AUPRC": share(m.AUPRC), "AUROC": share(m.AUROC)}
	if m.Selection == nil {
		return cells
	}
	cells["Threshold"] = fmt.Sprintf("%.4g", m.Threshold)
	cells["True positives"] = fmt.Sprint(m.TruePositives)
	cells["False positives"], cells["False negatives"] = fmt.Sprint(m.FalsePositives), fmt.Sprint(m.FalseNegatives)
	cells["Precision"], cells["Recall"], cells["F1"], cells["MCC"] = share(m.Precision), share(m.Recall), share(m.F1), share(m.MCC)
	if m.Sign != nil {
		cells["Wrong signs"] = fmt.Sprintf("%d of %d", m.Sign.Wrong, m.Sign.Edges)
	}
	if m.Delay != nil {
		cells["Median delay error"] = fmt.Sprintf("%.2f ms", m.Delay.MedianMS)
		cells["Constant delay offset"] = fmt.Sprintf("%+.2f ms", m.Delay.OffsetMS)
		cells["Median error after offset"] = fmt.Sprintf("%.2f ms", m.Delay.ResidualMS)
	}
	return cells
}

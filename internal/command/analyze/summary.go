package analyze

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sinks/table"
)

// Summary has a row for each recording, well and epoch label.
type Summary struct{ rows []summaryRow }

type summaryRow struct {
	recording string
	table.Well
	seconds  float64
	suspects int
	// failure says why a recording has no result.
	failure string
}

// CheckSummary finds a bad --summary before the work is done.
func CheckSummary(path string) error { return checkPath("summary", path, ".csv", ".tsv") }

// Add adds the rows of a recording.
func (s *Summary) Add(recording string, r *Result) {
	parts := slices.Concat(r.parts, r.silent)
	slices.SortStableFunc(parts, func(a, b Part) int { return label.Compare(a.Well, b.Well) })
	for i := range parts {
		part := &parts[i]
		s.rows = append(s.rows, summaryRow{recording: recording, Well: part.summary(), seconds: part.Seconds, suspects: len(part.Update.Suspects)})
	}
}

// AddFailure adds the row of a recording that has no result.
func (s *Summary) AddFailure(recording string, err error) {
	s.rows = append(s.rows, summaryRow{recording: recording, failure: strings.ReplaceAll(err.Error(), "\n", "; ")})
}

func (s *Summary) cells() [][]any {
	header := []any{"recording", "well", "units", "spikes", "duration_s", "rate_hz", "connections", "excitatory", "inhibitory",
		"connected_share", "suspects", "threshold", "epoch", "error"}
	rows := [][]any{header}
	for _, r := range s.rows {
		connections := r.Excitatory + r.Inhibitory
		row := []any{r.recording, r.Name, r.Units, r.Spikes, rounded(r.seconds, 6), rounded(r.RateHz, 6), connections, r.Excitatory, r.Inhibitory,
			float64(connections) / float64(r.Units*(r.Units-1)), r.suspects, r.Threshold, r.Epoch, r.failure}
		if r.failure != "" {
			clear(row[1 : len(row)-1])
		}
		rows = append(rows, row)
	}
	return rows
}

// WriteCSV writes the summary for a program to read.
func (s *Summary) WriteCSV(w io.Writer) error {
	return table.WriteRows(w, ',', slices.Values(s.cells()))
}

// WriteFile writes CSV, or TSV where the extension says so.
func (s *Summary) WriteFile(path string) error {
	return atomicfile.Write(path, delimited(path, slices.Values(s.cells())))
}

// Show writes the summary for a person to read.
func (s *Summary) Show(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(w, "\tunits\tspikes\trate Hz\texcitatory\tinhibitory\tsuspects\t")
	for _, r := range s.rows {
		name := label.Printable(strings.Join(slices.DeleteFunc([]string{r.recording, r.Name, r.Epoch}, func(s string) bool { return s == "" }), " "))
		if r.failure != "" {
			fmt.Fprintf(w, "%s\tfailed\t\t\t\t\t\t\n", name)
		} else {
			fmt.Fprintf(w, "%s\t%d\t%d\t%.2f\t%d\t%d\t%d\t\n", name, r.Units, r.Spikes, r.RateHz, r.Excitatory, r.Inhibitory, r.suspects)
		}
	}
	return w.Flush()
}

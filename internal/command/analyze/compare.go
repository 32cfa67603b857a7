package analyze

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spikelink/spikelink/internal/command/experiment"
	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web"
	"github.com/spikelink/spikelink/sources"
)

// Comparison is how a recording's synapses differ between conditions, ready to be written.
type Comparison struct {
	Warnings []string

	files  Files
	report web.ComparisonReport
}

// CheckComparison is Check for a comparison's table and report.
func CheckComparison(f Files) error {
	return cmp.Or(checkPath("output", f.Edges, ".csv", ".tsv"), checkPath("report", f.Report, ".html", ".htm"))
}

// Compare tests the first of some epoch labels against each other one, in each
// well. With none given, it takes all the recording's. It changes no file.
func (j Job) Compare(recording *sources.Recording, labels []string, f Files, keep []string) (*Comparison, error) {
	labels, err := conditions(recording, labels)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(guard([]string{f.Edges, f.Report}, recording, keep), j.checkMemory(recording, f)); err != nil {
		return nil, err
	}
	wells, err := j.wells(recording)
	if err != nil {
		return nil, err
	}
	c := &Comparison{files: f, report: web.ComparisonReport{Title: baseName(recording.Path), Version: j.Version}}
	for _, well := range wells {
		epochs := byLabel(well.Batch)
		for _, after := range labels[1:] {
			rows, warnings, err := experiment.Compare(epochs[labels[0]], epochs[after], j.Settings)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", recording.Path, err)
			}
			c.report.Rows = append(c.report.Rows, rows...)
			for _, warning := range warnings {
				if warning = (&Part{Well: well.Group}).about(warning); !slices.Contains(c.Warnings, warning) {
					c.Warnings = append(c.Warnings, warning)
				}
			}
		}
	}
	experiment.Decide(c.report.Rows, j.Settings.Alpha)
	if len(c.report.Rows) == 0 {
		c.Warnings = append(c.Warnings, "no synapse was found to compare")
	}
	if f.Report != "" {
		c.report.Warnings = append(readersWarnings(recording), c.Warnings...)
		err = j.illustrate(&c.report, recording, labels)
	}
	return c, err
}

// conditions returns the labels to compare, once it knows that each has spikes.
func conditions(recording *sources.Recording, chosen []string) ([]string, error) {
	var all []string
	for _, mark := range recording.Epochs {
		if mark.Label != "" && !slices.Contains(all, mark.Label) {
			all = append(all, mark.Label)
		}
	}
	switch {
	case len(all) == 0:
		return nil, errors.New("there are no conditions to compare: give --epochs, a table of start_s,end_s,label")
	case len(all) == 1:
		return nil, fmt.Errorf("every epoch is labelled %q: a comparison needs two labels", all[0])
	case len(chosen) == 0:
		chosen = all
	case len(chosen) == 1:
		chosen = append(chosen, slices.DeleteFunc(slices.Clone(all), func(name string) bool { return name == chosen[0] })...)
	}
	epochs := byLabel(recording.Batch)
	for i, name := range chosen {
		switch {
		case !slices.Contains(all, name):
			return nil, fmt.Errorf("no epoch is labelled %q: the labels are %s", name, label.Printable(few(all)))
		case slices.Contains(chosen[:i], name):
			return nil, fmt.Errorf("--conditions names %q twice", name)
		case epochs[name].Spikes.Len() == 0:
			return nil, fmt.Errorf("the epochs labelled %q hold no spikes: check their time unit, or choose others with --conditions", name)
		}
	}
	return chosen, nil
}

func byLabel(spikes message.Batch) map[string]experiment.Epoch {
	epochs := map[string]experiment.Epoch{}
	for _, epoch := range experiment.Epochs(spikes) {
		epochs[epoch.Label] = epoch
	}
	return epochs
}

// illustrate gives a report its origin, and each label's spikes for its correlograms.
func (j Job) illustrate(report *web.ComparisonReport, recording *sources.Recording, labels []string) (err error) {
	if report.Inputs, err = inputsOf(recording); err != nil {
		return err
	}
	report.Methods = j.comparisonMethods(recording, labels, report.Rows)
	// compare has none of these flags but alpha, which it uses even with a threshold.
	report.Settings = slices.DeleteFunc(j.describe(recording), func(row [2]string) bool {
		return slices.Contains([]string{"method", "window", "every", "bins", "alpha"}, row[0])
	})
	report.Settings = append(report.Settings, [2]string{"alpha", fmt.Sprint(j.Settings.Alpha)}, [2]string{"conditions", strings.Join(labels, ",")})
	spikes := j.exclude(recording.Batch)
	if len(recording.Groups()) > 1 {
		// A whole plate has many units, and only those of the rows are drawn.
		spikes = unitsOf(spikes, report.Rows)
	}
	report.Views = map[string]*processor.View{}
	for name, epoch := range byLabel(spikes) {
		if slices.Contains(labels, name) && epoch.Spikes.Len() > 0 {
			result, err := processor.Analyze(epoch.Spikes, j.Settings, false)
			if err != nil {
				return err
			}
			report.Views[name] = result.View
		}
	}
	return nil
}

func unitsOf(spikes message.Batch, rows []processor.Comparison) message.Batch {
	wanted := map[string]bool{}
	for _, row := range rows {
		wanted[row.Source], wanted[row.Target] = true, true
	}
	some := message.Batch{Events: spikes.Events, Epochs: spikes.Epochs}
	for i, unit := range spikes.Unit {
		if wanted[spikes.Labels[unit]] {
			some.Add(spikes.Labels[unit], spikes.Time[i])
		}
	}
	return some
}

func (c *Comparison) rows(yield func([]any) bool) {
	more := yield([]any{"source", "target", "epoch_a", "epoch_b", "strength_a", "strength_b", "difference", "difference_low", "difference_high", "p", "changed"})
	for _, r := range c.report.Rows {
		more = more && yield([]any{r.Source, r.Target, r.Before, r.After, r.Strengths[0].Strength, r.Strengths[1].Strength, r.Difference, r.Low, r.High, r.P, r.Changed})
	}
}

// Write writes each file in one step, and goes on past one that fails.
func (c *Comparison) Write() (err error) {
	if c.files.Edges != "" {
		err = atomicfile.Write(c.files.Edges, delimited(c.files.Edges, c.rows))
	}
	if c.files.Report != "" {
		err = errors.Join(err, atomicfile.Write(c.files.Report, c.report.Write))
	}
	return err
}

// WriteCSV writes every row, for a program to read.
func (c *Comparison) WriteCSV(w io.Writer) error { return table.WriteRows(w, ',', c.rows) }

func changesIn(rows []processor.Comparison) []processor.Comparison {
	return slices.DeleteFunc(slices.Clone(rows), func(r processor.Comparison) bool { return !r.Changed })
}

// Show writes the changes, for a person to read.
func (c *Comparison) Show(out io.Writer) error {
	changes := changesIn(c.report.Rows)
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Changed: %d of %d tested.\n", len(changes), len(c.report.Rows))
	for _, r := range changes {
		fmt.Fprintln(w, strings.Join([]string{
			label.Printable(r.Source + " → " + r.Target),
			fmt.Sprintf("%s %.3f", label.Printable(r.Before), r.Strengths[0].Strength), fmt.Sprintf("%s %.3f", label.Printable(r.After), r.Strengths[1].Strength),
			fmt.Sprintf("difference %+.3f (%+.3f to %+.3f)", r.Difference, r.Low, r.High), fmt.Sprintf("p %.1g", r.P),
		}, "\t"))
	}
	return w.Flush()
}

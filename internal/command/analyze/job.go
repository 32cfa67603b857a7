package analyze

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spikelink/spikelink/internal/command/outputs"
	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web"
	"github.com/spikelink/spikelink/sources"
)

// Job says how to analyse a recording.
type Job struct {
	Settings processor.Settings
	// Options are those that the recording was read with.
	Options  sources.Options
	AllPairs bool
	// Exclude, if set, is the lags from each event between which spikes are dropped.
	Exclude *[2]time.Duration
	// Bin and Span shape the table of correlograms.
	Bin, Span time.Duration
	// Memory is the most bytes to use, or 0 for no limit.
	Memory  int64
	Version string
}

// Files names the results to write. Any may be empty.
type Files struct {
	Edges, Report, Units, Correlograms, CellExplorer string
	// Phy asks for phyFile in the recording's own folder.
	Phy bool
}

// mostBins bounds the bins on each side of a correlogram.
const mostBins = 100_000

// Check finds what is wrong with the flags before the work is done. An extension
// is required, so that a slip such as "--report spikes.csv" replaces no data.
func (j Job) Check(f Files) error {
	switch {
	case j.Bin < time.Microsecond:
		return fmt.Errorf("correlogram-bin is %v: it must be at least 1us", j.Bin)
	case j.Span < j.Bin || j.Span/j.Bin > mostBins || j.Span > time.Hour:
		return fmt.Errorf("correlogram-span is %v: it must be from 1 to %d bins of %v, and at most 1h", j.Span, mostBins, j.Bin)
	case j.Options.Epochs != "" && (f.Phy || f.CellExplorer != ""):
		return errors.New("--phy and --cellexplorer hold one result, and --epochs gives one for each label: choose a stretch with --from and --to")
	case strings.EqualFold(filepath.Ext(f.CellExplorer), ".mat") && !outputs.Replaceable(f.CellExplorer):
		// CellExplorer's own file has the same name, and may hold hours of curation.
		return fmt.Errorf("%s exists, and is not an earlier result: move it, or give --cellexplorer another name", f.CellExplorer)
	}
	if f.Edges != "" {
		if err := table.CheckPath(f.Edges); err != nil {
			return err
		}
	}
	return cmp.Or(
		checkPath("report", f.Report, ".html", ".htm"), checkPath("unit-table", f.Units, ".csv", ".tsv"),
		checkPath("correlograms", f.Correlograms, ".csv", ".tsv"), checkPath("cellexplorer", f.CellExplorer, ".mat"))
}

func checkPath(flag, path string, extensions ...string) error {
	if path == "" {
		return nil
	}
	for _, extension := range extensions {
		if strings.EqualFold(filepath.Ext(path), extension) {
			return atomicfile.Check(path)
		}
	}
	return fmt.Errorf("%s is %q: it must end in %s", flag, path, strings.Join(extensions, " or "))
}

// Result is a recording's analysis, ready to be written.
type Result struct {
	Table table.Table

	job           Job
	files         Files
	recording     *sources.Recording
	units         unitinfo.Table
	parts, silent []Part
	report        web.Report
}

// Run analyses a recording, and changes no file. It refuses files that would
// replace any of the recording's, of keep, or one another.
func (j Job) Run(recording *sources.Recording, f Files, summary string, keep []string) (*Result, error) {
	r := &Result{job: j, files: f, recording: recording, units: infoOf(recording)}
	if f.Phy && recording.Format != "phy" {
		return nil, fmt.Errorf("--phy writes into a Kilosort or Phy folder, and %s was read as %s: use --unit-table", recording.Path, recording.Format)
	}
	written := []string{f.Edges, table.LabelsPath(f.Edges), f.Report, f.Units, f.Correlograms, f.CellExplorer, r.phyPath(), summary}
	if err := cmp.Or(guard(written, recording, keep), j.Check(f), checkPath("phy", r.phyPath(), ".tsv"), j.checkMemory(recording, f)); err != nil {
		return nil, err
	}
	var err error
	if r.parts, err = j.Parts(recording); err != nil {
		return nil, err
	}
	r.Table, r.silent = Table(r.parts, j.AllPairs), j.silent(recording, r.parts)
	if f.Report != "" || table.HasHeader(f.Edges) {
		if r.Table.Provenance, err = j.provenance(recording); err != nil {
			return nil, err
		}
	}
	if f.Report != "" {
		r.report, err = j.Report(recording, r.parts)
		r.report.Inputs = r.Table.Provenance.Inputs
	}
	return r, err
}

func guard(written []string, recording *sources.Recording, keep []string) error {
	return outputs.Guard(written, slices.Concat([]string{recording.Path}, recording.Files, keep))
}

// Write writes each file in one step, and goes on past one that fails.
func (r *Result) Write() (err error) {
	if r.files.Edges != "" {
		err = r.Table.WriteFile(r.files.Edges)
	}
	write := func(path string, fill func(io.Writer) error) {
		if path != "" {
			err = errors.Join(err, atomicfile.Write(path, fill))
		}
	}
	write(r.files.Report, r.report.Write)
	write(r.files.Units, delimited(r.files.Units, r.unitRows))
	write(r.files.Correlograms, delimited(r.files.Correlograms, r.correlogramRows))
	write(r.files.CellExplorer, r.writeCellExplorer)
	return errors.Join(err, r.writePhy())
}

func delimited(path string, rows func(yield func([]any) bool)) func(io.Writer) error {
	separator := ','
	if strings.EqualFold(filepath.Ext(path), ".tsv") {
		separator = '\t'
	}
	return func(w io.Writer) error { return table.WriteRows(w, separator, rows) }
}

// Warnings names what the user should know before trusting the results.
func (r *Result) Warnings() []string {
	warnings := append([]string{}, r.Table.Update.Warnings...)
	if r.job.Settings.Method == processor.ACE && len(r.recording.Events) > 0 {
		warnings = append(warnings, "the ace method does not allow for events, so a stimulus can make edges: use the synaptic method")
	}
	if repeated := r.Table.Update.Dropped.Duplicate; repeated > 0 && (r.files.Units != "" || r.files.Correlograms != "") {
		warnings = append(warnings, "the counts leave out "+counted(repeated, "spike")+" with the same unit and time as another")
	}
	var silent []string
	for i := range r.silent {
		silent = append(silent, strings.Join(r.silent[i].where(), " in "))
	}
	if len(silent) > 0 {
		warnings = append(warnings, "these have no spikes, and so no result: "+few(silent))
	}
	if suspects := r.Table.Update.Suspects; len(suspects) > 0 {
		var pairs []string
		for _, s := range suspects {
			pairs = append(pairs, fmt.Sprintf("%s and %s (%s, %.0f%% of spikes)", label.Printable(s.Source), label.Printable(s.Target), s.Reason, 100*s.Share))
		}
		warnings = append(warnings, "these units are probably one cell, duplicated or split by the sorter, and are given no edge between them (--unit-table and --report list all): "+few(pairs))
	}
	var mixed []string
	for unit := range r.eachUnit {
		if name := label.Printable(unit.Label); unit.mixed() && !slices.Contains(mixed, name) {
			mixed = append(mixed, name)
		}
	}
	if len(mixed) > 0 {
		warnings = append(warnings, "these units both excite and inhibit, which one cell rarely does, so look at them again: "+few(mixed))
	}
	return append(warnings, r.cellExplorerWarnings()...)
}

// few joins the first of some names.
func few(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s, and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

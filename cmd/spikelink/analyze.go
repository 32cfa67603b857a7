package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/command/analyze"
	"github.com/spikelink/spikelink/internal/command/logging"
	"github.com/spikelink/spikelink/internal/command/outputs"
	"github.com/spikelink/spikelink/sinks/table"
)

func init() { commands = append(commands, analyzeCommand) }

// standardOutput is the -o that asks for CSV on standard output.
const standardOutput = "-"

type analysis struct {
	*app
	in      *input
	job     analyze.Job
	files   analyze.Files
	summary string
	// inputs are all the recordings, and the configuration.
	inputs []string
}

func analyzeCommand(a *app) *cobra.Command {
	x := &analysis{app: a}
	cmd := &cobra.Command{
		Use:     "analyze PATH...",
		Aliases: []string{"analyse"},
		Short:   "Find the connections in recordings, with no broker",
		Long: `Find the connections in recordings, with no broker.

The whole recording is analysed, or with --window its last window: the one that
a worker's final update describes. Each well of a plate, and each label of
--epochs, is analysed apart.

A terminal gets a table of the best connections. A pipe gets all of them as CSV,
and -o FILE gets them in the format that its extension names.

With several recordings, each result's file has its recording's name in front,
and standard output gets a summary. -o FOLDER/ gets NAME.edges.csv for each, and
summary.csv, however many there are.`,
		Example: `  spikelink analyze kilosort4/ -o edges.csv --report report.html --unit-table units.csv
  spikelink analyze session.nwb --labels good -o edges.graphml
  spikelink analyze spikes.csv --events light.csv --exclude -2ms:10ms
  spikelink analyze day*/kilosort4 -o results/ --report results/report.html
  spikelink analyze spikes.csv --method ace --all-pairs > pairs.csv`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			x.job.Settings, x.job.Options, x.job.Memory, x.job.Version = a.config.Analysis, x.in.options, x.in.memoryLimit(a), version()
			x.inputs = append([]string{cmd.Flag("config").Value.String()}, args...)
			// A pattern such as day* may match one recording.
			if folder, file := filepath.Split(x.files.Edges); len(args) > 1 || folder != "" && file == "" {
				return x.many(cmd.Context(), args, cmd.OutOrStdout())
			}
			return x.one(cmd.Context(), args[0], cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&x.files.Edges, "output", "o", "", "write to this `file`: "+strings.Join(table.Extensions(), ", ")+"; or - for CSV on standard output")
	flags.StringVar(&x.files.Report, "report", "", "also write the web page's views to this self-contained HTML `file`")
	flags.StringVar(&x.files.Units, "unit-table", "", "also write a row for each unit to this CSV or TSV `file`")
	flags.StringVar(&x.files.Correlograms, "correlograms", "", "also write each edge's correlogram to this CSV or TSV `file`")
	flags.DurationVar(&x.job.Bin, "correlogram-bin", time.Millisecond, "width of the bins of --correlograms")
	flags.DurationVar(&x.job.Span, "correlogram-span", 50*time.Millisecond, "longest lag of --correlograms, on each side of zero")
	flags.StringVar(&x.summary, "summary", "", "also write a row for each recording, well and epoch to this CSV or TSV `file`")
	flags.BoolVar(&x.files.Phy, "phy", false, "also write cluster_spikelink.tsv into the sorter's folder, for Phy to show as columns")
	flags.StringVar(&x.files.CellExplorer, "cellexplorer", "", "also write the connections to this `file` for CellExplorer, such as BASENAME.mono_res.cellinfo.mat")
	flags.BoolVar(&x.job.AllPairs, "all-pairs", false, "list every scored pair, connected or not")
	bindExclude(flags, &x.job)
	a.config.Analysis.Window = 0
	a.config.AnalysisGroup().Bind(flags)
	x.in = bindInput(cmd)
	x.in.bindMarks(cmd)
	return cmd
}

func bindExclude(flags *pflag.FlagSet, job *analyze.Job) {
	flags.Func("exclude", "drop the spikes in this `span` around each event, such as -2ms:10ms", func(text string) error {
		start, end, _ := strings.Cut(text, ":")
		from, errFrom := time.ParseDuration(start)
		to, errTo := time.ParseDuration(end)
		if errFrom != nil || errTo != nil || from >= to {
			return errors.New("expected an earlier and a later lag, such as -2ms:10ms")
		}
		job.Exclude = &[2]time.Duration{from, to}
		return nil
	})
}

func (x *analysis) one(ctx context.Context, path string, out io.Writer) error {
	piped := x.files.Edges == standardOutput
	if piped {
		x.files.Edges = ""
	}
	if output := x.files.Edges; output != "" && filepath.Ext(output) == "" {
		return fmt.Errorf("%w; for a folder, give -o %s/", table.CheckPath(output), output)
	}
	if err := cmp.Or(x.job.Check(x.files), analyze.CheckSummary(x.summary)); err != nil {
		return err
	}
	result, err := x.analyze(ctx, path, x.files)
	if err != nil {
		return err
	}
	if x.summary != "" {
		var summary analyze.Summary
		summary.Add(path, result)
		if err := summary.WriteFile(x.summary); err != nil {
			return err
		}
	}
	switch {
	case x.files.Edges == "" && (piped || x.job.AllPairs || !logging.IsTerminal(out)):
		return result.Table.WriteCSV(out)
	case logging.IsTerminal(out):
		return result.Show(out, path)
	}
	return nil
}

// analyze reads a recording and writes its files.
func (x *analysis) analyze(ctx context.Context, path string, files analyze.Files) (*analyze.Result, error) {
	result, err := interruptibly(ctx, func() (*analyze.Result, error) {
		recording, err := x.in.open(x.app, path)
		if err != nil {
			return nil, err
		}
		return x.job.Run(recording, files, x.summary, x.inputs)
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range result.Warnings() {
		x.log.Warn().Msg(warning)
	}
	return result, result.Write()
}

// many goes on past a recording that fails.
func (x *analysis) many(ctx context.Context, paths []string, out io.Writer) error {
	names, err := analyze.Names(paths)
	if err != nil {
		return err
	}
	if err := x.prepareMany(names[0]); err != nil {
		return err
	}
	var summary analyze.Summary
	var failed []string
	for i, path := range paths {
		x.log.Info().Msgf("analysing %s (%d of %d)", path, i+1, len(paths))
		result, err := x.analyze(ctx, path, x.files.For(names[i]))
		switch {
		case ctx.Err() != nil:
			return fmt.Errorf("interrupted at %s: the results before it are written, and the summary is not", path)
		case err != nil:
			x.log.Error().Msg(err.Error())
			summary.AddFailure(path, err)
			failed = append(failed, path)
		default:
			summary.Add(path, result)
		}
	}
	if x.summary != "" {
		err = summary.WriteFile(x.summary)
	}
	if logging.IsTerminal(out) {
		err = errors.Join(err, summary.Show(out))
	} else {
		err = errors.Join(err, summary.WriteCSV(out))
	}
	if len(failed) > 0 {
		err = errors.Join(err, fmt.Errorf("%d of %d recordings failed: %s", len(failed), len(paths), strings.Join(failed, ", ")))
	}
	return err
}

// prepareMany makes the folder that -o may name, and checks the files.
func (x *analysis) prepareMany(name string) error {
	output := x.files.Edges
	if output == standardOutput || x.files == (analyze.Files{}) && x.summary == "" {
		return errors.New("several recordings need files for their results: give -o FOLDER/")
	}
	if info, err := os.Stat(output); err == nil && info.IsDir() || output != "" && filepath.Ext(output) == "" {
		if err := os.MkdirAll(output, 0o777); err != nil {
			return err
		}
		x.files.Edges, x.summary = filepath.Join(output, "edges.csv"), cmp.Or(x.summary, filepath.Join(output, "summary.csv"))
	}
	// The summary is written even if a recording fails before its files are known.
	if !outputs.Replaceable(x.summary) {
		return fmt.Errorf("%s exists, and is not an earlier result: move it, or give --summary another name", x.summary)
	}
	return cmp.Or(x.job.Check(x.files.For(name)), analyze.CheckSummary(x.summary), outputs.Guard([]string{x.summary}, x.inputs))
}

// interruptibly lets Ctrl-C abandon work that takes no context and changes nothing.
func interruptibly[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, errors.New("interrupted: nothing was written")
	}
}

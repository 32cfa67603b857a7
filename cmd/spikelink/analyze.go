package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/spikelink/spikelink/internal/command/analyze"
	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sinks/web"
)

func init() { commands = append(commands, analyzeCommand) }

// standardOutput is the -o that asks for CSV on standard output.
const standardOutput = "-"

type analysis struct {
	*app
	in       *input
	output   string
	report   string
	allPairs bool
}

func analyzeCommand(a *app) *cobra.Command {
	job := &analysis{app: a}
	cmd := &cobra.Command{
		Use:     "analyze PATH",
		Aliases: []string{"analyse"},
		Short:   "Find the connections in a recording, with no broker",
		Long: `Find the connections in a recording, with no broker.

The whole recording is analysed, or with --window its last window: the one that
a worker's final update describes. Each well of a plate is analysed apart.

A terminal gets a table of the best connections. A pipe gets all of them as CSV,
and -o FILE gets them in the format that its extension names.`,
		Example: `  spikelink analyze kilosort4/
  spikelink analyze session.nwb --labels good -o edges.graphml
  spikelink analyze session.nwb --report session.html
  spikelink analyze spikes.csv --method ace --all-pairs > pairs.csv`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return job.run(cmd.Context(), args[0], cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&job.output, "output", "o", "", "write to this `file`: "+strings.Join(table.Extensions(), ", ")+"; or - for CSV on standard output")
	flags.StringVar(&job.report, "report", "", "also write the web page's views to this self-contained HTML `file`")
	flags.BoolVar(&job.allPairs, "all-pairs", false, "list every scored pair, connected or not")
	a.config.Analysis.Window = 0
	a.config.AnalysisGroup().Bind(flags)
	job.in = bindInput(cmd)
	return cmd
}

func (a *analysis) run(ctx context.Context, path string, out io.Writer) error {
	toFile := a.output != "" && a.output != standardOutput
	if toFile {
		if err := checkOutput(a.output, path); err != nil {
			return err
		}
	}
	if a.report != "" {
		if err := checkReport(a.report); err != nil {
			return err
		}
	}
	var report web.Report
	parts, err := interruptibly(ctx, func() ([]analyze.Part, error) {
		recording, err := a.in.open(a.app, path)
		if err != nil {
			return nil, err
		}
		parts, err := analyze.Recording(recording, a.config.Analysis, a.allPairs)
		if err == nil && a.report != "" {
			report, err = analyze.Report(recording, a.in.options, a.config.Analysis, parts)
		}
		return parts, err
	})
	if err != nil {
		return err
	}
	result := analyze.Table(parts, a.allPairs)
	for _, warning := range result.Update.Warnings {
		a.log.Warn().Msg(warning)
	}
	if a.report != "" {
		report.Version = version()
		if err := atomicfile.Write(a.report, report.Write); err != nil {
			return err
		}
	}
	switch {
	case toFile:
		if err := result.WriteFile(a.output); err != nil || !isTerminal(out) {
			return err
		}
	case a.output == standardOutput || a.allPairs || !isTerminal(out):
		return result.WriteCSV(out)
	}
	return analyze.Show(out, path, result)
}

// checkOutput finds a bad -o before the work is done.
func checkOutput(output, input string) error {
	written, _ := os.Stat(output)
	if read, _ := os.Stat(input); os.SameFile(written, read) {
		return fmt.Errorf("%s is the recording itself: give -o another name", output)
	}
	return table.CheckPath(output)
}

// checkReport finds a bad --report before the work is done. The extension keeps
// a slip such as "--report spikes.csv" from replacing data.
func checkReport(report string) error {
	if extension := strings.ToLower(filepath.Ext(report)); extension != ".html" && extension != ".htm" {
		return fmt.Errorf("report is %q: it must end in .html", report)
	}
	return atomicfile.Check(report)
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

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

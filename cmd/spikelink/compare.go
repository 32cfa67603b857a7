package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/command/analyze"
	"github.com/spikelink/spikelink/internal/command/logging"
	"github.com/spikelink/spikelink/processor"
)

func init() { commands = append(commands, compareCommand) }

func compareCommand(a *app) *cobra.Command {
	var (
		job        analyze.Job
		files      analyze.Files
		conditions []string
	)
	cmd := &cobra.Command{
		Use:   "compare PATH --epochs FILE",
		Short: "Test which synapses differ in strength between conditions",
		Long: `Test which synapses differ in strength between conditions.

The first label of --epochs is compared with each other one. Synapses are found
in the two conditions pooled, and the difference in strength is then tested, with
a baseline for each. --alpha is the accepted chance of any false change.

A terminal gets the changes. A pipe gets every synapse as CSV, and so does -o FILE.`,
		Example: `  spikelink compare kilosort4/ --epochs drug.csv -o changes.csv --report changes.html
  spikelink compare session.nwb --epochs epochs --conditions task,rest`,
		Args: cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVarP(&files.Edges, "output", "o", "", "write to this CSV or TSV `file`, or - for CSV on standard output")
	flags.StringVar(&files.Report, "report", "", "also draw the changes in this self-contained HTML `file`")
	flags.StringSliceVar(&conditions, "conditions", nil, "compare the first of these epoch `labels` with the rest, or with all others if it is alone")
	bindExclude(flags, &job)
	// A comparison takes whole epochs, and measures by the synaptic method.
	var analysis pflag.FlagSet
	a.config.AnalysisGroup().Bind(&analysis)
	for _, name := range []string{"alpha", "threshold", "max-lag", "max-units"} {
		flags.AddFlag(analysis.Lookup(name))
	}
	flags.Lookup("alpha").Usage = "accepted chance of any false synapse, and of any false change"
	in := bindInput(cmd)
	in.bindMarks(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job.Settings, job.Options, job.Memory, job.Version = a.config.Analysis, in.options, in.memoryLimit(a), version()
		job.Settings.Method, job.Settings.Window = processor.Synaptic, 0
		out, piped := cmd.OutOrStdout(), files.Edges == standardOutput
		if piped {
			files.Edges = ""
		}
		if err := analyze.CheckComparison(files); err != nil {
			return err
		}
		result, err := interruptibly(cmd.Context(), func() (*analyze.Comparison, error) {
			recording, err := in.open(a, args[0])
			if err != nil {
				return nil, err
			}
			return job.Compare(recording, conditions, files, []string{cmd.Flag("config").Value.String()})
		})
		if err != nil {
			return err
		}
		for _, warning := range result.Warnings {
			a.log.Warn().Msg(warning)
		}
		switch err := result.Write(); {
		case err != nil:
			return err
		case files.Edges == "" && (piped || !logging.IsTerminal(out)):
			return result.WriteCSV(out)
		case logging.IsTerminal(out):
			return result.Show(out)
		}
		return nil
	}
	return cmd
}

package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/analyze"
	"github.com/spikelink/spikelink/internal/command/evaluate"
	"github.com/spikelink/spikelink/internal/command/evaluate/suite"
	"github.com/spikelink/spikelink/processor"
)

func init() { commands = append(commands, evaluateCommand) }

// evaluation holds the flags for judging one recording.
type evaluation struct {
	input         *input
	truth, delays string
	options       evaluate.Options
	json          bool
}

// experiments holds the flags for the paper's suite.
type experiments struct {
	name, out, page string
	seeds           int
}

func evaluateCommand(a *app) *cobra.Command {
	var e evaluation
	var x experiments
	command := &cobra.Command{
		Use:   "evaluate {PATH --truth FILE | --suite paper}",
		Short: "Measure accuracy against known wiring",
		Long: `Scores a recording with both methods, or with --method alone, and compares the
results with a table of true connections: source,target and, if known, weight
(negative for inhibition) and delay_ms. A matrix with a row for each source will
do too. Without --method, --threshold applies to synaptic. With --suite paper it
repeats the ACE paper's experiments instead.`,
		Example: `  spikelink evaluate sim/spikes.csv --truth sim/truth.csv --delays sim/delays.csv
  spikelink evaluate sim/spikes.csv --truth sim/truth.csv --calibrate
  spikelink evaluate --suite paper --out results`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case x.name != "" && len(args) == 0:
				return x.run(cmd, a)
			case e.truth != "" && len(args) == 1:
				return e.run(cmd, a, args[0])
			}
			return errors.New("give a recording and --truth FILE, or else --suite paper")
		},
	}
	a.config.Analysis.Window = 0
	flags := command.Flags()
	a.config.AnalysisGroup().Bind(flags)
	e.input = bindInput(command)
	flags.StringVar(&e.truth, "truth", "", "`file` of the true connections, as a table or a matrix")
	flags.StringVar(&e.delays, "delays", "", "table `file` of their delays, as source,target,delay_ms")
	flags.BoolVar(&e.options.Baselines, "baselines", false, "also run the paper's baselines: IC20, IC50, HOTE20 and HOTE50")
	flags.BoolVar(&e.options.Calibrate, "calibrate", false, "also find the threshold with the best F1, for use with --threshold")
	flags.BoolVar(&e.json, "json", false, "print the report as JSON")
	flags.StringVar(&x.name, "suite", "", "`name` of the experiments to repeat: paper")
	flags.StringVar(&x.out, "out", "spikelink-results", "`directory` for the suite's tables and plots")
	flags.StringVar(&x.page, "page", "", "Markdown `file` for the suite's results, whose other text is kept (default: results.md in --out)")
	flags.IntVar(&x.seeds, "seeds", suite.Seeds, "networks for each of the suite's scenarios")
	for _, name := range []string{"truth", "delays", "baselines", "calibrate", "json"} {
		command.MarkFlagsMutuallyExclusive("suite", name)
	}
	for _, name := range []string{"out", "page", "seeds"} {
		command.MarkFlagsMutuallyExclusive("truth", name)
	}
	return command
}

func (e *evaluation) run(cmd *cobra.Command, a *app, path string) error {
	recording, err := e.input.open(a, path)
	if err != nil {
		return err
	}
	truth, notes, err := evaluate.ReadTruth(e.truth, e.delays, recording.Labels...)
	if err != nil {
		return err
	}
	for _, note := range notes {
		a.log.Warn().Msg(note)
	}
	if wells := recording.Groups(); len(wells) > 1 {
		return fmt.Errorf("%s holds %d wells, which are separate networks: pick one with --wells", path, len(wells))
	}
	if err := analyze.CheckAllPairs(recording, e.input.memoryLimit(a)); err != nil {
		return err
	}
	flags, options := cmd.Flags(), e.options
	options.Settings = a.config.Analysis
	options.Subset = flags.Changed("units") || flags.Changed("labels") || flags.Changed("wells")
	options.Methods = []processor.Method{processor.Synaptic, processor.ACE}
	if flags.Changed("method") {
		options.Methods = []processor.Method{options.Settings.Method}
	}
	report, err := evaluate.Compare(cmd.Context(), recording.Batch, truth, options)
	if err != nil {
		return err
	}
	for _, warning := range report.Warnings {
		a.log.Warn().Msg(warning)
	}
	if !e.json {
		return report.Print(cmd.OutOrStdout())
	}
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}

func (x *experiments) run(cmd *cobra.Command, a *app) error {
	if x.name != "paper" {
		return fmt.Errorf("suite is %q: it must be paper", x.name)
	}
	plan := suite.Paper(a.config.Analysis)
	plan.Seeds = x.seeds
	page := cmp.Or(x.page, filepath.Join(x.out, "results.md"))
	markdown, err := suite.Reproduce(cmd.Context(), plan, x.out, page, cmd.ErrOrStderr(), a.log)
	fmt.Fprint(cmd.OutOrStdout(), markdown)
	if err == nil {
		a.log.Info().Str("page", page).Str("tables_and_plots", x.out).Msg("wrote the results")
	}
	return err
}

package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/info"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

func init() { commands = append(commands, infoCommand) }

func infoCommand(a *app) *cobra.Command {
	var asJSON, list bool
	cmd := &cobra.Command{
		Use:   "info PATH",
		Short: "Show what a recording holds",
		Long: `Show what a recording holds, as replay, analyze and evaluate would read it.

PATH is a file or a folder, and its format is detected. Spikes are counted
before duplicates are merged.`,
		Example: "  spikelink info kilosort4/\n  spikelink info units.nwb --list\n  spikelink info spikes.csv --time-unit ms --json",
		Args:    cobra.ExactArgs(1),
	}
	in := bindInput(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		recording, err := in.open(a, args[0])
		if err != nil {
			return err
		}
		// analyze has this warning from the method.
		if warning := nanos.GridWarning(recording.Time); warning != "" {
			a.log.Warn().Msg(warning)
			recording.Warnings = append(recording.Warnings, warning)
		}
		report := info.Describe(recording, list)
		if !asJSON {
			return report.WriteText(cmd.OutOrStdout())
		}
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(report)
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&list, "list", false, "list every unit, with its spikes, rate and label")
	return cmd
}

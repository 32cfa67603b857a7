package main

import (
	"cmp"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/inspect"
)

func init() { commands = append(commands, inspectCommand) }

func inspectCommand(*app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "inspect PATH",
		Short: "Show what a checkpoint holds, and whether it is intact",
		Long: `Show what a checkpoint holds, and whether it is intact.

PATH is a checkpoint, one of its files, or a directory above checkpoints, such
as a worker's data directory. Nothing is changed, so the worker may be running.
The exit status is not zero if any checkpoint is damaged or cannot be read.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			report, err := inspect.Path(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			if asJSON {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				err = encoder.Encode(report)
			} else {
				err = report.WriteText(cmd.OutOrStdout())
			}
			return cmp.Or(err, report.Err())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

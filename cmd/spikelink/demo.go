package main

import (
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/demo"
)

func init() { commands = append(commands, demoCommand) }

func demoCommand(a *app) *cobra.Command {
	options := demo.Defaults(a.config)
	command := &cobra.Command{
		Use:   "demo",
		Short: "Watch connections being found in a simulated network, with no set-up",
		Long: `Runs a broker, a simulated rig and a worker, and shows each update with its
precision and recall against the simulated wiring. The network moves a
connection now and then, so edges appear and vanish. If the usual ports are in
use, it takes others. It keeps nothing unless --data-dir is given.`,
		Example: "  spikelink demo\n  spikelink demo --units 400 --speed 5 --duration 2m",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cleanUp, err := demo.MakeRoom(a.config, cmd.Flags().Changed)
			if err != nil {
				return err
			}
			defer cleanUp()
			return unlessStopped(demo.Run(cmd.Context(), a.config, options, version(), cmd.OutOrStdout(), a.log))
		},
	}
	flags := command.Flags()
	flags.IntVar(&options.Units, "units", options.Units, "number of simulated units")
	flags.Uint64Var(&options.Seed, "seed", options.Seed, "`number` that decides the network and its spikes")
	flags.DurationVar(&options.Pace.Duration, "duration", 0, "simulated time after which to stop (default: at Ctrl-C)")
	flags.Float64Var(&options.Pace.Speed, "speed", options.Pace.Speed, "simulated seconds for each real second")
	flags.DurationVar(&options.Pace.Rewire, "rewire", options.Pace.Rewire, "simulated time between moves of a connection; 0 keeps the wiring")
	for _, group := range a.config.RunGroups() {
		group.Bind(flags)
	}
	flags.Lookup("data-dir").DefValue = "a temporary one"
	return command
}

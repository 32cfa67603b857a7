package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/internal/command/logging"
	"github.com/spikelink/spikelink/sources/intan"
	"github.com/spikelink/spikelink/sources/openephys"
	"github.com/spikelink/spikelink/sources/stdin"
)

// protocols are the kinds of rig.
var protocols = []bridge.Protocol{intan.Protocol, openephys.Protocol, stdin.Protocol}

func init() { commands = append(commands, bridgeCommand) }

func bridgeCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bridge",
		Short: "Publish live spikes from Open Ephys, Intan RHX or a pipe",
		Long: `Publish live spikes from Open Ephys, Intan RHX or a pipe.

A bridge waits for the rig and the broker, reconnects to both, and begins a new
recording when acquisition restarts. Ctrl-C ends the recording.`,
		// A command that cannot run would answer an unknown protocol with help and success.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	var o runner.Options
	flags := cmd.PersistentFlags()
	flags.StringVar(&o.Rig, "rig", defaultRig, "`name` of the rig to publish as")
	flags.StringVar(&o.Probe, "probe", "", "publish as the rig's probe of this `name`; needs --recording")
	flags.StringVar(&o.Recording, "recording", "", "`name` of the first recording; later ones add -2, -3 (default: the date and time)")
	flags.IntVar(&o.Buffer, "buffer", runner.DefaultBuffer, "the most `spikes` to hold while the broker is away")
	a.config.NATS.Bind(flags)
	for _, p := range protocols {
		sub := &cobra.Command{Use: p.Use, Short: p.Short, Long: p.Long, Example: p.Example, Args: cobra.NoArgs}
		newSource := p.Bind(sub.Flags())
		sub.RunE = func(cmd *cobra.Command, _ []string) error {
			source, err := newSource()
			if err := cmp.Or(o.Validate(), err); err != nil {
				return err
			}
			o.Pause = p.Pause
			log, flush := logging.NewQueued(cmd.ErrOrStderr(), a.config.Log)
			defer flush()
			return runner.ToBroker(cmd.Context(), o, source, a.config.NATS, log)
		}
		cmd.AddCommand(sub)
	}
	return cmd
}

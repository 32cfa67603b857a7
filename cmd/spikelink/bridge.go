package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/internal/command/logging"
	"github.com/spikelink/spikelink/sources/blackrock"
	"github.com/spikelink/spikelink/sources/intan"
	"github.com/spikelink/spikelink/sources/lss"
	"github.com/spikelink/spikelink/sources/openephys"
	"github.com/spikelink/spikelink/sources/stdin"
	"github.com/spikelink/spikelink/sources/trodes"
)

// protocols are the kinds of rig.
var protocols = []bridge.Protocol{blackrock.Protocol, intan.Protocol, lss.Protocol, openephys.Protocol, stdin.Protocol, trodes.Protocol}

func init() { commands = append(commands, bridgeCommand) }

func bridgeCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bridge",
		Short: "Publish live spikes from a rig or an online sorter",
		Long: `Publish live spikes from a rig or an online sorter.

A bridge waits for the rig and the broker, reconnects to both, and begins a new
recording when acquisition restarts. Ctrl-C ends the recording.`,
	}
	addProtocols(a, cmd, func(ctx context.Context, o runner.Options, source bridge.Source, log zerolog.Logger) error {
		return runner.ToBroker(ctx, o, source, a.config.NATS, log)
	})
	a.config.NATS.Bind(cmd.PersistentFlags())
	return cmd
}

// addProtocols gives parent a subcommand for each kind of rig.
func addProtocols(a *app, parent *cobra.Command, run func(context.Context, runner.Options, bridge.Source, zerolog.Logger) error) {
	// A command that cannot run would answer an unknown protocol with help and success.
	parent.Args, parent.RunE = cobra.NoArgs, func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	var o runner.Options
	flags := parent.PersistentFlags()
	flags.StringVar(&o.Rig, "rig", defaultRig, "`name` of the rig to publish as")
	flags.StringVar(&o.Probe, "probe", "", "publish as the rig's probe of this `name`; needs --recording")
	flags.StringVar(&o.Recording, "recording", "", "`name` of the first recording; later ones add -2, -3 (default: the date and time)")
	flags.IntVar(&o.Buffer, "buffer", runner.DefaultBuffer, "the most `spikes` to hold while the broker is away")
	for _, p := range protocols {
		cmd := &cobra.Command{Use: p.Name, Short: p.Short, Long: p.Long, Args: cobra.NoArgs}
		if p.Argument != "" {
			cmd.Use, cmd.Args = p.Name+" "+p.Argument, cobra.ExactArgs(1)
		}
		var examples []string
		for _, arguments := range p.Examples {
			examples = append(examples, "  "+strings.TrimSpace("spikelink "+parent.Name()+" "+p.Name+" "+arguments))
		}
		cmd.Example = strings.Join(examples, "\n")
		newSource := p.Bind(cmd.Flags())
		cmd.RunE = func(cmd *cobra.Command, _ []string) error {
			source, err := newSource()
			if err := cmp.Or(o.Validate(), err); err != nil {
				return err
			}
			o.Pause, o.Advice = p.Pause, p.Advice
			log, flush := logging.NewQueued(cmd.ErrOrStderr(), a.config.Log)
			defer flush()
			return run(cmd.Context(), o, source, log)
		}
		parent.AddCommand(cmd)
	}
}

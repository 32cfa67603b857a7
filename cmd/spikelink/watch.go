package main

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/command/watch"
	"github.com/spikelink/spikelink/internal/messaging/connect"
)

func init() { commands = append(commands, watchCommand) }

func watchCommand(a *app) *cobra.Command {
	var o watch.Options
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Follow connectivity updates as a live table or as JSON",
		Long: `Follow connectivity updates as a live table or as JSON.

The table starts with each rig's latest update. With --json or --until-final,
watch starts with the next update, unless --latest or --all is given.`,
		Example: "  spikelink watch\n  spikelink watch --rig rig1 --json --all --until-final\n  spikelink watch --rig rig1 -o edges.csv",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := o.Validate(); err != nil {
				return err
			}
			return unlessStopped(a.connected(cmd.Context(), func(js jetstream.JetStream) error {
				c := client.FromJetStream(js)
				c.Notify = connect.Notify(a.log)
				return watch.Run(cmd.Context(), c, o, cmd.OutOrStdout(), a.log)
			}))
		},
	}
	flags := cmd.Flags()
	flags.StringVar((*string)(&o.Rig), "rig", "", "follow only the rig of this `name`, or names and patterns such as plate-A*,plate-B1 (default: all rigs)")
	flags.BoolVar(&o.JSON, "json", false, "print each whole update as one line of JSON")
	flags.BoolVar(&o.All, "all", false, "start from the first stored update")
	flags.BoolVar(&o.Latest, "latest", false, "start from the latest stored update")
	flags.BoolVar(&o.UntilFinal, "until-final", false, "exit once every rig seen has sent a final update")
	flags.StringVarP(&o.Output, "output", "o", "", "keep the latest edges in this `file`: .csv, .tsv, .json, .arrow, .graphml or .npy")
	cmd.MarkFlagsMutuallyExclusive("all", "latest")
	a.config.NATS.Bind(flags)
	return cmd
}

// connected calls use with a connection to the configured broker.
func (a *app) connected(ctx context.Context, use func(jetstream.JetStream) error) error {
	conn, err := connect.Dial(ctx, a.config.NATS, a.log)
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := connect.JetStream(ctx, conn, a.config.NATS.Domain, a.log)
	if err != nil {
		return err
	}
	return use(js)
}

// unlessStopped is for commands whose usual end is Ctrl-C.
func unlessStopped(err error) error {
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

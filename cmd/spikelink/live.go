package main

import (
	"context"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/internal/command/live"
)

func init() { commands = append(commands, liveCommand) }

func liveCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "live",
		Short: "Run a bridge, the broker, the worker and the page together, beside a rig",
		Long: `Run a bridge, the broker, the worker and the page together, beside a rig.

It takes the flags of bridge and of run. Ctrl-C ends the recording, and the
command exits once the final update is stored.`,
	}
	addProtocols(a, cmd, func(ctx context.Context, o runner.Options, source bridge.Source, log zerolog.Logger) error {
		return unlessStopped(live.Run(ctx, a.config, o, source, version(), log))
	})
	for _, group := range a.config.RunGroups() {
		group.Bind(cmd.PersistentFlags())
	}
	return cmd
}

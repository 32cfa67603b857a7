package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/command/simulate"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/sources/simulator"
)

func init() { commands = append(commands, simulateCommand) }

// simulation holds simulate's own flags.
type simulation struct {
	seed     uint64
	out, rig string
	live     bool
	pace     simulate.Pace
}

func simulateCommand(a *app) *cobra.Command {
	var s simulation
	command := &cobra.Command{
		Use:   "simulate {--out DIR | --live}",
		Short: "Generate spikes from a network with known wiring",
		Long: `Runs the ACE paper's generator, or a cortex-like population with the faults of
real recordings. --out writes spikes.csv, truth.csv and delays.csv. --live
publishes to a broker as a rig would, until Ctrl-C, and moves a connection now
and then. The other flags override the scenario's parameters.
A range, such as 5ms..9ms, is drawn from uniformly.`,
		Example: `  spikelink simulate --scenario ST --seed 1 --out sim
  spikelink simulate --scenario cortex --faults duplicates,dead-time --out sim
  spikelink simulate --units 20 --duration 10m --delay 1ms..4ms --weight 0.1 --out sim
  spikelink simulate --live --nats nats://lab-server:4222 --rig sim`,
		Args: cobra.NoArgs,
	}
	flags := command.Flags()
	scenario := simulate.BindFlags(flags)
	flags.Uint64Var(&s.seed, "seed", 1, "`number` that decides the network and its spikes")
	flags.StringVar(&s.out, "out", "", "`directory` for the files")
	flags.BoolVar(&s.live, "live", false, "publish to a broker instead of writing files")
	flags.StringVar(&s.rig, "rig", "sim", "with --live, the rig's `name`")
	flags.Float64Var(&s.pace.Speed, "speed", 1, "with --live, simulated seconds for each real second")
	flags.DurationVar(&s.pace.Rewire, "rewire", 30*time.Second, "with --live, simulated time between moves of a connection; 0 keeps the wiring")
	a.config.NATS.Bind(flags)
	for _, name := range []string{"live", "rig", "speed", "rewire"} {
		command.MarkFlagsMutuallyExclusive("out", name)
	}
	command.RunE = func(cmd *cobra.Command, _ []string) error {
		params, err := scenario.Params()
		switch {
		case err != nil:
			return err
		case s.live:
			return unlessStopped(s.publish(cmd, a, params))
		case s.out == "":
			return errors.New("give --out DIR to write files, or --live to publish to a broker")
		}
		summary, err := simulate.WriteFiles(cmd.Context(), s.out, params, s.seed)
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %d spikes of %d units over %v, and their %d connections, to %s\n",
				summary.Spikes, params.Units, params.Duration, summary.Connections, s.out)
		}
		return err
	}
	return command
}

func (s *simulation) publish(cmd *cobra.Command, a *app, params simulator.Params) error {
	if cmd.Flags().Changed("duration") {
		s.pace.Duration = params.Duration
	}
	rig, err := simulate.NewRig(params, s.seed, s.pace)
	if err := errors.Join(err, wire.CheckRig(s.rig)); err != nil {
		return err
	}
	return a.connected(cmd.Context(), func(js jetstream.JetStream) error {
		broker := client.FromJetStream(js)
		broker.Notify = connect.Notify(a.log)
		publisher, err := broker.Publisher(s.rig, "")
		if err != nil {
			return err
		}
		a.log.Info().Str("rig", s.rig).Str("recording", rig.Recording).Int("connections", len(rig.Wiring)).Msg("publishing")
		return rig.Run(cmd.Context(), publisher, func(c simulate.Change) {
			a.log.Info().Stringer("at", c.At).Str("off", c.Off.Source+" to "+c.Off.Target).Str("on", c.On.Source+" to "+c.On.Target).Msg("rewired")
		})
	})
}

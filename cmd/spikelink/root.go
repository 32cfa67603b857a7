package main

import (
	"os"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/command/logging"
)

// app is what one command runs with. Its configuration is complete, and its
// logger ready, by the time the command's RunE is called.
type app struct {
	config *config.Config
	log    zerolog.Logger
}

// commands holds a constructor for each command, added from the command's own file.
var commands []func(*app) *cobra.Command

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "spikelink",
		Short:         "See which neuron drives which, while you record",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return config.ExplainFlagError(cmd.Flags(), err) })
	for _, build := range commands {
		// Each command has its own configuration, so it can have its own defaults.
		a := &app{config: config.Default()}
		command := build(a)
		flags := command.PersistentFlags()
		path := flags.String("config", os.Getenv("SPIKELINK_CONFIG"), "YAML configuration `file`")
		a.config.Log.Bind(flags)
		command.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return a.load(cmd, *path) }
		root.AddCommand(command)
		completeValues(command)
	}
	return root
}

func (a *app) load(cmd *cobra.Command, path string) error {
	if err := a.config.Load(cmd.Flags(), path, os.Environ()); err != nil {
		return err
	}
	a.log = logging.New(cmd.ErrOrStderr(), a.config.Log)
	for _, name := range config.UnknownVariables(os.Environ()) {
		a.log.Warn().Str("variable", name).Msg("this variable names no setting and is ignored")
	}
	return nil
}

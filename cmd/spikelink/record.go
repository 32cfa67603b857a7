package main

import (
	"errors"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/record"
)

func init() { commands = append(commands, recordCommand) }

func recordCommand(a *app) *cobra.Command {
	var o record.Options
	cmd := &cobra.Command{
		Use:   "record FILE",
		Short: "Save a rig's spikes to an Arrow file",
		Long: `Save a rig's spikes to an Arrow file that replay turns into the same updates.

It saves from now until Ctrl-C, unless a flag says otherwise.`,
		Example: "  spikelink record session.arrow --rig mouse7 --until-end\n  spikelink record yesterday.arrow --rig mouse7 --retained",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if (len(args) == 1) == (o.Path != "") {
				return errors.New("name one file to write, as in: spikelink record session.arrow")
			} else if len(args) == 1 {
				o.Path = args[0]
			}
			if err := o.Validate(); err != nil {
				return err
			}
			return unlessStopped(a.connected(cmd.Context(), func(js jetstream.JetStream) error {
				return record.Run(cmd.Context(), js, o, a.log)
			}))
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&o.Path, "output", "o", "", "another way to give the `file`")
	flags.StringVar(&o.Rig, "rig", defaultRig, "`name` of the rig to save, with all its probes")
	flags.StringVar(&o.Recording, "recording", "", "save only the recording of this `name`")
	flags.BoolVar(&o.All, "all", false, "start from the oldest message that the broker retains, and go on live")
	flags.BoolVar(&o.Retained, "retained", false, "save what the broker retains, and exit")
	flags.BoolVar(&o.UntilEnd, "until-end", false, "exit when the first recording that is saved ends")
	flags.BoolVar(&o.Force, "force", false, "replace the file if it exists")
	a.config.NATS.Bind(flags)
	return cmd
}

package main

import (
	"reflect"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/replay"
	"github.com/spikelink/spikelink/internal/files/recordfile"
)

// defaultRig is what replay publishes to, and record saves, with no --rig.
const defaultRig = "rig1"

func init() { commands = append(commands, replayCommand) }

func replayCommand(a *app) *cobra.Command {
	o := replay.Options{Speed: 1}
	cmd := &cobra.Command{
		Use:   "replay PATH",
		Short: "Publish a recording as if it were live",
		Long: `Publish a recording as if it were live, and then its end.

Each well of a plate goes to a rig of its own, named <rig>-<well>. A file from
record is published message for message, with its probes and recordings.`,
		Example: "  spikelink replay spikes.csv\n  spikelink replay kilosort4/ --rig mouse7 --speed max",
		Args:    cobra.ExactArgs(1),
	}
	in := bindInput(cmd)
	in.bindMarks(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		prepared, err := prepareReplay(a, in, args[0], o)
		if err != nil {
			return err
		}
		return a.connected(cmd.Context(), func(js jetstream.JetStream) error {
			return prepared.Run(cmd.Context(), js, cmd.ErrOrStderr(), a.log)
		})
	}
	flags := cmd.Flags()
	flags.StringVar(&o.Rig, "rig", defaultRig, "`name` of the rig to publish as")
	flags.StringVar(&o.Probe, "probe", "", "publish as the rig's probe of this `name`")
	flags.StringVar(&o.Recording, "recording", "", "`name` of the recording (default: the file's name)")
	flags.Var(&o.Speed, "speed", "1 is real time, and max is as fast as the broker and the worker allow")
	a.config.NATS.Bind(flags)
	return cmd
}

func prepareReplay(a *app, in *input, path string, o replay.Options) (*replay.Replay, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	notice := time.AfterFunc(2*time.Second, func() { a.log.Info().Str("path", path).Msg("reading the whole recording first") })
	defer notice.Stop()
	// Input flags select spikes, which the file's messages then no longer describe.
	if reflect.ValueOf(in.options).IsZero() && recordfile.Is(path) {
		return replay.RecordFile(path, o)
	}
	recording, err := in.open(a, path)
	if err != nil {
		return nil, err
	}
	return replay.Recording(recording, o)
}

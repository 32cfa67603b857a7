package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/command/mark"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// markPatience is short, because a mark that arrives late is at the wrong time.
const markPatience = 5 * time.Second

func init() { commands = append(commands, markCommand) }

func markCommand(a *app) *cobra.Command {
	rigs := wire.RigPattern(defaultRig)
	cmd := &cobra.Command{
		Use:   "mark (event | epoch) [LABEL]",
		Short: "Mark a stimulus, or the start of a condition, on a running rig",
		Long: `Mark a stimulus, or the start of a condition, on a running rig.

The mark lies wherever the recording has got to. An epoch lasts until the next,
and one with no label only ends the one before.`,
		Example:   "  spikelink mark epoch drug --rig mouse7\n  spikelink mark event touch\n  spikelink mark epoch wash --rig 'plate-*'",
		Args:      cobra.RangeArgs(1, 2),
		ValidArgs: []string{"event", "epoch"},
		RunE: func(cmd *cobra.Command, args []string) error {
			var marks message.Batch
			switch now := []message.Mark{{Time: message.Now, Label: strings.Join(args[1:], "")}}; args[0] {
			case "event":
				marks.Events = now
			case "epoch":
				marks.Epochs = now
			default:
				return fmt.Errorf("say what %q is, as in: spikelink mark event %[1]q, or spikelink mark epoch %[1]q", args[0])
			}
			if err := errors.Join(rigs.Check(), wire.CheckBatch(marks)); err != nil {
				return err
			}
			ctx, cancel := context.WithTimeout(cmd.Context(), markPatience)
			defer cancel()
			err := a.connected(ctx, func(js jetstream.JetStream) error { return mark.Run(ctx, js, rigs, marks, a.log) })
			if errors.Is(err, context.DeadlineExceeded) {
				return fmt.Errorf("the broker did not answer in %v, so the mark may be missing: note the time for `analyze`: %w", markPatience, err)
			}
			return err
		},
	}
	cmd.Flags().StringVar((*string)(&rigs), "rig", defaultRig, "`name` of the rig, or names and patterns such as plate-A*,plate-B1")
	a.config.NATS.Bind(cmd.Flags())
	return cmd
}

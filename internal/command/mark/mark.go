// Package mark adds an event or an epoch to the recordings that are running.
package mark

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/once"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
)

// staleAfter is the silence of a rig from which a mark's time is in doubt.
const staleAfter = 10 * time.Second

// Run sends marks, which are for message.Now, to each rig that matches and is recording.
func Run(ctx context.Context, js jetstream.JetStream, rigs wire.RigPattern, marks message.Batch, log zerolog.Logger) error {
	latest, err := latestMessages(ctx, js, rigs)
	if err != nil {
		return err
	}
	sender, marked := once.NewSender(js, connect.Notify(log)), 0
	for _, rig := range slices.SortedFunc(maps.Keys(latest), label.Compare) {
		last, running := activity(latest[rig])
		if !running {
			continue
		}
		if err := sender.SendBatch(ctx, wire.SpikesSubject(rig, ""), marks); err != nil {
			return err
		}
		marked++
		log.Info().Str("rig", rig).Msg("marked")
		if silence := time.Since(last); silence > staleAfter {
			log.Warn().Str("rig", rig).Stringer("silent_for", silence.Round(time.Second)).Msg("the mark lies at the rig's last spike or watermark")
		}
	}
	if marked == 0 {
		return fmt.Errorf("no recording is running on rig %s, so nothing was marked: check --rig", rigs)
	}
	return nil
}

// latestMessages returns the last message on each subject of the rigs that match.
func latestMessages(ctx context.Context, js jetstream.JetStream, rigs wire.RigPattern) (map[string][]*jetstream.RawStreamMsg, error) {
	stream, err := js.Stream(ctx, wire.SpikesStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(wire.AllSpikes))
	if err != nil {
		return nil, err
	}
	latest := map[string][]*jetstream.RawStreamMsg{}
	for subject := range info.State.Subjects {
		if rig, _, _ := wire.ParseSpikesSubject(subject); rig != "" && rigs.Matches(rig) {
			m, err := stream.GetLastMsgForSubject(ctx, subject)
			if err != nil {
				return nil, err
			}
			latest[rig] = append(latest[rig], m)
		}
	}
	return latest, nil
}

// activity judges a rig by the last message on each of its subjects. It errs
// towards running: the worker counts a mark that has no recording as invalid.
func activity(latest []*jetstream.RawStreamMsg) (last time.Time, running bool) {
	slices.SortFunc(latest, func(a, b *jetstream.RawStreamMsg) int { return cmp.Compare(b.Sequence, a.Sequence) })
	for _, m := range latest {
		_, probe, _ := wire.ParseSpikesSubject(m.Subject)
		batch, _ := wire.DecodeSpikes(wire.ContentType(m.Header), m.Data)
		switch {
		case batch.End && probe == "":
			return m.Time, false
		case batch.End:
		case probe != "" || len(latest) == 1 || batch.Len() > 0 || batch.Watermark != nil:
			// Beside probes, the rig's own subject may hold only ticks and marks.
			return m.Time, true
		}
	}
	return last, false
}

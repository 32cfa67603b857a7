package worker

import (
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/processor"
	source "github.com/spikelink/spikelink/sources/jetstream"
)

// handleGap deals with input that was removed from the stream before next. It
// may move the pipeline's position past next.
func (p *pipeline) handleGap(next source.Message) error {
	if next.Loss == source.OldLoss && !p.processor.Status().Open {
		return nil
	}
	ended, err := p.updates.Ended(p.ctx)
	if err != nil {
		return err
	}
	if ended.Seq > p.At.Seq {
		// What is missing here was read by another run, up to the end of a recording.
		p.log.Info().Uint64("seq", ended.Seq).Msg("old spikes are gone from the stream, so this rig carries on from the end of its last recording")
		if p.sharded() {
			return p.cluster.Restart(p.ctx, p.epoch, ended, false, p.lease)
		}
		if err := p.reset(ended); err != nil {
			return err
		}
		if next.Seq <= ended.Seq {
			return nil
		}
		if next.Loss, err = p.spikes.LossBetween(p.ctx, p.rig, ended, next); err != nil || next.Loss != source.RecentLoss {
			return err
		}
	}
	p.log.Error().Uint64("after_seq", p.At.Seq).Uint64("before_seq", next.Seq).
		Msg("input was lost: messages were removed from the spike stream before they were read, so this recording's updates say input_lost; raise --keep-spikes and --keep-spikes-size")
	if !p.sharded() {
		p.processor.MarkInputLost()
		return nil
	}
	// Other shards may have read what this one cannot, so all begin again.
	after := journal.Position{Stream: p.At.Stream, Seq: next.Seq - 1}
	if p.epoch.Lost && p.At == p.epoch.After {
		// Retention overtook the last attempt, so this one starts well clear of it.
		latest, _ := p.spikes.Rigs()
		after.Seq += (max(latest[p.rig], after.Seq) - after.Seq) / 2
	}
	return p.cluster.Restart(p.ctx, p.epoch, after, true, p.lease)
}

// orphan is the newest checkpoint whose input the broker has lost.
type orphan struct {
	recording string
	progress
}

// noticeLostEnd looks at the first spikes stored after such a loss. If they go
// on from where the checkpoint was, a part of their recording is gone.
func (p *pipeline) noticeLostEnd(in processor.Input) {
	old := p.orphan
	if old == nil || in.Len() == 0 || !in.Stored.After(old.At.Time()) {
		return
	}
	p.orphan = nil
	// An update's recording may have a number after the producer's name for it.
	if old.Newest != nil && strings.HasPrefix(old.recording, in.Recording) && slices.Min(in.Time) >= *old.Newest-int64(p.config.Analysis.Lateness) {
		p.log.Error().Msg("input was lost: the broker no longer has spikes of this recording that it had stored, so its updates say input_lost")
		p.processor.MarkInputLost()
	}
}

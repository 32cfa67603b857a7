package worker

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/state"
)

// misfit is why an intact checkpoint cannot be used.
type misfit struct {
	// suffix marks the checkpoint's directory.
	suffix, reason string
}

// The suffixes of checkpoints whose input the spike stream does not have.
const (
	otherStream = "other-stream"
	ahead       = "ahead"
)

func (m misfit) Error() string { return m.reason }

// checkCheckpoints refuses to start on checkpoints from other settings or a newer
// version, unless told to set them aside.
func (s *session) checkCheckpoints() error {
	for _, dir := range s.dir.stores() {
		paths, _ := state.Store{Dir: dir}.List() // The rig reports what it cannot read.
		for _, path := range paths {
			unfit := s.checkCheckpoint(path)
			if unfit == nil {
				continue
			}
			if !s.config.Worker.Rebuild {
				return fmt.Errorf("%w; or add --rebuild to set it aside and recompute from the stored spikes", unfit)
			}
			setAside(s.log, path, *unfit)
		}
	}
	return nil
}

func (s *session) checkCheckpoint(path string) *misfit {
	header, err := state.ReadHeader(path)
	if errors.Is(err, state.ErrNewerFormat) {
		return &misfit{"newer-format", err.Error()}
	}
	// The rig's task deals with one that is damaged or from another stream.
	if ours := err == nil && header.Input.Created.Equal(s.spikes.Created()) && header.Shards == s.config.Worker.Shards; !ours {
		return nil
	}
	if differences := s.terms().Differences(cluster.Terms{Shards: header.Shards, Settings: header.Settings}); differences != "" {
		return &misfit{"other-settings", fmt.Sprintf("checkpoint %s was made with %s: start with the same settings", path, differences)}
	}
	return nil
}

// restore loads the newest checkpoint that fits, from the disk or the broker.
// Without one, the state is rebuilt from the messages after start.
func (p *pipeline) restore(start journal.Position) error {
	if err := p.reset(start); err != nil {
		return err
	}
	p.alarm.expect()
	if p.epoch.Lost {
		p.processor.MarkInputLost()
	}
	newest, err := p.setAsideMisfits()
	if err == nil {
		err = p.fetch(newest)
	}
	for again := true; again && err == nil; {
		again, err = p.load()
	}
	return err
}

// setAsideMisfits sets aside the checkpoints that do not fit, and returns the position of
// the newest that does.
func (p *pipeline) setAsideMisfits() (newest uint64, err error) {
	paths, _ := p.store().List() // load reports it.
	for _, path := range paths {
		header, err := state.ReadHeader(path)
		if err != nil {
			continue
		}
		var unfit misfit
		if saved, err := p.fit(header); errors.As(err, &unfit) {
			setAside(p.log, path, unfit)
			if (unfit.suffix == otherStream || unfit.suffix == ahead) && p.orphan == nil {
				p.orphan = &orphan{header.Recording, saved}
			}
		} else if err != nil {
			return 0, err
		} else {
			newest = max(newest, header.Input.Sequence)
		}
	}
	return newest, nil
}

// fit returns a misfit unless the streams can carry on from a checkpoint.
func (p *pipeline) fit(header state.Header) (saved progress, err error) {
	switch {
	case header.Rig != p.rig || header.Shard != p.shard || header.Shards != p.config.Worker.Shards:
		return saved, misfit{"other-rig", fmt.Sprintf("it is of rig %q, shard %d of %d", header.Rig, header.Shard, header.Shards)}
	case json.Unmarshal(header.Worker, &saved) != nil || saved.At.Stream != p.spikes.ID():
		return saved, misfit{otherStream, fmt.Sprintf("it is from another spike stream, created %v, and this one was created %v", header.Input.Created, p.spikes.Created())}
	case header.Settings != p.config.Analysis:
		return saved, misfit{"other-settings", "it was made with other settings"}
	case saved.Lineage != p.Lineage:
		return saved, misfit{"superseded", "the rig's shards have started again since"}
	}
	if intact, err := p.hasHistory(saved.At); err != nil {
		return saved, err
	} else if !intact {
		return saved, misfit{ahead, "it is ahead of the spike stream, which has lost its latest messages"}
	}
	lacks, err := p.updates.Lacks(p.stopping, saved.Published)
	if err == nil && lacks {
		err = misfit{"unpublished", "it is ahead of the update stream, which has lost its latest messages"}
	}
	return saved, err
}

// hasHistory reports whether the spike stream still has the history that led to a position.
func (p *pipeline) hasHistory(at journal.Position) (intact bool, err error) {
	err = journal.Retry(p.stopping, p.js.Conn(), p.log, "check the spike stream's history", func(ctx context.Context) (err error) {
		intact, err = p.spikes.HasHistory(ctx, p.rig, at)
		return err
	})
	return intact, err
}

// fetch brings a checkpoint from the broker, if that has one past newest.
func (p *pipeline) fetch(newest uint64) error {
	copies := p.cluster.Copies(p.rig, p.shard, p.Lineage)
	found, err := copies.List(p.stopping)
	for _, candidate := range found {
		if candidate.Seq <= newest {
			break
		}
		failure := copies.Download(p.stopping, candidate, p.store())
		if failure == nil {
			p.log.Info().Uint64("seq", candidate.Seq).Msg("fetched a checkpoint from the broker")
			_, err = p.setAsideMisfits()
			break
		}
		p.log.Warn().Err(failure).Msg("a checkpoint on the broker could not be fetched")
	}
	return err
}

// load restores the newest intact checkpoint, if there is one. It asks to be
// called again after setting aside one that the processor refused.
func (p *pipeline) load() (again bool, err error) {
	var saved progress
	checkpoint, damage, err := p.store().Load(func(header state.Header) (err error) {
		if saved, err = p.fit(header); err != nil {
			return err
		}
		return p.reserve(shortage{saved.Memory, fmt.Errorf("not enough memory: the rig's checkpoint needs %d MiB", saved.Memory>>20+1)})
	})
	for _, fault := range damage {
		p.log.Error().Err(fault).Msg("a checkpoint is damaged; using what is intact of it, the one before, or else the stored spikes")
	}
	if p.stopping.Err() != nil || errors.Is(err, follow.ErrReplaced) {
		return false, cmp.Or(p.stopping.Err(), err)
	} else if err != nil {
		p.log.Error().Err(err).Msg("no checkpoint can be used, so the state is rebuilt from the stored spikes")
	}
	if checkpoint != nil {
		if err := p.processor.Restore(checkpoint.State); err != nil {
			return setAside(p.log, checkpoint.Path, misfit{"damaged", err.Error()}), nil //nolint:nilerr // It is logged.
		}
		p.progress, p.status.Checkpointed = saved, checkpoint.Written
		p.page.SetView(p.rig, p.shard, checkpoint.Recording, nanos.Seconds(checkpoint.End), p.processor.View())
		p.log.Info().Str("path", checkpoint.Path).Uint64("seq", p.At.Seq).Msg("restored a checkpoint")
	}
	return false, nil
}

// setAside reports whether it could.
func setAside(log zerolog.Logger, path string, unfit misfit) bool {
	aside, err := state.SetAside(path, unfit.suffix)
	log.Warn().Err(err).Str("path", cmp.Or(aside, path)).Str("reason", unfit.reason).Msg("set a checkpoint aside")
	return err == nil
}

package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

var errOutOfStep = errors.New("the shards' shares do not fit together")

// mergerFormat is the version of mergerState. The first had no number, and no Named.
const mergerFormat = 2

// mergerState is the merger's checkpoint. It is kept beside the shares, and no
// share is removed until a stored state covers it.
type mergerState struct {
	Format int `json:"format"`
	// Merged and Origin describe the last update.
	Merged uint64         `json:"merged"`
	Origin journal.Origin `json:"origin"`
	// After is, for each shard, the sequence of the last message merged.
	After     []uint64              `json:"after"`
	Announced []message.Link        `json:"announced"`
	Named     []partial.NamedChange `json:"named,omitempty"`
}

// Merge joins an epoch's shares into updates, until ctx ends or the epoch does.
// It calls deliver with each update and its number, and may begin with some that
// an earlier merger has delivered. It first tells resumed the last one that it
// will not repeat.
func (c *Cluster) Merge(ctx context.Context, epoch Epoch, guard journal.Guard, resumed func(journal.Origin, uint64) error, deliver func(journal.Origin, uint64, message.Update) error) error {
	for {
		m := &merging{cluster: c, epoch: epoch, saver: c.writer(epoch.subject("merged"), guard)}
		err := m.run(ctx, resumed, deliver)
		if !errors.Is(err, errOutOfStep) {
			return err
		}
		// Another merger may have removed shares that it had merged.
		probe := c.writer(m.saver.Subject, guard)
		if seq, err := probe.Sync(ctx); err != nil {
			return err
		} else if seq == m.savedSeq {
			c.log.Error().Str("rig", epoch.rig).AnErr("cause", m.fault).Msg("shares are missing or unlike, so the shards recompute this rig from the stored spikes")
			return c.Restart(ctx, epoch, epoch.After, epoch.Lost, guard.Lease)
		}
	}
}

type merging struct {
	cluster *Cluster
	epoch   Epoch
	saver   journal.Writer
	// savedSeq is the last message of the state that was loaded or saved.
	savedSeq uint64
	state    mergerState
	fault    error
}

func (m *merging) run(ctx context.Context, resumed func(journal.Origin, uint64) error, deliver func(journal.Origin, uint64, message.Update) error) error {
	if err := m.load(ctx); err != nil {
		return err
	}
	if err := resumed(m.state.Origin, m.state.Merged); err != nil {
		return err
	}
	merger := processor.NewMerger(m.cluster.terms.Settings, m.state.Announced)
	merger.Recall(m.state.Named)
	// The shards are read side by side, so that they all recover from an outage at once.
	var readers sync.WaitGroup
	defer readers.Wait()
	reading, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	entries := make([]chan journal.Entry, len(m.state.After))
	for shard, after := range m.state.After {
		entries[shard] = make(chan journal.Entry)
		reader := m.reader(m.epoch.subject(strconv.Itoa(shard)), after)
		readers.Go(func() { fail(sendEntries(reading, reader, entries[shard])) })
	}
	for unpurged := 0; ; {
		origin, shares, messages, err := m.next(reading, entries)
		if err != nil {
			return err
		}
		update, err := merger.Merge(shares)
		if err != nil {
			return m.outOfStep(err)
		}
		m.state.Merged, m.state.Origin = m.state.Merged+1, origin
		if err := deliver(origin, m.state.Merged, update); err != nil {
			return err
		}
		if unpurged += messages; unpurged >= purgeEvery {
			m.state.Format, m.state.Announced, m.state.Named, unpurged = mergerFormat, merger.Announced(), merger.Named(), 0
			if err := m.save(ctx); err != nil {
				return err
			}
		}
	}
}

func (m *merging) outOfStep(fault error) error {
	m.fault = fault
	return errOutOfStep
}

// next takes one share from each shard. It counts the messages of the largest.
func (m *merging) next(ctx context.Context, entries []chan journal.Entry) (origin journal.Origin, shares []partial.Update, messages int, err error) {
	for shard := range entries {
		var entry journal.Entry
		select {
		case entry = <-entries[shard]:
		case <-ctx.Done():
			return origin, nil, 0, context.Cause(ctx)
		}
		var next share
		if err := json.Unmarshal(entry.Data, &next); err != nil {
			return origin, nil, 0, m.outOfStep(err)
		}
		if shard == 0 {
			origin = entry.Origin
		}
		if next.Number != m.state.Merged+1 || entry.Origin != origin {
			return origin, nil, 0, m.outOfStep(fmt.Errorf("shard %d gave update %d from message %d, where %d from message %d was due", shard, next.Number, entry.Origin.Seq, m.state.Merged+1, origin.Seq))
		}
		shares, messages, m.state.After[shard] = append(shares, next.Update), max(messages, entry.Parts), entry.Seq
	}
	return origin, shares, messages, nil
}

// load reads the last state that has all its parts.
func (m *merging) load(ctx context.Context) (err error) {
	if m.savedSeq, err = m.saver.Sync(ctx); err != nil {
		return err
	}
	reader := m.reader(m.saver.Subject, 0)
	defer reader.Close()
	for joiner := new(journal.Joiner); reader.At.Seq < m.savedSeq; {
		next, err := reader.Next(ctx)
		if err != nil {
			return err
		}
		if entry, whole := joiner.Add(next); whole {
			m.state = mergerState{}
			if err := json.Unmarshal(entry.Data, &m.state); err != nil {
				return m.outOfStep(err)
			} else if m.state.Format > mergerFormat {
				return m.outOfStep(fmt.Errorf("a later version of spikelink saved the merger's state, in format %d", m.state.Format))
			}
		}
	}
	if len(m.state.After) != m.cluster.terms.Shards {
		m.state = mergerState{After: make([]uint64, m.cluster.terms.Shards)}
		return nil
	}
	return m.purgeShares(ctx)
}

func (m *merging) save(ctx context.Context) error {
	first, err := m.saver.Append(ctx, m.state.Origin, func(*journal.Last) (journal.Draft, error) { return m.cluster.draft(m.state) })
	if err != nil {
		return err
	}
	if m.savedSeq, err = m.saver.Sync(ctx); err != nil {
		return err
	}
	if first > 0 {
		if err := m.cluster.purge(ctx, m.saver.Subject, first); err != nil {
			return err
		}
	}
	return m.purgeShares(ctx)
}

// purgeShares keeps each shard's last merged message, on which its next is fenced.
func (m *merging) purgeShares(ctx context.Context) error {
	for shard, after := range m.state.After {
		if err := m.cluster.purge(ctx, m.epoch.subject(strconv.Itoa(shard)), after); err != nil {
			return err
		}
	}
	return nil
}

func (m *merging) reader(subject string, after uint64) *follow.Reader {
	return journal.NewReader(m.cluster.js, m.cluster.log, SharesStream, follow.Bookmark{Seq: after}, subject)
}

// sendEntries sends each entry that has all its parts, until ctx ends or reading
// fails. It then closes the reader.
func sendEntries(ctx context.Context, reader *follow.Reader, entries chan<- journal.Entry) error {
	defer reader.Close()
	for joiner := new(journal.Joiner); ; {
		next, err := reader.Next(ctx)
		if err != nil {
			return err
		}
		if entry, whole := joiner.Add(next); whole {
			select {
			case entries <- entry:
			case <-ctx.Done():
			}
		}
	}
}

package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/model/partial"
)

// SharesStream holds each shard's shares until they are merged.
const SharesStream = "SPIKELINK_SHARES"

const sharesPrefix = "spikelink.shares."

// The merger removes a shard's messages once it has read purgeEvery of them, and
// a shard with more than maxLead stored waits. Since maxLead is the larger, a
// shard never waits for a merger that is waiting for it.
const (
	purgeEvery = 32
	maxLead    = 128
)

func (e Epoch) subject(last string) string { return sharesPrefix + e.rig + "." + e.ID + "." + last }

func (c *Cluster) ensureShares(ctx context.Context) error {
	_, err := c.js.Stream(ctx, SharesStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = connect.CreateUnlimited(sharesBytes, func(maxBytes int64) error {
			_, err := c.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: SharesStream, Subjects: []string{sharesPrefix + ">"}, Replicas: c.replicas, MaxBytes: maxBytes, Discard: jetstream.DiscardNew,
			})
			return err
		})
	}
	return err
}

// purge removes a subject's messages before a sequence, or all of them for 0.
func (c *Cluster) purge(ctx context.Context, subject string, before uint64) error {
	if before == 1 {
		return nil // The server would read this as "all".
	}
	return c.retry(ctx, "remove merged shares", func(ctx context.Context) error {
		stream, err := c.js.Stream(ctx, SharesStream)
		if err != nil {
			return err
		}
		return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(before))
	})
}

func (c *Cluster) writer(subject string, guard journal.Guard) journal.Writer {
	return journal.Writer{JS: c.js, Log: c.log, Stream: SharesStream, Subject: subject, Guard: guard}
}

// draft encodes a value as JSON, cut into parts at any byte.
func (c *Cluster) draft(value any) (journal.Draft, error) {
	data, err := json.Marshal(value)
	return journal.Draft{Parts: slices.Collect(slices.Chunk(data, wire.BodyLimit(c.js.Conn().MaxPayload())))}, err
}

// share is a shard's part of one update.
type share struct {
	// Number counts the updates of an epoch from 1.
	Number uint64         `json:"number"`
	Update partial.Update `json:"update"`
}

// Shares publishes one shard's shares. It is not safe for concurrent use.
type Shares struct {
	cluster *Cluster
	writer  journal.Writer
	// room is how many messages may be written before the lead is measured again.
	room int
}

// Shares returns the publisher for a shard.
func (c *Cluster) Shares(epoch Epoch, shard int, guard journal.Guard) *Shares {
	return &Shares{cluster: c, writer: c.writer(epoch.subject(strconv.Itoa(shard)), guard)}
}

// Publish stores the shard's share of the epoch's update of that number, unless
// it is there. It waits while this shard is far ahead of the slowest.
func (s *Shares) Publish(ctx context.Context, origin journal.Origin, number uint64, update partial.Update) error {
	_, err := s.writer.Append(ctx, origin, func(*journal.Last) (journal.Draft, error) {
		if err := s.awaitRoom(ctx); err != nil {
			return journal.Draft{}, err
		}
		draft, err := s.cluster.draft(share{number, update})
		s.room -= len(draft.Parts)
		return draft, err
	})
	return err
}

func (s *Shares) awaitRoom(ctx context.Context) error {
	if s.room > 0 {
		return nil
	}
	return s.cluster.retry(ctx, "publish on "+s.writer.Subject, func(ctx context.Context) error {
		stream, err := s.cluster.js.Stream(ctx, SharesStream)
		if err != nil {
			return err
		}
		info, err := jsretry.Subjects(ctx, stream, s.writer.Subject)
		if err != nil {
			return err
		}
		stored := int(info.State.Subjects[s.writer.Subject])
		if s.room = maxLead - stored; s.room <= 0 {
			return fmt.Errorf("%d messages of this shard wait for another shard", stored)
		}
		return nil
	})
}

// Package jetstream publishes a rig's updates, exactly once, and the messages
// that were refused.
package jetstream

import (
	"context"
	"encoding/json"
	"hash/fnv"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/journal"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// Updates publishes on connectivity.<rig>. It is not safe for concurrent use.
type Updates struct {
	writer journal.Writer
}

// NewUpdates returns the publisher for a rig.
func NewUpdates(js jetstream.JetStream, rig string, guard journal.Guard, log zerolog.Logger) *Updates {
	return &Updates{journal.Writer{JS: js, Log: log, Stream: wire.UpdatesStream, Subject: wire.UpdatesSubject(rig), Guard: guard}}
}

// Publish stores an update, or the parts of it that are missing, and reports
// whether any were. It waits out an outage.
func (p *Updates) Publish(ctx context.Context, origin journal.Origin, update message.Update) (fresh bool, err error) {
	_, err = p.writer.Append(ctx, origin, func(last *journal.Last) (draft journal.Draft, err error) {
		if fresh = last == nil || p.follow(&update, origin, last); !fresh {
			return draft, nil
		}
		n := noteOf(update)
		if n.Since = since(last); ends(last) && last.Seq < origin.Seq {
			n.Since = last.Position
		}
		if draft.Note, err = json.Marshal(n); err != nil {
			return draft, err
		}
		draft.Parts, err = wire.SplitUpdate(update, wire.BodyLimit(p.writer.JS.Conn().MaxPayload()))
		return draft, err
	})
	return fresh, err
}

// Ended returns the message that ended the rig's last recording, unless an
// update has followed. No input up to there can matter to a later update.
func (p *Updates) Ended(ctx context.Context) (journal.Position, error) {
	last, err := p.writer.Last(ctx)
	if err != nil || !ends(last) {
		return journal.Position{}, err
	}
	return last.Position, nil
}

func ends(last *journal.Last) bool {
	return last != nil && !last.Orphaned && last.End && last.Complete() && noteIn(last).Final
}

// Since returns the latest position that is known to have left no state and no
// unpublished update, or zero. A rebuild need not read what came before it.
func (p *Updates) Since(ctx context.Context) (journal.Position, error) {
	last, err := p.writer.Last(ctx)
	return since(last), err
}

func since(last *journal.Last) journal.Position {
	if last == nil || last.Orphaned {
		return journal.Position{}
	}
	return noteIn(last).Since
}

// Lacks reports whether the broker has lost the update from an origin, and
// kept an earlier one.
func (p *Updates) Lacks(ctx context.Context, origin journal.Origin) (bool, error) {
	_, err := p.writer.Sync(ctx)
	return p.writer.Lacks(origin), err
}

// note is what the next update must know of the one before.
type note struct {
	// Recording is a hash, because a name may be too long for a header.
	Recording uint64  `json:"recording"`
	Seq       uint64  `json:"seq"`
	EndS      float64 `json:"end_s"`
	Idle      bool    `json:"idle,omitempty"`
	Final     bool    `json:"final,omitempty"`
	InputLost bool    `json:"input_lost,omitempty"`
	// Since is the message that ended an earlier recording.
	Since journal.Position `json:"since,omitzero"`
}

func noteOf(u message.Update) note {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(u.Recording))
	return note{Recording: hash.Sum64(), Seq: u.Seq, EndS: u.EndS, Idle: u.Idle, Final: u.Final, InputLost: u.InputLost}
}

func noteIn(last *journal.Last) (n note) {
	_ = json.Unmarshal(last.Note, &n) // An empty note matches no recording.
	return n
}

// follow makes an update continue the recording that subscribers have seen, and
// returns false if they are already past it. It changes nothing unless the
// state was rebuilt from less input, or with other settings.
func (p *Updates) follow(u *message.Update, origin journal.Origin, last *journal.Last) bool {
	before := noteIn(last)
	same := before.Recording == noteOf(*u).Recording
	if before.Final && last.Complete() {
		return !same || origin.Position != last.Position
	}
	if last.Orphaned {
		p.writer.Log.Error().Msg("input was lost: the spike stream no longer holds what led to this rig's last update, whose recording had not ended")
	}
	if !same {
		return true
	}
	if u.EndS < before.EndS || u.EndS == before.EndS && last.Complete() && !before.Idle && !u.Final {
		// A first update is of a new recording that has the old one's name.
		return u.Seq == 1
	}
	u.Seq = before.Seq
	if last.Complete() {
		u.Seq++
	}
	u.InputLost = u.InputLost || before.InputLost || last.Orphaned
	return true
}

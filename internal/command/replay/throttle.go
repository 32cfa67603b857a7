package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/message"
)

const (
	// workerPatience is how long a worker may read nothing before a replay that waits for it fails.
	workerPatience = time.Minute
	// stretches is how many make up the stream's retention.
	stretches = 32
	// A spike takes at most spikeBytes in bulk, and the broker adds about messageBytes.
	spikeBytes, messageBytes = 12, 256
	recheckEvery             = 100 * time.Millisecond
)

// throttle holds a replay back while half of what the spike stream keeps is
// unread, so that retention drops nothing that no worker has seen. It is safe for
// concurrent use.
type throttle struct {
	js       jetstream.JetStream
	log      zerolog.Logger
	patience time.Duration

	// turn guards the rest. A stretch ends only once its sends have.
	turn    sync.Mutex
	sending sync.WaitGroup
	limits  jetstream.StreamConfig
	// unread is oldest first, and the last is being sent.
	unread []*stretch
	warned bool
}

// stretch is a run of messages.
type stretch struct {
	// after is the stream's last sequence before it.
	after uint64
	began time.Time
	bytes int64
	// last holds each rig's last sequence. Only that rig's sender sets it.
	last map[string]*uint64
}

// pass calls send, which returns the batch's last sequence, once there is room.
func (t *throttle) pass(ctx context.Context, rig string, batch message.Batch, send func() (uint64, error)) error {
	last, err := t.admit(ctx, rig, int64(messageBytes+spikeBytes*batch.Len()))
	if err != nil {
		return err
	}
	defer t.sending.Done()
	*last, err = send()
	return err
}

func (t *throttle) admit(ctx context.Context, rig string, bytes int64) (last *uint64, err error) {
	t.turn.Lock()
	defer t.turn.Unlock()
	if n := len(t.unread); n == 0 || t.share(t.unread[n-1].bytes, t.unread[n-1].began) > 1.0/stretches {
		t.sending.Wait()
		if err := t.beginStretch(ctx); err != nil {
			return nil, err
		}
	}
	present := t.unread[len(t.unread)-1]
	present.bytes, present.last[rig] = present.bytes+bytes, new(uint64)
	t.sending.Add(1)
	return present.last[rig], nil
}

// share returns how much of the retention, by size or by age, some messages take.
func (t *throttle) share(bytes int64, since time.Time) (share float64) {
	if t.limits.MaxBytes > 0 {
		share = float64(bytes) / float64(t.limits.MaxBytes)
	}
	if t.limits.MaxAge > 0 {
		share = max(share, float64(time.Since(since))/float64(t.limits.MaxAge))
	}
	return share
}

// beginStretch waits until the worker is close enough.
func (t *throttle) beginStretch(ctx context.Context) error {
	var read map[string]uint64
	for moved := time.Now(); ; {
		asked := time.Now()
		info, err := t.streamInfo(ctx)
		if err != nil {
			return err
		}
		moved = moved.Add(time.Since(asked)) // An outage of the broker is not the worker's.
		if t.limits = info.Config; !t.tooFarAhead(info.State) {
			t.unread = append(t.unread, &stretch{after: info.State.LastSeq, began: time.Now(), last: map[string]*uint64{}})
			return nil
		}
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		now, _ := cluster.Progress(attempt, t.js, info.Created) // No answer is no progress.
		cancel()
		if t.advanced(read, now) {
			read, moved = now, time.Now()
			t.unread = slices.DeleteFunc(t.unread, func(s *stretch) bool { return s.isRead(now) })
			continue
		}
		switch waited := time.Since(moved); {
		case waited > t.patience:
			return fmt.Errorf("no worker has read this rig's spikes for %v, and the broker would drop them unread: "+
				"start `spikelink run` or see its log, or raise --keep-spikes-size and --keep-spikes with --reconfigure-streams", t.patience)
		case waited > 3*time.Second && !t.warned:
			t.warned = true
			t.log.Warn().Msg("waiting for the worker: the broker keeps too little to hold the rest unread")
		}
		if err := sleep(ctx, recheckEvery); err != nil {
			return err
		}
	}
}

func (t *throttle) streamInfo(ctx context.Context) (info *jetstream.StreamInfo, err error) {
	err = jsretry.Do(ctx, t.js.Conn(), connect.Notify(t.log), func(ctx context.Context) error {
		stream, err := jsretry.Stream(ctx, t.js, wire.SpikesStream)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			t.unread = nil
			return jsretry.NoStream(wire.SpikesStream)
		} else if err == nil {
			info = stream.CachedInfo()
		}
		return err
	})
	return info, err
}

func (t *throttle) tooFarAhead(state jetstream.StreamState) bool {
	if len(t.unread) == 0 || state.Msgs == 0 || state.LastSeq <= t.unread[0].after {
		t.unread = nil
		return false
	}
	var own int64
	for _, s := range t.unread {
		own += s.bytes
	}
	// Other producers' messages push ours out too.
	all := int64((state.LastSeq - t.unread[0].after) * (state.Bytes / state.Msgs))
	return t.share(max(own, all), t.unread[0].began) > 0.5
}

// advanced reports whether the worker has read more of a rig that is unread.
func (t *throttle) advanced(before, now map[string]uint64) bool {
	return slices.ContainsFunc(t.unread, func(s *stretch) bool {
		for rig := range s.last {
			if now[rig] > before[rig] {
				return true
			}
		}
		return false
	})
}

func (s *stretch) isRead(read map[string]uint64) bool {
	for rig, last := range s.last {
		if read[rig] < *last {
			return false
		}
	}
	return true
}

package worker

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	sink "github.com/spikelink/spikelink/sinks/jetstream"
)

const (
	// strayRig gets the rejections of messages whose subject names no valid rig.
	strayRig      = "_"
	queuedNotices = 256
	// refusalsLogged is how many of a rig's refused messages are logged in a minute.
	refusalsLogged = 1000
)

// notices publishes on rejected.<rig> for those who must not wait for the
// broker. When too many are queued, the log alone has them.
type notices struct {
	*worker
	queue    chan func(context.Context) error
	strays   *sink.Rejections
	strayLog zerolog.Logger
}

func newNotices(w *worker) *notices {
	return &notices{w, make(chan func(context.Context) error, queuedNotices), sink.NewRejections(w.js, strayRig), floodProof(w.log)}
}

func floodProof(log zerolog.Logger) zerolog.Logger {
	return log.Sample(&zerolog.BurstSampler{Burst: refusalsLogged, Period: time.Minute})
}

func logRefusal(log zerolog.Logger, refused follow.Message, reason error) {
	log.Warn().Uint64("seq", refused.Seq).Str("subject", refused.Subject).Err(reason).Msg("rejected a message")
}

// stray reports a message that belongs to no rig.
func (n *notices) stray(refused follow.Message, reason error) {
	logRefusal(n.strayLog, refused, reason)
	n.add(func(ctx context.Context) error { return n.strays.Refuse(ctx, refused, reason) })
}

// heldUp reports why a whole rig is not being served.
func (n *notices) heldUp(id taskID, reason string) {
	log := n.logFor(id)
	log.Error().Msg(reason)
	n.add(func(ctx context.Context) error { return sink.NewRejections(n.js, id.rig).Notify(ctx, reason) })
}

func (n *notices) add(publish func(context.Context) error) {
	select {
	case n.queue <- publish:
	default:
	}
}

func (n *notices) send(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case publish := <-n.queue:
			if err := publish(ctx); err != nil {
				n.log.Debug().Err(err).Msg("a rejection was not published")
			}
		}
	}
}

package journal

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/internal/messaging/follow"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
)

// A request to a cluster node that has just been cut off gets no answer, so the
// first attempts give up early. Later ones allow for a slow link.
const (
	quickAttempts = 10
	quickTimeout  = 1500 * time.Millisecond
)

// Retry repeats attempt until it succeeds, ctx ends, the connection is closed,
// or the error is follow.ErrReplaced. No other failure is a reason to drop an update:
// a full broker or a missing permission can be mended while the worker waits.
func Retry(ctx context.Context, conn *nats.Conn, log zerolog.Logger, action string, attempt func(context.Context) error) error {
	waiting := func(err error) { log.Warn().Err(err).Msg("waiting to " + action) }
	attempts := 0
	err := jsretry.Do(ctx, conn, waiting, func(ctx context.Context) error {
		var err error
		if attempts++; attempts <= quickAttempts {
			err = jsretry.Within(ctx, quickTimeout, attempt)
		} else {
			err = attempt(ctx)
		}
		switch {
		case err == nil, errors.Is(err, follow.ErrReplaced):
			return err
		case errors.Is(err, jetstream.ErrStreamNotFound):
			return follow.ErrReplaced
		default:
			return fmt.Errorf("%v; %w", err, jsretry.ErrAgain) //nolint:errorlint // The cause must not decide.
		}
	})
	if err != nil {
		return fmt.Errorf("%s: %w", action, err)
	}
	return nil
}

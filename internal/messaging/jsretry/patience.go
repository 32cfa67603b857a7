package jsretry

import (
	"context"
	"errors"
	"time"
)

// steps is how many parts a wait has. A stall takes at most one of them.
const steps = 10

// Wait is a sleep that leaves out the time for which this machine stood still,
// as when it swaps or is suspended. It returns false if ctx ended first.
func Wait(ctx context.Context, duration time.Duration) bool {
	for range steps {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(duration / steps):
		}
	}
	return true
}

// Within gives up a request after a Wait, with context.DeadlineExceeded. A plain
// timeout would take a stall of this machine for a broker that does not answer.
func Within(ctx context.Context, limit time.Duration, request func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		if Wait(ctx, limit) {
			cancel(context.DeadlineExceeded)
		}
	}()
	err := request(ctx)
	if errors.Is(err, context.Canceled) && errors.Is(context.Cause(ctx), context.DeadlineExceeded) {
		return context.DeadlineExceeded
	}
	return err
}

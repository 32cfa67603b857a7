package jsretry

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestWithinTellsItsLimitFromACancellation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unanswered := func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}
		began := time.Now()
		require.ErrorIs(t, Within(t.Context(), time.Second, unanswered), context.DeadlineExceeded)
		require.Equal(t, time.Second, time.Since(began))

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		require.ErrorIs(t, Within(ctx, time.Second, unanswered), context.Canceled)
	})
}

package logging

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
)

func TestABlockedLogHoldsNobodyUpAndCountsWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		console, stderr := io.Pipe()
		log, flush := NewQueued(stderr, config.Log{Level: "info", Format: "auto"})
		log.Info().Msg("line")
		synctest.Wait()
		for range queuedLines + 7 {
			log.Info().Msg("line")
		}
		go func() {
			flush()
			_ = stderr.Close()
		}()
		text, err := io.ReadAll(console)
		require.NoError(t, err)
		require.Equal(t, 1+queuedLines, strings.Count(string(text), `"message":"line"`))
		require.Regexp(t, `"lines":7,.*log lines were dropped`, string(text))
	})
}

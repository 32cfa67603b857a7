package worker

import (
	"math"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

func TestAPanicOnAnEnginesThreadFailsOnlyItsTask(t *testing.T) {
	p, err := processor.New("rig", processor.DefaultSettings(), func(message.Update) {})
	require.NoError(t, err)
	batch := message.Batch{Watermark: new(int64(5e9))}
	for _, at := range []int64{1e9, 2e9, 4e9} {
		batch.Add("unit", at)
	}
	require.NoError(t, p.Push(processor.Input{Batch: batch}))
	// No recording gives such bins, and their table is too large to make.
	state := p.Snapshot()
	edges := state.Units[0].Edges
	edges[1], edges[len(edges)-1] = 1, math.MaxInt64

	run := func() (err error) {
		defer (&task{log: zerolog.Nop()}).catchPanic(&err)
		return p.Restore(state)
	}
	require.ErrorContains(t, run(), "parallel.Each", "the error has the stack of the thread that panicked")
}

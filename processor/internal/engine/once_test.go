package engine

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/synaptic"
)

func TestCountingOnlyScannedDelaysChangesNoFinding(t *testing.T) {
	const units, length = 150, int64(20 * time.Second)
	random := rand.New(rand.NewPCG(1, 1))
	var block snapshot.Block
	for at := int64(0); at < length; at += 1 + int64(random.ExpFloat64()*4e5) {
		// Rates run from 1 Hz to hundreds.
		block.Time, block.Unit = append(block.Time, at), append(block.Unit, uint32(math.Pow(random.Float64(), 4)*units))
	}
	// At these floors a row has a finding or two, and then many.
	for _, floor := range []float64{1.5, 0.2} {
		slide := func(keepNone bool) (*Engine, Outcome) {
			e := New(Config{Bins: 100, Method: synaptic.New(100, 25*time.Millisecond), Shards: 1, Once: keepNone})
			for unit := range units {
				e.Number(strconv.Itoa(unit))
			}
			return e, e.Slide(Step{Start: Always, End: length, Fresh: block, Floor: func(int) float64 { return floor }})
		}
		_, want := slide(false)
		e, got := slide(true)
		require.Equal(t, want, got)
		require.Greater(t, len(got.Findings), 20)
		require.NotEqual(t, allDelays, once{Engine: e}.scanned(e.sources[units-1]))
	}
}

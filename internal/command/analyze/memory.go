package analyze

import (
	"fmt"
	"unsafe"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources"
)

// What an analysis takes at its peak, as measured.
const (
	baseBytes = 48 << 20
	// A spike is in the recording, the window and its unit's train.
	spikeBytes = 44
	// Wells, epochs, --exclude and a report's earlier updates each copy the spikes.
	copyBytes = 24
	// Pairs are ranked and judged against one another, so all are held at once,
	// in lists that have room to grow.
	pairBytes = 2*int64(unsafe.Sizeof(partial.Finding{})) + 2*int64(unsafe.Sizeof(message.Pair{}))
)

// checkMemory refuses, before the work, what would not fit.
func (j Job) checkMemory(recording *sources.Recording, f Files) error {
	perSpike := int64(spikeBytes)
	for _, copied := range []bool{len(recording.Groups()) > 0, j.Options.Epochs != "", j.Exclude != nil, f.Report != ""} {
		if copied {
			perSpike += copyBytes
		}
	}
	need, what := baseBytes+perSpike*int64(recording.Len()), counted(recording.Len(), "spike")
	advice := "choose fewer with --units, --labels, --from or --to"
	if j.AllPairs {
		var pairs int64
		for _, well := range recording.Split() {
			units := int64(len(well.Labels))
			pairs += units * (units - 1)
		}
		pairs *= int64(len(j.durations(recording)))
		need, what, advice = need+pairBytes*pairs, what+" and "+counted(pairs, "pair"), "leave out --all-pairs, "+advice
	}
	if j.Memory > 0 && need > j.Memory {
		return fmt.Errorf("%s: its %s need about %d MiB, and --max-memory is %d MiB: %s, or raise the limit", recording.Path, what, need>>20+1, j.Memory>>20, advice)
	}
	return nil
}

package analyze

import (
	"fmt"
	"unsafe"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

// What an analysis takes at its peak, as measured.
const (
	baseBytes = 48 << 20
	// A spike is in the recording, the window and its unit's train, which volleys make a fit copy.
	spikeBytes = 40
	// Wells, epochs, --exclude and a report's earlier updates each copy the spikes.
	copyBytes = 24
	// Pairs are ranked and judged against one another, so all are held at once:
	// as findings, in lists that grow and are then gathered into one, and as rows.
	pairBytes = 3*int64(unsafe.Sizeof(partial.Finding{})) + int64(unsafe.Sizeof(message.Pair{}))
)

// checkMemory refuses, before the work, what would not fit.
func (j Job) checkMemory(recording *sources.Recording, f Files) error {
	var copies, lists int64
	for _, copied := range []bool{len(recording.Groups()) > 0, j.Options.Epochs != "", j.Exclude != nil, f.Report != ""} {
		if copied {
			copies++
		}
	}
	advice := ""
	switch {
	case j.Settings.Method == processor.ACE:
		// It connects most pairs of a real recording.
		lists, advice = int64(len(j.durations(recording))), "use the synaptic method, "
	case j.AllPairs:
		lists, advice = int64(len(j.durations(recording))), "leave out --all-pairs, "
	}
	return fit(recording, copies, lists, j.Memory, advice)
}

// CheckAllPairs refuses a recording whose every pair cannot be scored within limit bytes.
func CheckAllPairs(recording *sources.Recording, limit int64) error {
	return fit(recording, 1, 1, limit, "")
}

// fit allows for so many further copies of the spikes, and lists of every pair.
func fit(recording *sources.Recording, copies, lists, limit int64, advice string) error {
	need, what := baseBytes+(spikeBytes+copies*copyBytes)*int64(recording.Len()), counted(recording.Len(), "spike")
	if lists > 0 {
		var pairs int64
		for _, well := range recording.Split() {
			units := int64(len(well.Labels))
			pairs += lists * units * (units - 1)
		}
		need, what = need+pairBytes*pairs, what+" and "+counted(pairs, "pair")
	}
	if limit > 0 && need > limit {
		return fmt.Errorf("%s: its %s need about %d MiB, and --max-memory is %d MiB: %schoose fewer with --units, --labels, --from or --to, or raise the limit",
			recording.Path, what, need>>20+1, limit>>20, advice)
	}
	return nil
}

package replay

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources"
)

const (
	// batchSpikes fills most of a message.
	batchSpikes = 1 << 16
	// beat is the wall time between the messages of a paced replay.
	beat = 20 * time.Millisecond
	// quietBeat is the same while there are only watermarks to send.
	quietBeat = 100 * time.Millisecond
	// markLead is how far marks go ahead of the spikes, since an event bears on those just before it.
	markLead = int64(time.Second)
)

// Recording prepares a replay of spikes that were read from a file. Each well
// of a plate goes to a rig of its own, named <rig>-<well>.
func Recording(recording *sources.Recording, o Options) (*Replay, error) {
	if o.Recording == "" {
		o.Recording = nameOf(recording.Path)
	}
	parts := recording.Split()
	rigs := make([]string, len(parts))
	for i, part := range parts {
		if rigs[i] = o.Rig; len(parts) > 1 {
			rigs[i] += "-" + strings.Join(strings.Fields(part.Group), "_")
		}
		if err := wire.CheckRig(rigs[i]); err != nil {
			return nil, fmt.Errorf("%w; replay one well at a time with --wells", err)
		}
		if err := wire.CheckBatch(part.Batch); err != nil {
			return nil, fmt.Errorf("%s: %w", recording.Path, err)
		}
	}
	origin := recording.Time[0]
	return &Replay{spikes: int64(recording.Len()), play: func(ctx context.Context, s *session) error {
		s.log.Info().Str("rig", strings.Join(rigs, ",")).Str("recording", o.Recording).Stringer("speed", o.Speed).Msg("replaying")
		group, ctx := errgroup.WithContext(ctx)
		for i, part := range parts {
			group.Go(func() error {
				f, spikes := s.newFeed(rigs[i]), part.Batch
				spikes.Recording = o.Recording
				return f.end(ctx, o.Probe, o.Recording, f.playSpikes(ctx, spikes, origin, o))
			})
		}
		return group.Wait()
	}}, nil
}

// nameOf names a recording after its file or folder.
func nameOf(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	name := strings.TrimSuffix(filepath.Base(path), ".gz")
	if name = strings.TrimSuffix(name, filepath.Ext(name)); name == "" || wire.CheckRecording(name) != nil {
		return "replay"
	}
	return name
}

// takeUntil removes the marks up to a time, and returns them.
func takeUntil(marks *[]message.Mark, until int64) (taken []message.Mark) {
	n := sort.Search(len(*marks), func(i int) bool { return (*marks)[i].Time > until })
	taken, *marks = (*marks)[:n], (*marks)[n:]
	return taken
}

// playSpikes sends spikes and marks, which are in order, on a clock that starts at origin.
// No watermark passes the last spike, so the speed never changes the updates.
func (f *feed) playSpikes(ctx context.Context, spikes message.Batch, origin int64, o Options) error {
	began := time.Now()
	for from := 0; from < spikes.Len(); {
		last := spikes.Time[spikes.Len()-1]
		now := last
		if played := float64(time.Since(began)) * float64(o.Speed); o.Speed != Max && played < float64(last-origin) {
			now = origin + int64(played)
		}
		due, _ := slices.BinarySearch(spikes.Time, now+1)
		to := min(due, from+batchSpikes)
		batch := spikes.Slice(from, to)
		if to < spikes.Len() && to > 0 {
			batch.Watermark = new(min(now, spikes.Time[to]))
		}
		if to > 0 {
			until := int64(math.MaxInt64)
			if batch.Watermark != nil {
				until = *batch.Watermark + markLead
			}
			batch.Events, batch.Epochs = takeUntil(&spikes.Events, until), takeUntil(&spikes.Epochs, until)
			if err := f.send(ctx, o.Probe, batch); err != nil {
				return err
			}
		}
		if from = to; to == due && to < spikes.Len() {
			untilSpike := min(float64(spikes.Time[to]-now)/float64(o.Speed), float64(quietBeat))
			if err := sleep(ctx, max(time.Duration(untilSpike), beat)); err != nil {
				return err
			}
		}
	}
	return nil
}

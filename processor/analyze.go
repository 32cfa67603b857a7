package processor

import (
	"errors"
	"math"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/engine"
	"github.com/spikelink/spikelink/processor/internal/method"
)

// Result is the analysis of a recording that is already complete.
type Result struct {
	// Update is the final update.
	Update message.Update
	// Pairs are all the connections, whatever MaxEdges is, or all scored pairs.
	Pairs []message.Pair
	View  *View
}

// Analyze scores the last window of a recording, which is all of it when
// Window is zero. The spikes may be in any order. It keeps no histograms, so
// its memory does not grow with the number of pairs unless allPairs is set.
func Analyze(spikes message.Batch, settings Settings, allPairs bool) (Result, error) {
	if err := settings.Validate(); err != nil {
		return Result{}, err
	}
	names, err := labelsOf(spikes, "")
	if err != nil {
		return Result{}, err
	}
	if spikes.Len() == 0 {
		return Result{}, errors.New("there are no spikes to analyse")
	}
	scorer := newScoring(settings)
	config := scorer.engineConfig()
	config.Once = true
	state := engine.New(config)
	numbers, size := register(state, names), spikes.Len()
	queue := pending{Block: snapshot.Block{Time: make([]int64, 0, size), Unit: make([]uint32, 0, size)}}
	for i, t := range spikes.Time {
		queue.add(t, numbers[spikes.Unit[i]])
	}
	queue.sort()

	first, end := queue.Time[0], settings.after(queue.Time[size-1])
	step := engine.Step{Start: settings.start(end), End: end, Fresh: queue.Block, Floor: scorer.floorScore}
	if allPairs {
		step.Floor = func(int) float64 { return math.Inf(-1) }
	}
	outcome := state.Slide(step)
	var events marks
	events.add(spikes.Events, spikes.Epochs)
	events = events.within(step.Start, end)
	share := scorer.share(state, outcome, first, end, method.Window{Events: events.Events, AllPairs: allPairs})
	header := &share.Header
	header.Dropped.Duplicate = outcome.Duplicates
	header.Recording, header.Seq, header.Final = spikes.Recording, 1, true
	header.Events, header.Epochs = moments(events.Events), moments(events.Epochs)
	v := scorer.judge(share)
	return Result{Update: NewMerger(settings, nil).report(v), Pairs: v.pairs(allPairs), View: newView(state, settings, events.Events)}, nil
}

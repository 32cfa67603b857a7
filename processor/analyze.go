package processor

import (
	"errors"
	"math"
	"slices"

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
	fresh := inOrder(spikes, register(state, names))

	first, end := fresh.Time[0], settings.after(fresh.Time[len(fresh.Time)-1])
	step := engine.Step{Start: settings.start(end), End: end, Fresh: fresh, Floor: scorer.floorScore}
	if allPairs {
		step.Floor = func(int) float64 { return math.Inf(-1) }
	}
	outcome := state.Slide(step)
	var events marks
	events.keepMarks(spikes.Events, spikes.Epochs)
	events = events.within(step.Start, end)
	share := scorer.share(state, outcome, first, end, method.Window{Events: events.Events, AllPairs: allPairs})
	header := &share.Header
	header.Dropped.Duplicate = outcome.Duplicates
	header.Recording, header.Seq, header.Final = spikes.Recording, 1, true
	header.Events, header.Epochs = moments(events.Events), moments(events.Epochs)
	v := scorer.judge(share)
	return Result{Update: NewMerger(settings, nil).report(v), Pairs: v.pairs(allPairs), View: newView(state, settings, events.Events)}, nil
}

// inOrder returns the spikes in time order, with the engine's numbers for their
// units. It shares each column that is right already, as a reader's are.
func inOrder(spikes message.Batch, numbers []uint32) snapshot.Block {
	queue := pending{Block: snapshot.Block{Time: spikes.Time, Unit: spikes.Unit}}
	if slices.ContainsFunc(spikes.Unit, func(unit uint32) bool { return numbers[unit] != unit }) {
		queue.Unit = make([]uint32, spikes.Len())
		for i, unit := range spikes.Unit {
			queue.Unit[i] = numbers[unit]
		}
	}
	if !slices.IsSorted(queue.Time) {
		queue.sort()
	}
	return queue.Block
}

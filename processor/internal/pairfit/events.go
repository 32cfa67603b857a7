package pairfit

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikelink/spikelink/message"
)

const (
	// A trial begins a little before its event, as a movement's spikes do. It lasts
	// until the next event, but another label's does not cut a prompt response short.
	trialLead, shortestTrial int64 = 10 * millisecond, 100 * millisecond
	// Each trial is paired with so many others. More would only cost time.
	trialShifts = 6
)

// Trials has the trials of each label that has several.
type Trials [][]Span

// NewTrials takes events in time order, and the end of the window.
func NewTrials(events []message.Mark, end int64) (trials Trials) {
	byLabel := map[string][]Span{}
	for i, event := range events {
		trial, earlier := Span{event.Time - trialLead, end}, byLabel[event.Label]
		if i+1 < len(events) {
			trial.To = max(events[i+1].Time-trialLead, event.Time+shortestTrial)
		}
		if n := len(earlier); n > 0 {
			if earlier[n-1].From == trial.From {
				continue
			}
			earlier[n-1].To = min(earlier[n-1].To, trial.From)
		}
		byLabel[event.Label] = append(earlier, trial)
	}
	for _, label := range slices.Sorted(maps.Keys(byLabel)) {
		if len(byLabel[label]) > 1 {
			trials = append(trials, byLabel[label])
		}
	}
	return trials
}

// within returns the trials that begin in a span.
func (trials Trials) within(span Span) (some Trials) {
	for _, label := range trials {
		label = slices.DeleteFunc(slices.Clone(label), func(trial Span) bool { return trial.From+trialLead < span.From || trial.From+trialLead >= span.To })
		if len(label) > 1 {
			some = append(some, label)
		}
	}
	return some
}

// predict returns the shift predictor: the lags from the source's spikes in each
// trial to the target's in nearby trials of that label. What is locked to the
// events shows there, and a synapse does not.
func (trials Trials) predict(l lattice, source, target []int64) []float64 {
	predicted, counts := make([]float64, len(l.centres)), make([]float64, len(l.centres))
	for _, label := range trials {
		clear(counts)
		shifts := min(trialShifts, len(label)-1)
		for i, trial := range label {
			spikes := trial.of(source)
			first := min(max(i-shifts/2, 0), len(label)-1-shifts)
			for _, other := range label[first : first+shifts+1] {
				if other != trial {
					l.count(counts, spikes, target, other.From-trial.From)
				}
			}
		}
		floats.AddScaled(predicted, 1/float64(shifts), counts)
	}
	return predicted
}

// lockedTerm returns the predictor's departure from its own mean, as a part of the
// pair's mean rate of lags.
func (f *Fitter) lockedTerm(rate float64) term {
	values := f.Trials.predict(f.lattice, f.source.times, f.target.times)
	mean := floats.Sum(values) / floats.Sum(f.widths)
	for i, width := range f.widths {
		if width > 0 {
			values[i] = max((values[i]/width-mean)/rate, -0.8)
		}
	}
	return newTerm(locked, nil, values, 1, 0)
}

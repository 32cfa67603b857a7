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
	trialLead, shortestTrial int64 = 10 * millisecond, 110 * millisecond
	// Each trial is paired with so many others. More would only cost time.
	trialShifts = 16
	// A bin's noise is judged with so many on each side, against so many times its variance.
	noiseBins, noiseMargin = 3, 2.5
)

// Trials has the trials of each label that has several.
type Trials [][]Span

// NewTrials takes events in time order, and the end of the window.
func NewTrials(events []message.Mark, end int64) (trials Trials) {
	byLabel := map[string][]Span{}
	for i, event := range events {
		trial, earlier := Span{event.Time, end}, byLabel[event.Label]
		if i+1 < len(events) {
			trial.To = max(events[i+1].Time, event.Time+shortestTrial)
		}
		if n := len(earlier); n > 0 {
			if earlier[n-1].From == trial.From {
				continue
			}
			earlier[n-1].To = min(earlier[n-1].To, trial.From)
		}
		byLabel[event.Label] = append(earlier, trial)
	}
	for _, name := range slices.Sorted(maps.Keys(byLabel)) {
		if label := byLabel[name]; len(label) > 1 {
			lead := leadOf(label)
			for i, trial := range label {
				label[i] = Span{trial.From - lead, trial.To - lead}
			}
			trials = append(trials, label)
		}
	}
	return trials
}

// leadOf is short in a train of pulses, so that a response stays with its own pulse.
func leadOf(label []Span) int64 {
	gaps := make([]int64, len(label)-1)
	for i := range gaps {
		gaps[i] = label[i+1].From - label[i].From
	}
	slices.Sort(gaps)
	return min(trialLead, gaps[len(gaps)/2]/10)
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

// shiftPredictor returns the lags from the source's spikes in each of a label's
// trials to the target's in nearby ones, and how many each is the mean of. What is
// locked to the events shows there, and a synapse does not.
func shiftPredictor(l lattice, label []Span, source, target []int64) (counts []float64, shifts float64) {
	counts = make([]float64, len(l.centres))
	var pairs, before, after int
	var lags lagList
	for _, trial := range label {
		// A closer trial, as in a train of pulses, would show the pair's own peak again.
		for label[before].From <= trial.From-3*l.reach {
			before++
		}
		for after < len(label) && label[after].From < trial.From+3*l.reach {
			after++
		}
		earlier := min(before, max(trialShifts/2, trialShifts-(len(label)-after)))
		later := min(len(label)-after, trialShifts-earlier)
		spikes := trial.of(source)
		for _, others := range [...][]Span{label[before-earlier : before], label[after : after+later]} {
			for _, other := range others {
				lags.find(l, spikes, target, other.From-trial.From).count(counts)
			}
		}
		pairs += earlier + later
	}
	shifts = float64(max(pairs, 1)) / float64(len(label))
	floats.Scale(1/shifts, counts)
	return counts, shifts
}

// lockedTerm returns the predictors' departures from their usual levels, as a part
// of the pair's rate of lags without them. Where a departure is only noise, it is
// left out: a model could else gain by giving up the whole term for a kernel.
func (f *Fitter) lockedTerm(rate float64) term {
	values, squares := make([]float64, len(f.widths)), make([]float64, len(f.widths))
	for _, label := range f.Trials {
		excess, shifts := shiftPredictor(f.lattice, label, f.source.times, f.target.times)
		level := medianRate(excess, f.widths)
		floats.AddScaled(excess, -level, f.widths)
		squared := func(excess, width float64) float64 { return excess * excess * shifts / max(level*width, 1/shifts) }
		for i, width := range f.widths {
			squares[i] = squared(excess[i], width)
		}
		for i, width := range f.widths {
			// A shallow departure shows only in the sum of the bins around.
			from, to := max(i-noiseBins, 0), min(i+noiseBins+1, len(values))
			sum, span := floats.Sum(excess[from:to]), floats.Sum(f.widths[from:to])
			sharp := signal(floats.Sum(squares[from:to]) / float64(to-from))
			if width > 0 {
				values[i] += sharp*excess[i]/width + (1-sharp)*signal(squared(sum, span))*sum/span
			}
		}
	}
	rest := max(rate-floats.Dot(values, f.widths)/floats.Sum(f.widths), rate/100)
	for i, v := range values {
		values[i] = max(v/rest, -0.8)
	}
	return newTerm(locked, nil, values, 1, 0)
}

// signal is the share to keep of a departure whose square is so many variances.
func signal(square float64) float64 {
	noise := noiseMargin / max(square, noiseMargin)
	return 1 - noise*noise
}

// medianRate goes by the wide bins, which have the most counts and the fewest peaks.
func medianRate(counts, widths []float64) float64 {
	var rates []float64
	for i, width := range widths {
		if width > 2*fineBin {
			rates = append(rates, counts[i]/width)
		}
	}
	slices.Sort(rates)
	return rates[len(rates)/2]
}

package pairfit

import (
	"math"
	"sync"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// Unit is one unit's spikes, with what every fit needs of them. It is safe for
// concurrent use.
type Unit struct {
	// all is every spike, and times those that are not inVolleys.
	all, times, inVolleys []int64
	grid                  float64
	gridKnown             bool
	autocorrelation       func() autocorrelation
}

// NewUnit takes a unit's ascending spike times, and the window's volleys.
func NewUnit(times []int64, volleys []Span) *Unit {
	u := &Unit{all: times}
	u.times, u.inVolleys = partition(times, volleys)
	u.grid, u.gridKnown = nanos.Grid(times)
	u.autocorrelation = sync.OnceValue(u.correlate)
	return u
}

// within returns the unit's spikes in a span, with the autocorrelation of them all.
func (u *Unit) within(span Span) *Unit {
	part := *u
	part.all, part.times, part.inVolleys = span.of(u.all), span.of(u.times), span.of(u.inVolleys)
	return &part
}

// near returns those of the times that lie within reach of any of some others.
func (u *Unit) near(others []int64, reach int64) (times []int64) {
	later := u.times
	for _, t := range others {
		later = later[kernel.Search(later, t-reach):]
		for len(later) > 0 && later[0] < t+reach {
			times, later = append(times, later[0]), later[1:]
		}
	}
	return times
}

// sharedGrid returns the step that a pair's lags are rounded to, and whether it
// is too coarse to fit. Only two grids make a comb, but a unit that is partly on
// one shows none, and rounding to a fine grid does no harm.
func sharedGrid(a, b *Unit) (step float64, coarse bool) {
	fine, wide := min(a.grid, b.grid), max(a.grid, b.grid)
	if wide <= nanos.CoarsestGrid {
		return wide, false
	}
	if fine > nanos.CoarsestGrid || !a.gridKnown || !b.gridKnown {
		return 0, true
	}
	return fine, false
}

// Refractory periods and bursts are over within echoReach milliseconds. The rate
// from there to steadyReach counts as steady.
const echoReach, steadyReach = 20, 30

// autocorrelation is a unit's extra spikes for each millisecond, about each of its
// spikes, in steps of fineBin: negative while it is refractory, positive in a burst.
type autocorrelation []float64

func (a autocorrelation) at(lag float64) float64 {
	if step := int(math.Abs(lag) / fineBin); step < len(a) {
		return a[step]
	}
	return 0
}

// inBurst is the extra spikes that follow each one within a lag.
func (a autocorrelation) inBurst(lag float64) (spikes float64) {
	for _, extra := range a[:int(lag/fineBin)] {
		spikes += max(extra, 0) * fineBin
	}
	return spikes
}

func (u *Unit) correlate() autocorrelation {
	const steps = int(steadyReach / fineBin)
	var before [steps + 1]float64
	for i, s := range u.times {
		for _, t := range u.times[i+1:] {
			if t-s >= steadyReach*millisecond {
				break
			}
			before[(t-s)/(fineBin*millisecond)+1]++
		}
	}
	for i := range steps {
		before[i+1] += before[i]
	}
	rate := func(from, to int) float64 {
		return (before[to] - before[from]) / (float64(to-from) * fineBin) / float64(len(u.times))
	}
	a := make(autocorrelation, int(echoReach/fineBin))
	steady := rate(len(a), steps)
	for i := range a {
		// The mean over 1 ms has less noise, and no comb.
		a[i] = rate(max(i-2, 0), i+3) - steady
	}
	return a
}

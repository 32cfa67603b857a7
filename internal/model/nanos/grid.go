package nanos

import (
	"fmt"
	"math"
	"slices"
)

// CoarsestGrid is the largest step, in nanoseconds, on which synapses can be
// found: 1 ms, or the 1.024 ms of some clocks.
const CoarsestGrid = 1.03e6

// GridSample is how many times at each end Grid looks at.
const GridSample = 200

// GridWarning is empty unless ascending times are on too coarse a grid.
func GridWarning(times []int64) string {
	step, _ := Grid(times)
	if step <= CoarsestGrid {
		return ""
	}
	return fmt.Sprintf("spike times lie on a %.3g ms grid, which hides synapses and makes false peaks, so the synaptic method reports no edges: "+
		"export them as sample numbers or float64, with all their digits", step/1e6)
}

// Grid returns the step, in nanoseconds, of the grid that ascending times lie
// on. It is zero for a step under 30 µs or none, and known is false for too few
// times. Floats and printed digits are coarsest at one end, so it looks at both.
func Grid(times []int64) (step float64, known bool) {
	step, known = gridOf(times[max(len(times)-GridSample, 0):])
	if len(times) > GridSample {
		first, _ := gridOf(times[:GridSample])
		step = max(step, first)
	}
	return step, known
}

func gridOf(times []int64) (step float64, known bool) {
	// Times that were printed to 10 µs may be off their grid by so much, in a
	// difference of two intervals.
	const slack, finest, fewest = 21e3, 30e3, 12
	intervals := make([]float64, 0, len(times))
	for i := 1; i < len(times); i++ {
		if interval := float64(times[i] - times[i-1]); interval > 0 {
			intervals = append(intervals, interval)
		}
	}
	if len(intervals) < fewest {
		// Many spikes at few instants are on a grid as wide as the nearest two.
		if len(times) == GridSample && len(intervals) > 0 {
			return slices.Min(intervals), true
		}
		return 0, false
	}
	// The gaps between sorted intervals are small multiples of the step.
	slices.Sort(intervals)
	gaps := intervals
	for i := len(gaps) - 1; i > 0; i-- {
		gaps[i] -= gaps[i-1]
	}
	slices.Sort(gaps)
	smallest, _ := slices.BinarySearch(gaps, slack)
	if smallest == len(gaps) {
		return 0, true
	}
	for parts := 1.0; parts <= 8 && gaps[smallest]/parts >= finest; parts++ {
		if step, ok := divides(gaps[smallest]/parts, gaps, slack); ok {
			return step, true
		}
	}
	return 0, true
}

// divides reports whether ascending values are multiples of a step, which it refines.
func divides(step float64, values []float64, slack float64) (float64, bool) {
	for _, value := range values {
		multiple := math.Round(value / step)
		if math.Abs(value-multiple*step) > min(slack, step/20) {
			return 0, false
		}
		if multiple > 0 {
			step = value / multiple
		}
	}
	return step, true
}

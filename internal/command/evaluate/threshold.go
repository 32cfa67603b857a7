package evaluate

import (
	"math"
	"sort"
	"strconv"
)

// At returns the outcome of selecting the pairs that score at least threshold.
func (c Curve) At(threshold float64) Confusion {
	i := c.firstBelow(threshold)
	if i == 0 {
		return c.confusion(0, 0)
	}
	return c.confusion(c.steps[i-1].tp, c.steps[i-1].fp)
}

// firstBelow returns the first step under a score, or else the unscored one.
func (c Curve) firstBelow(score float64) int {
	return sort.Search(len(c.steps)-1, func(i int) bool { return c.steps[i].score < score })
}

// MeanF1 is the mean F1 of several curves at one threshold.
func MeanF1(curves []Curve, threshold float64) float64 {
	var sum float64
	for _, c := range curves {
		sum += c.At(threshold).F1()
	}
	return ratio(sum, float64(len(curves)))
}

// BestThreshold returns the positive threshold with the highest MeanF1. It lies
// well inside the gap under the last pair that it selects, which carries over
// to other recordings better than that pair's own score. It reports false when
// no true pair has a positive score.
func BestThreshold(curves ...Curve) (float64, bool) {
	var best, bestF1 float64
	for _, c := range curves {
		var last step
		for _, s := range c.steps {
			// F1 can only rise where a true pair comes in.
			if s.tp > last.tp && s.score > 0 {
				if f1 := MeanF1(curves, s.score); f1 > bestF1 {
					best, bestF1 = s.score, f1
				}
			}
			last = s
		}
	}
	if bestF1 == 0 {
		return 0, false
	}
	var below float64
	for _, c := range curves {
		below = max(below, c.steps[c.firstBelow(best)].score)
	}
	return between(below, best), true
}

// between returns a number of few digits in (low, high], near the middle.
// Scores span orders of magnitude, so that is the geometric middle.
func between(low, high float64) float64 {
	middle := high / 2
	if low > 0 {
		middle = math.Sqrt(low) * math.Sqrt(high)
	}
	for digits := 3; digits <= 17; digits++ {
		short, err := strconv.ParseFloat(strconv.FormatFloat(middle, 'g', digits, 64), 64)
		if err == nil && low < short && short <= high {
			return short
		}
	}
	return high
}

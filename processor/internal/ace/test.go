package ace

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// MinExpected is the fewest delays for each bin, on average, with which the χ²
// approximation may make a connection.
const MinExpected = 5

// ChiSquare returns Σ (H − n·mass)² / (n·mass), given n = Σ H and
// weightedSquares = Σ H² / mass.
func ChiSquare(n, weightedSquares float64) float64 { return max(weightedSquares/n-n, 0) }

// Test returns the number of delays in a histogram and its χ².
func Test(counts []uint32, masses []float64) (n int64, chi2 float64) {
	var total, squares float64
	for b, count := range counts {
		h := float64(count)
		total += h
		// The conversion forbids a fused multiply-add, as in the vector kernel.
		squares += float64(h * h * (1 / masses[b]))
	}
	if total == 0 {
		return 0, 0
	}
	return int64(total), ChiSquare(total, squares)
}

// P returns the upper tail of χ² for a histogram of so many bins.
func P(chi2 float64, bins int) float64 {
	return mathext.GammaIncRegComp(float64(bins-1)/2, chi2/2)
}

// Critical returns the χ² whose upper tail is p.
func Critical(p float64, bins int) float64 {
	return 2 * mathext.GammaIncRegCompInv(float64(bins-1)/2, p)
}

// Departure is where a histogram is furthest from its null.
type Departure struct {
	// Delay is in nanoseconds.
	Delay float64
	// Excess is the number of delays there beyond the expected, or negative.
	// Error is its standard error.
	Excess, Error float64
}

// Departure finds the bin with the largest residual, and takes with it the
// neighbours that clearly depart the same way.
func (c Cut) Departure(counts []uint32, masses []float64, n int64) Departure {
	excess := func(b int) float64 { return float64(counts[b]) - float64(n)*masses[b] }
	squared := func(b int) float64 { return excess(b) * excess(b) / (float64(n) * masses[b]) }
	peak, largest := 0, 0.0
	for b := range counts {
		if s := squared(b); s > largest {
			peak, largest = b, s
		}
	}
	joins := func(b int) bool { return excess(b)*excess(peak) > 0 && squared(b) > max(4, largest/9) }
	first, last := peak, peak
	for first > 0 && joins(first-1) {
		first--
	}
	for last+1 < len(counts) && joins(last+1) {
		last++
	}
	var total, moment, counted float64
	for b := first; b <= last; b++ {
		total, counted = total+excess(b), counted+float64(counts[b])
		moment += excess(b) * c.centre(b)
	}
	if total == 0 {
		return Departure{Delay: c.centre(peak)}
	}
	return Departure{Delay: moment / total, Excess: total, Error: math.Sqrt(counted + 1)}
}

func (c Cut) centre(bin int) float64 {
	if bin == len(c.Edges)-1 {
		return float64(c.Edges[bin]) + c.Fit.Wait()*math.Ln2
	}
	return (float64(c.Edges[bin]) + float64(c.Edges[bin+1])) / 2
}

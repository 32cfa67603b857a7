//go:build !amd64 || purego

package kernel

func (c *Counter) locate(times []int64, units []uint32, table *Table, origin, last int64) int {
	return locatePortable(c.places[c.used:], times, units, table, origin, last, uint32(c.counts.Stride))
}

func step(counts []uint16, places []uint32, delta uint16, _ []int64, _ []uint32) bool {
	return stepPortable(counts, places, delta)
}

func squaresNarrow(counts []uint16, stride int, weights, sums, squares []float64) {
	squaresPortable(counts, stride, weights, sums, squares)
}

func screenNarrow(counts []uint16, stride, lanes int, sums []float32, contrasts []Contrast) uint64 {
	return screenPortable(counts, stride, lanes, sums, contrasts)
}

// Instructions names the instruction set that the kernel runs on.
func Instructions() string { return "portable" }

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

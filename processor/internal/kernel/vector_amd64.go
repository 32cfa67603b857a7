//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// The instruction sets in use. GODEBUG=cpu.avx512f=off or cpu.avx2=off turns them off.
var (
	useAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT
	useAVX512 = useAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasBMI2
)

// Instructions names the instruction set that the kernel runs on.
func Instructions() string {
	switch {
	case useAVX512:
		return "AVX-512"
	case useAVX2:
		return "AVX2"
	}
	return "portable"
}

func (c *Counter) locate(times []int64, units []uint32, table *Table, origin, last int64) int {
	// The vector code takes whole vectors only, and may write one vector too far.
	places, units, stride := c.places[c.used:][:len(times)+Lanes], units[:len(times)], uint32(c.counts.Stride)
	done := 0
	switch {
	case useAVX512 && table.short != nil:
		done = locateAVX512(places, times, units, table, origin, last, stride, c)
	case useAVX2:
		done = locateAVX2(places, times, units, table, origin, last, stride)
	}
	if done == len(times) || times[done] > last {
		return done
	}
	return done + locatePortable(places[done:], times[done:], units[done:], table, origin, last, stride)
}

func step(counts []uint16, places []uint32, delta uint16, times []int64, units []uint32) bool {
	if !useAVX2 {
		return stepPortable(counts, places, delta)
	}
	whole := len(places) &^ 7
	carried := stepUnrolled(counts, places[:whole], delta, times, units)
	return stepPortable(counts, places[whole:], delta) || carried
}

func squaresNarrow(counts []uint16, stride int, weights, sums, squares []float64) {
	if !useAVX2 {
		squaresPortable(counts, stride, weights, sums, squares)
		return
	}
	squaresAVX2(counts[:len(weights)*stride], stride, weights, sums[:stride], squares[:stride])
}

func screenNarrow(counts []uint16, stride, lanes int, sums []float32, contrasts []Contrast) (found uint64) {
	switch {
	case useAVX512 && lanes == ScreenLanes:
		return screenAVX512(counts, stride, sums, contrasts)
	case !useAVX2:
		return screenPortable(counts, stride, lanes, sums, contrasts)
	}
	for first := 0; first < lanes; first += Lanes {
		found |= uint64(screenAVX2(counts[first:], stride, sums[:len(sums)/lanes*Lanes], contrasts)) << first
	}
	return found
}

//go:noescape
func locateAVX2(places []uint32, times []int64, units []uint32, table *Table, origin, last int64, stride uint32) int

// locateAVX512 also steps some of c's earlier places, if its counts are narrow.
//
//go:noescape
func locateAVX512(places []uint32, times []int64, units []uint32, table *Table, origin, last int64, stride uint32, c *Counter) int

// stepUnrolled takes a multiple of 8 places, and does not check them.
//
//go:noescape
func stepUnrolled(counts []uint16, places []uint32, delta uint16, times []int64, units []uint32) bool

//go:noescape
func squaresAVX2(counts []uint16, stride int, weights, sums, squares []float64)

//go:noescape
func screenAVX2(counts []uint16, stride int, sums []float32, contrasts []Contrast) uint16

//go:noescape
func screenAVX512(counts []uint16, stride int, sums []float32, contrasts []Contrast) uint64

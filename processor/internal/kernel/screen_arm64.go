//go:build !purego

package kernel

// Instructions names the instruction set that the kernel runs on. Only screening uses NEON.
func Instructions() string { return "NEON" }

func screenNarrow(counts []uint16, stride, lanes int, sums []float32, contrasts []Contrast) (found uint64) {
	var held [Lanes]uint32
	for first := 0; first < lanes; first += Lanes {
		screenNEON(counts[first:], stride, sums[:len(sums)/lanes*Lanes], contrasts, &held)
		for lane, mask := range held {
			found |= uint64(mask&1) << (first + lane)
		}
	}
	return found
}

// screenNEON sets every bit of held for each of Lanes targets for which a contrast holds.
//
//go:noescape
func screenNEON(counts []uint16, stride int, sums []float32, contrasts []Contrast, held *[Lanes]uint32)

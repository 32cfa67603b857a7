//go:build (!amd64 && !arm64) || purego

package kernel

func screenNarrow(counts []uint16, stride, lanes int, sums []float32, contrasts []Contrast) uint64 {
	return screenPortable(counts, stride, lanes, sums, contrasts)
}

// Instructions names the instruction set that the kernel runs on.
func Instructions() string { return "portable" }

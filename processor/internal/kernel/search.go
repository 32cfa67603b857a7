package kernel

import "slices"

// Search returns how many of the ascending times are before t.
func Search(times []int64, t int64) int {
	// A piece of the window is seldom in the cache, and often wanted whole.
	if len(times) == 0 || t <= times[0] {
		return 0
	}
	i, _ := slices.BinarySearch(times, t)
	return i
}

const searchesAtOnce = 16

// searchEach is Search for a few keys, each moved on by shift. Taking
// their steps in turn lets the processor wait for all their loads at once.
func searchEach(times, keys []int64, shift int64) (found [searchesAtOnce]int) {
	for span := len(times); span > 0; span /= 2 {
		half := span / 2
		for j, key := range keys {
			// A sign mask in place of a branch, which would be mispredicted half the time.
			found[j] += (span - half) & int((times[found[j]+half]-key-shift)>>63)
		}
	}
	return found
}

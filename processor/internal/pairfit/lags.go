package pairfit

import (
	"slices"

	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// lagList holds a pair's lags spike by spike, so that the two trains are merged only once.
type lagList struct {
	// The lags from source[i] are bins[starts[i]:starts[i+1]]. One that is out of reach is -1.
	source []int64
	starts []int
	bins   []int16
}

// find lists the lags from each source spike, moved on by shift, to the target's spikes.
// Two trains interleave at random, so a plain merge spends its time on mispredicted
// branches. This one looks at four spikes at once.
func (list *lagList) find(l lattice, source, target []int64, shift int64) *lagList {
	list.source, list.bins = source, list.bins[:0]
	list.starts = slices.Grow(list.starts[:0], len(source)+1)[:len(source)+1]
	if len(source) == 0 {
		list.starts[0] = 0
		return list
	}
	// Rounding may bring a lag within reach.
	reach := l.reach + int64(l.step) + edgeShift
	const batch = 128
	var lags [batch + 4]int64
	// The last spikes are followed by some that are out of reach.
	tail, last := [8]int64{}, max(len(target)-4, 0)
	for i := copy(tail[:], target[last:]); i < len(tail); i++ {
		tail[i] = source[len(source)-1] + shift + reach + 1
	}
	four := func(at int) *[4]int64 {
		if at < last {
			return (*[4]int64)(target[at:])
		}
		return (*[4]int64)(tail[at-last:])
	}
	used, first := 0, 0
	for i, s := range source {
		s += shift
		// A few source spikes may lie among many of the target's.
		if far := first + 32; far < last && target[far] < s-reach {
			first = far + kernel.Search(target[far:], s-reach)
		}
		for n := 4; n == 4; first += n {
			n = countBefore(four(first), s-reach)
		}
		list.starts[i] = len(list.bins) + used
		for at, n := first, 4; n == 4; at += n {
			next, room := four(at), (*[4]int64)(lags[used:])
			room[0], room[1], room[2], room[3] = next[0]-s, next[1]-s, next[2]-s, next[3]-s
			n = countBefore(next, s+reach+1)
			if used += n; used >= batch {
				list.add(l, lags[:used])
				used = 0
			}
		}
	}
	list.add(l, lags[:used])
	list.starts[len(source)] = len(list.bins)
	return list
}

func countBefore(times *[4]int64, t int64) int {
	return -int((times[0]-t)>>63 + (times[1]-t)>>63 + (times[2]-t)>>63 + (times[3]-t)>>63)
}

func (list *lagList) add(l lattice, lags []int64) {
	for _, lag := range lags {
		list.bins = append(list.bins, int16(l.bin(lag)))
	}
}

// count adds the lags to their bins.
func (list *lagList) count(counts []float64) {
	for _, bin := range list.bins {
		if bin >= 0 {
			counts[bin]++
		}
	}
}

// spikesWith returns the place in source of each lag's spike, for the lags in bins lo up to hi.
func (list *lagList) spikesWith(lo, hi int) (places []int) {
	place := 0
	for i, bin := range list.bins {
		if uint(int(bin)-lo) < uint(hi-lo) {
			for list.starts[place+1] <= i {
				place++
			}
			places = append(places, place)
		}
	}
	return places
}

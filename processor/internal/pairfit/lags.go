package pairfit

import (
	"iter"

	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// lagsBetween yields, some at a time, every lag from a source spike to a target
// spike with from <= lag < to. Two trains interleave at random, so a plain merge
// spends its time on mispredicted branches. This one looks at four spikes at once.
func lagsBetween(source, target []int64, from, to int64) iter.Seq[[]int64] {
	return func(yield func([]int64) bool) {
		if len(source) == 0 || len(target) == 0 {
			return
		}
		const batch = 128
		var lags [batch + 4]int64
		// The last spikes are followed by some that are out of reach.
		tail, last := [8]int64{}, max(len(target)-4, 0)
		for i := copy(tail[:], target[last:]); i < len(tail); i++ {
			tail[i] = source[len(source)-1] + to
		}
		four := func(at int) *[4]int64 {
			if at < last {
				return (*[4]int64)(target[at:])
			}
			return (*[4]int64)(tail[at-last:])
		}
		used, first := 0, kernel.Search(target, source[0]+from)
		for _, s := range source {
			for n := 4; n == 4; first += n {
				n = countBefore(four(first), s+from)
			}
			for at, n := first, 4; n == 4; at += n {
				next, room := four(at), (*[4]int64)(lags[used:])
				room[0], room[1], room[2], room[3] = next[0]-s, next[1]-s, next[2]-s, next[3]-s
				n = countBefore(next, s+to)
				if used += n; used >= batch {
					if !yield(lags[:used]) {
						return
					}
					used = 0
				}
			}
		}
		yield(lags[:used])
	}
}

func countBefore(times *[4]int64, t int64) int {
	return -int((times[0]-t)>>63 + (times[1]-t)>>63 + (times[2]-t)>>63 + (times[3]-t)>>63)
}

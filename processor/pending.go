package processor

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// pending holds the spikes that no update covers yet. Its columns are only
// appended to or replaced, never rewritten, so a snapshot can share them.
type pending struct {
	snapshot.Block
	// sorted is how many leading spikes are known to be in time order.
	sorted int
}

func (q *pending) len() int { return len(q.Time) }

func (q *pending) add(t int64, unit uint32) {
	if n := len(q.Time); q.sorted == n && (n == 0 || q.Time[n-1] <= t) {
		q.sorted++
	}
	q.Time, q.Unit = append(q.Time, t), append(q.Unit, unit)
}

// earliest returns the first spike's time, if there is a spike.
func (q *pending) earliest() (int64, bool) {
	if q.len() == 0 {
		return 0, false
	}
	if q.sorted == q.len() {
		return q.Time[0], true
	}
	return min(q.Time[0], slices.Min(q.Time[q.sorted:])), true
}

// take removes the spikes before end and returns them in time order.
func (q *pending) take(end int64) snapshot.Block {
	q.sort()
	n := kernel.Search(q.Time, end)
	taken := snapshot.Block{Time: q.Time[:n], Unit: q.Unit[:n]}
	q.Time, q.Unit, q.sorted = q.Time[n:], q.Unit[n:], q.sorted-n
	return taken
}

// sort orders the unsorted tail and merges it with the rest.
func (q *pending) sort() {
	if q.sorted == q.len() {
		return
	}
	type spike struct {
		time int64
		unit uint32
	}
	tail := make([]spike, q.len()-q.sorted)
	for i := range tail {
		tail[i] = spike{q.Time[q.sorted+i], q.Unit[q.sorted+i]}
	}
	slices.SortFunc(tail, func(a, b spike) int { return cmp.Compare(a.time, b.time) })
	merged := pending{Block: snapshot.Block{Time: make([]int64, 0, q.len()), Unit: make([]uint32, 0, q.len())}}
	for i := 0; i < q.sorted || len(tail) > 0; {
		if len(tail) == 0 || i < q.sorted && q.Time[i] <= tail[0].time {
			merged.add(q.Time[i], q.Unit[i])
			i++
		} else {
			merged.add(tail[0].time, tail[0].unit)
			tail = tail[1:]
		}
	}
	*q = merged
}

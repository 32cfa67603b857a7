// Package baseline holds the two offline methods that the ACE paper compares
// itself with. Both read binary trains of 1 ms bins, taken to be silent before
// and after the recording, and neither has a threshold of its own.
package baseline

import (
	"slices"
	"time"

	"github.com/spikelink/spikelink/message"
)

const binWidth = int64(time.Millisecond)

// binned is a recording as the bins in which each unit fires.
type binned struct {
	labels []string
	// trains[i] rises strictly, lies in [0, length) and is not empty.
	trains [][]int64
	length int64
}

func bin(spikes message.Batch) binned {
	var b binned
	if spikes.Len() == 0 {
		return b
	}
	first := slices.Min(spikes.Time)
	b.length = (slices.Max(spikes.Time)-first)/binWidth + 1
	trains := make([][]int64, len(spikes.Labels))
	for i, unit := range spikes.Unit {
		trains[unit] = append(trains[unit], (spikes.Time[i]-first)/binWidth)
	}
	for unit, train := range trains {
		if len(train) > 0 {
			slices.Sort(train)
			b.labels, b.trains = append(b.labels, spikes.Labels[unit]), append(b.trains, slices.Compact(train))
		}
	}
	return b
}

// pairs lists every ordered pair with its score.
func (b binned) pairs(score func(source, target int) float64) []message.Pair {
	pairs := make([]message.Pair, 0, len(b.labels)*len(b.labels))
	for i, source := range b.labels {
		for j, target := range b.labels {
			if i != j {
				pairs = append(pairs, message.Pair{Edge: message.Edge{Source: source, Target: target, Score: score(i, j)}})
			}
		}
	}
	return pairs
}

package engine

import "slices"

// Trains returns the spike times in the window of each labelled unit, on any
// shard. They are read-only.
func (e *Engine) Trains(labels []string) [][]int64 {
	trains, missing := make([][]int64, len(labels)), make([]bool, len(e.slots))
	for i, name := range labels {
		if number := e.numbers[name]; e.sources[number] != nil {
			trains[i] = e.sources[number].times
		} else {
			missing[number] = true
		}
	}
	if slices.Contains(missing, true) {
		gathered := e.window.Trains(len(e.slots), func(number uint32) bool { return missing[number] })
		for i, name := range labels {
			if number := e.numbers[name]; missing[number] {
				trains[i] = gathered[number]
			}
		}
	}
	return trains
}

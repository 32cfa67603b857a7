package engine

import (
	"maps"
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/label"
)

// unit is one slot of the registry. A slot with no label is free.
type unit struct {
	label string
	// spikes counts the unit's spikes in the window, and last is the latest.
	spikes int64
	last   int64
}

// registry numbers the units. Results never depend on the numbers.
type registry struct {
	slots   []unit
	numbers map[string]uint32
	free    []uint32
}

// Number returns a unit's number, and registers it if it is new.
func (r *registry) Number(name string) uint32 {
	number, ok := r.numbers[name]
	if ok {
		return number
	}
	if n := len(r.free); n > 0 {
		number, r.free = r.free[n-1], r.free[:n-1]
	} else {
		number = uint32(len(r.slots))
		r.slots = append(r.slots, unit{})
	}
	r.slots[number] = unit{label: name, last: math.MinInt64}
	r.numbers[name] = number
	return number
}

// Knows reports whether a unit is registered.
func (r *registry) Knows(name string) bool {
	_, ok := r.numbers[name]
	return ok
}

// Label returns the label of a unit's number.
func (r *registry) Label(number uint32) string { return r.slots[number].label }

// Units returns how many units are registered.
func (r *registry) Units() int { return len(r.numbers) }

// Forget frees the numbers of units with no spike in the window or in any of
// waiting, so that a sorter that keeps renumbering does not grow the state.
func (r *registry) Forget(waiting ...[]uint32) {
	silent := func(u unit) bool { return u.label != "" && u.spikes == 0 }
	if !slices.ContainsFunc(r.slots, silent) {
		return
	}
	expected := make([]bool, len(r.slots))
	for _, numbers := range waiting {
		for _, number := range numbers {
			expected[number] = true
		}
	}
	for number, u := range r.slots {
		if silent(u) && !expected[number] {
			delete(r.numbers, u.label)
			r.slots[number] = unit{}
			r.free = append(r.free, uint32(number))
		}
	}
}

// active returns the numbers of the window's units, in label order.
func (r *registry) active() []uint32 {
	var numbers []uint32
	for number, u := range r.slots {
		if u.spikes > 0 {
			numbers = append(numbers, uint32(number))
		}
	}
	slices.SortFunc(numbers, func(a, b uint32) int { return label.Compare(r.Label(a), r.Label(b)) })
	return numbers
}

func (r *registry) clone() registry {
	return registry{slices.Clone(r.slots), maps.Clone(r.numbers), slices.Clone(r.free)}
}

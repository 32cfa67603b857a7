package board

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web/internal/page"
)

// Kind is a kind of question.
type Kind string

// What can be asked of a window.
const (
	Units Kind = "units"
	Unit  Kind = "unit"
	Pair  Kind = "pair"
)

// Question asks for evidence from a rig's latest window.
type Question struct {
	Rig  string `json:"rig"`
	Kind Kind   `json:"kind"`
	// Label is for Unit, and Source and Target are for Pair.
	Label  string `json:"label,omitempty"`
	Source string `json:"source,omitempty"`
	Target string `json:"target,omitempty"`
}

// Absent is an error that says why a question has no answer.
type Absent string

func (a Absent) Error() string { return string(a) }

// ErrNoWindow means that a rig's spikes are not held.
var ErrNoWindow error = Absent("no worker holds this rig's spikes")

type placedUnit struct {
	processor.UnitCount
	page.Place
}

// Answer returns evidence as JSON.
func (b *Board) Answer(q Question) ([]byte, error) {
	w, ok := b.window(q.Rig)
	if !ok {
		return nil, ErrNoWindow
	}
	answer := struct {
		Recording string       `json:"recording"`
		EndS      float64      `json:"end_s"`
		Units     []placedUnit `json:"units,omitzero"`
		*processor.UnitEvidence
		*page.Pair
	}{Recording: w.Recording, EndS: w.EndS}
	switch q.Kind {
	case Units:
		answer.Units = []placedUnit{}
		for _, unit := range w.View.Units() {
			answer.Units = append(answer.Units, placedUnit{unit, page.PlaceOf(w.Units[unit.Label])})
		}
	case Unit:
		unit, ok := w.View.Unit(q.Label)
		if !ok {
			return nil, Absent("this unit has no spike in the latest window")
		}
		answer.UnitEvidence = &unit
	case Pair:
		pair, ok := page.PairOf(w.View, q.Source, q.Target)
		if !ok {
			return nil, Absent("this pair has too few spikes in the latest window")
		}
		answer.Pair = &pair
	default:
		return nil, fmt.Errorf("%w: a question of kind %q", errors.ErrUnsupported, q.Kind)
	}
	return json.Marshal(answer)
}

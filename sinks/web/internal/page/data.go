package page

import (
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// The types of types.d.ts that the API and a report both send.

// Place is what is known of a unit besides its spikes.
type Place struct {
	XUM     *float64 `json:"x_um,omitempty"`
	YUM     *float64 `json:"y_um,omitempty"`
	Probe   string   `json:"probe,omitempty"`
	Shank   string   `json:"shank,omitempty"`
	Area    string   `json:"area,omitempty"`
	Quality string   `json:"quality,omitempty"`
	Well    string   `json:"well,omitempty"`
}

// PlaceOf leaves Well for the caller.
func PlaceOf(info unitinfo.Info) Place {
	place := Place{Probe: info.Probe, Shank: info.Shank, Area: info.Area, Quality: info.Label}
	if info.Placed {
		place.XUM, place.YUM = &info.X, &info.Y
	}
	return place
}

// stretches is how many parts a window is cut into for an edge's strength over
// time. More would make each interval too wide to show a change.
const stretches = 8

// Pair is all the evidence on a pair.
type Pair struct {
	processor.PairEvidence
	Strengths []processor.Strength `json:"strengths"`
}

// PairOf reports false for a pair that cannot be scored.
func PairOf(view *processor.View, source, target string) (Pair, bool) {
	evidence, ok := view.Pair(source, target)
	if !ok {
		return Pair{}, false
	}
	return Pair{evidence, view.Strengths(source, target, stretches)}, true
}

// Marks is a recording's span, with its events and epochs.
type Marks struct {
	StartS float64   `json:"start_s"`
	EndS   float64   `json:"end_s"`
	Events []float64 `json:"events"`
	Epochs []Epoch   `json:"epochs"`
}

// Epoch is a named stretch of a recording.
type Epoch struct {
	StartS float64 `json:"start_s"`
	EndS   float64 `json:"end_s"`
	Label  string  `json:"label"`
}

// NewMarks takes the starts of epochs in order. It keeps no more events than a
// screen could show apart.
func NewMarks(startS, endS float64, events, epochs []message.Moment) Marks {
	const mostEvents = 2000
	m := Marks{StartS: startS, EndS: endS, Events: []float64{}, Epochs: []Epoch{}}
	for _, event := range events {
		if startS <= event.TimeS && event.TimeS <= endS {
			m.Events = append(m.Events, event.TimeS)
		}
	}
	slices.Sort(m.Events)
	step, next := (endS-startS)/mostEvents, math.Inf(-1)
	m.Events = slices.DeleteFunc(m.Events, func(t float64) bool {
		if t <= next {
			return true
		}
		next = t + step
		return false
	})
	for i, start := range epochs {
		end := endS
		if i+1 < len(epochs) {
			end = epochs[i+1].TimeS
		}
		if start.Label != "" {
			m.Epochs = append(m.Epochs, Epoch{start.TimeS, end, start.Label})
		}
	}
	return m
}

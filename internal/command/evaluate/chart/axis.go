package chart

import (
	"math"
	"slices"
	"strconv"
)

// Axis maps values to a side of a panel.
type Axis struct {
	Label string
	// Ticks rise, and the first and last are the ends of the axis.
	Ticks []float64
	Log   bool
	// Categories, when set, replace Ticks: value i is the middle of category i.
	Categories []string
}

// Share returns an axis from 0 to 1.
func Share(label string) Axis { return Axis{Label: label, Ticks: []float64{0, 0.2, 0.4, 0.6, 0.8, 1}} }

// Decades returns a logarithmic axis that holds the values, which are positive.
func Decades(label string, values []float64) Axis {
	axis := Axis{Label: label, Log: true}
	low, high := math.Floor(math.Log10(slices.Min(values))), math.Ceil(math.Log10(slices.Max(values)))
	for power := int(low); power <= int(max(high, low+1)); power++ {
		axis.Ticks = append(axis.Ticks, math.Pow10(power))
	}
	return axis
}

type tick struct {
	value float64
	label string
}

func (a Axis) ticks() []tick {
	var all []tick
	for i, name := range a.Categories {
		all = append(all, tick{float64(i), name})
	}
	for _, value := range a.Ticks {
		all = append(all, tick{value, strconv.FormatFloat(value, 'g', 5, 64)})
	}
	return all
}

// place returns a value's coordinate on an axis drawn between two others.
func (a Axis) place(value, from, to float64) float64 {
	if a.Categories != nil {
		return from + (to-from)*(value+0.5)/float64(len(a.Categories))
	}
	low, high := a.Ticks[0], a.Ticks[len(a.Ticks)-1]
	if a.Log {
		value, low, high = math.Log(value), math.Log(low), math.Log(high)
	}
	return from + (to-from)*(value-low)/(high-low)
}

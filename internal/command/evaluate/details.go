package evaluate

import (
	"math"
	"slices"

	"github.com/spikelink/spikelink/message"
)

// SignErrors judge the sign of the true connections that were found.
type SignErrors struct {
	Edges int `json:"edges"`
	Wrong int `json:"wrong"`
	// Accuracy is the share that is right.
	Accuracy float64 `json:"accuracy"`
}

// DelayErrors judge the delay of the true connections that were found.
type DelayErrors struct {
	Edges int `json:"edges"`
	// MedianMS is the median size of the errors.
	MedianMS float64 `json:"median_error_ms"`
	// OffsetMS is the median of found less true. Simulators differ by a constant
	// in what they call a delay, so ResidualMS is MedianMS without that offset.
	OffsetMS   float64 `json:"offset_ms"`
	ResidualMS float64 `json:"median_error_after_offset_ms"`
}

// MeasureSigns returns nil when no connection that was found has a known sign.
func MeasureSigns(pairs []message.Pair, truth Truth) *SignErrors {
	var signs SignErrors
	for _, pair := range pairs {
		if synapse, ok := truth.found(pair); ok && known(synapse.Weight) {
			signs.Edges++
			if (pair.Sign < 0) != (synapse.Weight < 0) {
				signs.Wrong++
			}
		}
	}
	if signs.Edges == 0 {
		return nil
	}
	signs.Accuracy = float64(signs.Edges-signs.Wrong) / float64(signs.Edges)
	return &signs
}

// MeasureDelays returns nil when no connection that was found has a known delay.
func MeasureDelays(pairs []message.Pair, truth Truth) *DelayErrors {
	var misses []float64
	for _, pair := range pairs {
		if synapse, ok := truth.found(pair); ok && known(synapse.DelayMS) {
			misses = append(misses, pair.DelayMS-synapse.DelayMS)
		}
	}
	if len(misses) == 0 {
		return nil
	}
	offset := median(misses)
	return &DelayErrors{len(misses), medianDistance(misses, 0), offset, medianDistance(misses, offset)}
}

func (t Truth) found(pair message.Pair) (Synapse, bool) {
	if !pair.Connected {
		return Synapse{}, false
	}
	return t.lookup(pair.Edge)
}

func medianDistance(values []float64, from float64) float64 {
	distances := make([]float64, len(values))
	for i, v := range values {
		distances[i] = math.Abs(v - from)
	}
	return median(distances)
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

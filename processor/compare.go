package processor

import (
	"math"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/processor/internal/pairfit"
)

// Comparison is a synapse's strength in two conditions.
type Comparison struct {
	Source, Target string
	// Before and After are the conditions' labels, and Strengths is in that order.
	Before, After string
	Strengths     [2]Strength
	// Difference is the second strength less the first, and Low to High its 95% interval.
	Difference, Low, High float64
	// P is the p-value of no difference, for this synapse alone.
	P float64
	// Changed is the verdict, after allowing for the number of synapses.
	Changed bool
}

// Compare tests a pair's strength before a time, in nanoseconds, against its
// strength from then on. It leaves the labels and the verdict to the caller, and
// reports false unless both units fired on both sides.
func (v *View) Compare(source, target string, at int64) (Comparison, bool) {
	pair, ok := v.fit(source, target)
	if !ok || pair.Result.Causal == nil {
		return Comparison{}, false
	}
	spans := [2]pairfit.Span{{From: v.span.From, To: at}, {From: at, To: v.span.To}}
	sides, deviation, ok := pair.fitter.Contrast(pair.Result, spans)
	if !ok {
		return Comparison{}, false
	}
	c := Comparison{Source: source, Target: target, Difference: sides[1].Strength - sides[0].Strength}
	for i, side := range sides {
		c.Strengths[i] = strengthOf(spans[i], side)
	}
	c.Low, c.High = c.Difference-normal95*deviation, c.Difference+normal95*deviation
	c.P = math.Erfc(math.Abs(c.Difference) / deviation / math.Sqrt2)
	return c, true
}

func strengthOf(span pairfit.Span, e pairfit.Estimate) Strength {
	return Strength{nanos.Seconds(span.From), nanos.Seconds(span.To), e.Strength, e.Strength - normal95*e.Deviation, e.Strength + normal95*e.Deviation}
}

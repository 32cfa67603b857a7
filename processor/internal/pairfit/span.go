package pairfit

import "github.com/spikelink/spikelink/processor/internal/kernel"

// Span is the times From <= t < To, in nanoseconds.
type Span struct{ From, To int64 }

// Divide returns the bounds of so many equal parts.
func (s Span) Divide(parts int) (bounds []int64) {
	for i := range int64(parts) {
		bounds = append(bounds, s.From+(s.To-s.From)/int64(parts)*i)
	}
	return append(bounds, s.To)
}

// of returns those of some ascending times that lie in the span.
func (s Span) of(times []int64) []int64 {
	return times[kernel.Search(times, s.From):kernel.Search(times, s.To)]
}

// mirrored returns the opposite of a span of lags.
func (s Span) mirrored() Span { return Span{1 - s.To, 1 - s.From} }

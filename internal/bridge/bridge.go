// Package bridge is what a live source is written against. The source decodes
// its protocol into a Sink, and package runner carries that to the broker.
package bridge

import (
	"context"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"
)

// Protocol is one kind of rig, as the command line offers it.
type Protocol struct {
	// Argument names the one that the protocol takes, if any.
	Name, Argument, Short, Long string
	// Examples are the arguments of each.
	Examples []string
	// Advice says what to check while no spike has come.
	Advice string
	// Pause makes a full buffer hold up the source, where it would drop spikes.
	Pause bool
	// Bind adds the protocol's flags. Call its result once they are parsed.
	Bind func(*pflag.FlagSet) func() (Source, error)
}

// Source reads a protocol into a sink, until its input or ctx ends. Only
// Report, Count and Log may be called from several goroutines at once.
type Source func(ctx context.Context, sink Sink) error

// Sink is what a source writes to.
type Sink interface {
	// Feed returns the feed of one of the source's clocks. The first goes to the
	// rig. Spikes on different clocks cannot be paired, so each further one goes to
	// a rig of its own, named <rig>-<stream>.
	Feed(stream string) (Feed, error)
	// End is that of every feed.
	End(reason string)
	// Report counts n cases of a problem, and logs the first at once and the total
	// from time to time. The cause, which may be nil, describes the latest case.
	Report(problem string, n int, cause error)
	// Count is Report for one case of what is no fault. It logs only the first, and the total at the end.
	Count(what string, cause error)
	Log() *zerolog.Logger
}

// Feed takes the spikes of one clock, with times in nanoseconds, and begins a
// new recording when that clock falls back. A recording exists from its first spike.
type Feed interface {
	// Spike takes one spike, whose time is within nanos.Max of zero.
	Spike(unit string, t int64)
	// Sample is Spike for a sample number.
	Sample(unit string, sample int64, rate float64)
	// Event takes a stimulus, and Epoch the start of a condition. Those that come
	// before the first spike wait for it.
	Event(label string, t int64)
	Epoch(label string, t int64)
	// Watermark takes a promise that no earlier spike will come.
	Watermark(t int64)
	// Name ends the recording and names the next, unless that is its name already.
	Name(name string)
	// End ends the recording, if there is one, and logs the reason, if there is one.
	End(reason string)
}

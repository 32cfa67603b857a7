package format

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// Clock is the unit that a file counts time in: a decimal fraction of a
// second, or samples at a rate.
type Clock struct {
	// Scale is the nanoseconds in one count, or 0 for samples at Rate.
	Scale int64
	Rate  float64
}

// The clocks that need no rate.
var (
	Seconds      = Clock{Scale: 1e9}
	Milliseconds = Clock{Scale: 1e6}
	Microseconds = Clock{Scale: 1e3}
	Nanoseconds  = Clock{Scale: 1}
)

// Samples is a clock of sample numbers. A rate of 0 stands for one not stated.
func Samples(rate float64) Clock { return Clock{Rate: rate} }

// ClockNamed reads a unit as flags, headers and attributes spell it.
func ClockNamed(name string) (Clock, bool) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "s", "sec", "secs", "second", "seconds":
		return Seconds, true
	case "ms", "msec", "msecs", "millis", "millisecond", "milliseconds":
		return Milliseconds, true
	case "us", "µs", "μs", "usec", "usecs", "µsec", "μsec", "micros", "microsecond", "microseconds":
		return Microseconds, true
	case "ns", "nsec", "nanos", "nanosecond", "nanoseconds":
		return Nanoseconds, true
	case "sample", "samples", "frame", "frames", "tick", "ticks":
		return Samples(0), true
	}
	return Clock{}, false
}

// ClockInName finds a unit in a column's name. Without one it returns Samples(0) and false.
func ClockInName(name string) (Clock, bool) {
	for _, word := range slices.Backward(textfile.Words(name)) {
		if clock, ok := ClockNamed(word); ok {
			return clock, true
		}
		if match := joinedUnit.FindStringSubmatch(word); match != nil {
			return ClockNamed(match[1] + match[2])
		}
	}
	return Clock{}, false
}

var joinedUnit = regexp.MustCompile(`(?:^t|time|times|stamps?|^spike)(?:in)?([mun]s|[mun]?sec|(?:milli|micro|nano)?seconds|samples?|frames?)$|^(sample)(?:index|number)`)

// ClockOfColumn is Clock for times under a name that may state their unit.
// Where neither it nor a flag does, they are taken for seconds, and Finish
// refuses them if all are whole numbers.
func (b *Builder) ClockOfColumn(name string, rate float64) (Clock, error) {
	stated, ok := ClockInName(name)
	if other := OtherUnit(name); !ok && other != "" && b.TimeUnit == "" && b.SampleRate == 0 {
		return stated, fmt.Errorf("the times in %q count %q: say how many of these make a second with --sample-rate", name, other)
	}
	switch {
	case ok && !stated.InSamples():
		return b.Clock(stated)
	case ok || b.TimeUnit != "" || b.SampleRate != 0:
		return b.Clock(Samples(rate))
	}
	b.assumedSeconds = true
	return b.Clock(Seconds)
}

// OtherUnit returns a word of a name for a unit that no Clock counts in, or "".
func OtherUnit(name string) string {
	return append(slices.DeleteFunc(textfile.Words(name), func(word string) bool { return !otherUnit.MatchString(word) }), "")[0]
}

var otherUnit = regexp.MustCompile(`^(mins?|minutes?|h|hrs?|hours?|days?|bins?|(time)?steps?)$`)

// Clock returns the clock to read times with: the one that the file states,
// unless --time-unit or --sample-rate overrides it.
func (b *Builder) Clock(stated Clock) (Clock, error) {
	clock := stated
	if given, ok := ClockNamed(b.TimeUnit); ok && given.Scale != stated.Scale {
		clock = given
	}
	if clock.InSamples() {
		if b.SampleRate != 0 {
			clock.Rate = b.SampleRate
		}
		if clock.Rate == 0 {
			return clock, ErrNoSampleRate
		}
		if !(clock.Rate > 0) || math.IsInf(clock.Rate, 0) {
			return clock, fmt.Errorf("the sample rate is %v: give the right one in Hz with --sample-rate", clock.Rate)
		}
	}
	b.clock = clock
	return clock, nil
}

// InSamples reports whether c counts samples.
func (c Clock) InSamples() bool { return c.Scale == 0 }

// Unit spells c as --time-unit does.
func (c Clock) Unit() string {
	return map[int64]string{1e9: "s", 1e6: "ms", 1e3: "us", 1: "ns", 0: "samples"}[c.Scale]
}

func (c Clock) String() string {
	switch c {
	case Seconds:
		return "seconds"
	case Milliseconds:
		return "milliseconds"
	case Microseconds:
		return "microseconds"
	case Nanoseconds:
		return "nanoseconds"
	}
	return "samples at " + strconv.FormatFloat(c.Rate, 'f', -1, 64) + " Hz"
}

func (c Clock) fromInt(count int64) (int64, bool) {
	if c.InSamples() {
		return nanos.FromSample(count, c.Rate)
	}
	limit := nanos.Max / c.Scale
	return count * c.Scale, -limit < count && count < limit
}

func (c Clock) fromFloat(count float64) (int64, bool) {
	switch {
	case !c.InSamples():
		return nanos.FromFloat(count, c.Scale)
	case count == math.Trunc(count) && math.Abs(count) < 1<<62:
		return nanos.FromSample(int64(count), c.Rate)
	}
	return nanos.FromSeconds(count / c.Rate)
}

// Parse converts a decimal count to nanoseconds.
func (c Clock) Parse(text []byte) (int64, bool) {
	if !c.InSamples() {
		return nanos.Parse(text, c.Scale)
	}
	count, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, false
	}
	return c.fromFloat(count)
}

package sources

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// enoughIntervals is the fewest that say anything about a firing rate.
const enoughIntervals = 20

// checkTimes warns of spikes that no neurons would give. It judges by the
// intervals within units, which pauses and silent units do not distort: a
// neuron has hardly any under 1 ms, and nearly always many under 1 s.
func (r *Recording) checkTimes(clock format.Clock) {
	intervals, underMillisecond, underSecond := r.countIntervals()
	span := r.Time[r.Len()-1] - r.Time[0]
	rate := float64(r.Len()) / float64(len(r.units)) / nanos.Seconds(span)
	advice := "--time-unit"
	if clock.InSamples() {
		advice = "--sample-rate and --time-unit"
	}
	switch {
	case len(r.units) > enoughIntervals && intervals < len(r.units)/20:
		r.warnf("nearly all of the %d units have one spike: check --unit-column, or --variable", len(r.units))
	case intervals < enoughIntervals:
	case underSecond < intervals/10:
		r.warnf("firing rates are implausibly low with times read as %s (%.2g Hz a unit over %s), as when milliseconds are read as seconds: check %s", clock, rate, seconds(span), advice)
	case underMillisecond > intervals/2:
		r.warnf("firing rates are implausibly high with times read as %s (%.0f Hz a unit over %s): check %s", clock, rate, seconds(span), advice)
	}
}

// countIntervals passes over duplicates.
func (r *Recording) countIntervals() (all, underMillisecond, underSecond int) {
	const never = math.MinInt64
	last := make([]int64, len(r.units))
	for i := range last {
		last[i] = never
	}
	for i, unit := range r.Unit {
		if interval := time.Duration(r.Time[i] - last[unit]); last[unit] != never && interval > 0 {
			all++
			if interval < time.Second {
				underSecond++
			}
			if interval < time.Millisecond {
				underMillisecond++
			}
		}
		last[unit] = r.Time[i]
	}
	return all, underMillisecond, underSecond
}

// checkStrays warns of a few times far from the rest, which would lengthen the
// recording, and live would carry its clock away.
func (r *Recording) checkStrays() {
	const leastGap = int64(30 * time.Second)
	n := r.Len()
	few := max(n/1000, min(10, n/50)) + 1
	if n < enoughIntervals {
		return
	}
	var longest int64 // pause within the rest
	for i := few + 1; i < n-few; i++ {
		longest = max(longest, r.Time[i]-r.Time[i-1])
	}
	span := r.Time[n-1-few] - r.Time[few]
	isGap := func(i int) bool {
		gap := r.Time[i] - r.Time[i-1]
		return gap > leastGap && (gap > span/10 && gap/5 > longest || gap > int64(time.Hour) && gap/10 > span)
	}
	start, end := 0, n
	for i := 1; i <= few; i++ {
		if isGap(i) {
			start = i
		}
		if isGap(n - i) {
			end = n - i
		}
	}
	var flags []string
	if start > 0 {
		flags = append(flags, fmt.Sprintf("--from %.0f leaves out the %s before", math.Floor(nanos.Seconds(r.Time[start])), format.Count(start, "spike")))
	}
	if end < n {
		flags = append(flags, fmt.Sprintf("--to %.0f leaves out the %s after", math.Floor(nanos.Seconds(r.Time[end-1]))+1, format.Count(n-end, "spike")))
	}
	if flags != nil {
		r.warnf("nearly all spikes lie between %s and %s, but a few reach from %s to %s: %s",
			seconds(r.Time[start]), seconds(r.Time[end-1]), seconds(r.Time[0]), seconds(r.Time[n-1]), strings.Join(flags, ", and "))
	}
}

// plateElectrode is how multiwell systems name an electrode, such as D3_31.
var plateElectrode = regexp.MustCompile(`^[A-H]\d{1,2}_[1-8][1-8]$`)

// checkWells warns of a plate whose wells the table does not mark as such.
func (r *Recording) checkWells() {
	wells := distinct(r.units, func(u format.Unit) string { return strings.Split(u.Label, "_")[0] })
	if len(wells) > 1 && !slices.ContainsFunc(r.units, func(u format.Unit) bool { return u.Group != "" || !plateElectrode.MatchString(u.Label) }) {
		r.warnf("the units look like electrodes in %d wells, which would be paired: name their column Electrode, or add a column named well", len(wells))
	}
}

func (r *Recording) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

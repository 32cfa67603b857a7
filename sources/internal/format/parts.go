package format

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// Pause is the time that was put between two parts of a recording.
type Pause struct{ From, To int64 }

// run says that the spikes from start on belong to a part.
type run struct {
	start int
	part  uint32
}

// SetPart says that the spikes that follow belong to a trial or a sweep, in any
// order. If parts turn out to have their own clocks, they are laid end to end.
// what names them for a message.
func (b *Builder) SetPart(what string, name []byte) {
	if n := len(b.runs); n > 0 && b.parts.Labels[b.runs[n-1].part] == string(name) {
		return
	}
	b.partsAre, b.runs = what, append(b.runs, run{int(b.before) + len(b.time), b.parts.Index(string(name))})
}

// StartParts is SetPart for all the spikes so far.
func (b *Builder) StartParts(what string, name []byte) {
	b.partsAre, b.runs = what, []run{{0, b.parts.Index(string(name))}}
}

// parts divides spikes, which are still in the order of the file.
type parts struct {
	*Spikes
	// each gives the part of every spike, in order.
	each  func(use func(spike, part int))
	spans []span
}

type span struct {
	first, last int64
	spikes      int
}

func newParts(s *Spikes, count int, each func(use func(spike, part int))) parts {
	p := parts{s, each, slices.Repeat([]span{{first: math.MaxInt64, last: math.MinInt64}}, count)}
	each(func(spike, part int) {
		old, t := p.spans[part], s.Time[spike]
		p.spans[part] = span{min(old.first, t), max(old.last, t), old.spikes + 1}
	})
	return p
}

// separateParts lays parts end to end, or keeps the one that the user chose.
func (b *Builder) separateParts(s *Spikes) {
	var p parts
	var overlap bool
	switch {
	case b.segments > 0: // The reader has done it.
		return
	case len(b.runs) > 0:
		p = b.namedParts(s)
		if overlap = p.overlap(); overlap && b.Segment == 0 {
			b.Notef("laid the %d parts in %s end to end, as each has its own clock; --segment reads one", len(p.spans), b.partsAre)
		} else if b.Segment == 0 && b.partsAre != "" {
			b.Notef("the parts in %s do not overlap, so their times are not shifted", b.partsAre)
		}
		if overlap || b.Segment > 0 {
			break
		}
		fallthrough
	default:
		if p, overlap = b.findRestarts(s); !overlap {
			return
		}
	}
	if b.segments = len(p.spans); b.Segment > 0 {
		p.keep(b.Segment - 1)
	} else {
		p.lay(b.clock)
	}
}

// namedParts are in the order of their numbers, or else, as for pre and post, of the file.
func (b *Builder) namedParts(s *Spikes) parts {
	rank := make([]int, len(b.parts.Labels))
	names := slices.Clone(b.parts.Labels)
	if !slices.ContainsFunc(names, func(name string) bool { return !strings.ContainsAny(name, "0123456789") }) {
		slices.SortFunc(names, label.Compare)
	}
	for i, name := range names {
		rank[b.parts.Index(name)] = i
	}
	return newParts(s, len(rank), func(use func(spike, part int)) {
		at := 0
		for spike := range s.Time {
			for at+1 < len(b.runs) && b.runs[at+1].start <= spike {
				at++
			}
			use(spike, rank[b.runs[at].part])
		}
	})
}

// overlap reports whether most parts cover the same times as another. One that
// holds what lies between the trials of a single clock does not decide that.
func (p parts) overlap() bool {
	spans := slices.DeleteFunc(slices.Clone(p.spans), func(s span) bool { return s.spikes == 0 })
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	overlaps := 0
	for i := 1; i < len(spans); i++ {
		a, b := spans[i-1], spans[i]
		if min(a.last, b.last)-b.first >= min(a.last-a.first, b.last-b.first)/2 {
			overlaps++
		}
	}
	return 2*overlaps >= len(spans) && overlaps > 0
}

func (p parts) keep(wanted int) {
	n := 0
	p.each(func(spike, part int) {
		if part == wanted {
			p.Unit[n], p.Time[n] = p.Unit[spike], p.Time[spike]
			n++
		}
	})
	p.Unit, p.Time = p.Unit[:n], p.Time[:n]
}

// nextStart is where a part's zero goes: on a whole second, 1 to 2 s after the part before.
func nextStart(latest int64) int64 { return min(latest/1e9*1e9+2e9, nanos.Max) }

func (p parts) lay(clock Clock) {
	offsets, before := make([]int64, len(p.spans)), -1
	for i, s := range p.spans {
		switch {
		case s.spikes == 0:
			continue
		case before < 0:
		case clock.wraps(p.spans[before].last, s.first):
			offsets[i] = min(offsets[before]+clock.period(), nanos.Max)
		default:
			end := p.spans[before].last + offsets[before]
			// Times may count from a stimulus in the middle of the trial.
			offsets[i] = min(nextStart(end)+max(0, 5e8-s.first)/1e9*1e9, nanos.Max)
			if from, to := end+p.spans[before].spacing(), s.first+offsets[i]-s.spacing(); from < to {
				p.Pauses = append(p.Pauses, Pause{from, to})
			}
		}
		before = i
	}
	p.each(func(spike, part int) { p.Time[spike] += offsets[part] })
}

// spacing is how far a part may be expected to reach beyond its outermost spikes.
func (s span) spacing() int64 { return (s.last - s.first) / int64(max(s.spikes-1, 1)) }

// Bounds on what shows a clock to have restarted.
const (
	// leastFall is above the disorder of rigs that write block by block.
	leastFall = 200e6
	// leastRun is the fewest spikes in order, on average, in a file that is not shuffled.
	leastRun = 8
)

// fallCounter follows times that should rise.
type fallCounter struct {
	first, highest, previous int64
	spikes, backward, falls  int
}

// add counts a fall where the time goes back over half of the way that it has come.
func (c *fallCounter) add(t int64) {
	if c.spikes++; c.spikes == 1 {
		c.first, c.highest = t, t
	} else if t < c.previous {
		if c.backward++; c.previous-t > max(leastFall, (c.highest-c.first)/2) {
			c.first, c.highest, c.falls = t, t, c.falls+1
		}
	}
	c.highest, c.previous = max(c.highest, t), t
}

// countFalls follows the whole file, or each unit apart.
func countFalls(s *Spikes, byUnit bool, use func(spike, part int)) []fallCounter {
	counters := make([]fallCounter, len(s.Units))
	for spike, t := range s.Time {
		c := &counters[0]
		if byUnit {
			c = &counters[s.Unit[spike]]
		}
		if c.add(t); use != nil {
			use(spike, c.falls)
		}
	}
	return slices.DeleteFunc(counters, func(c fallCounter) bool { return c.spikes == 0 })
}

// findRestarts looks for parts that nothing names, in a file that is in order
// of time, or of unit and time, but for falls that most units share.
func (b *Builder) findRestarts(s *Spikes) (p parts, found bool) {
	if slices.IsSorted(s.Time) {
		return p, false
	}
	units, falling, backward, most, alike := countFalls(s, true, nil), 0, 0, 0, true
	for _, c := range units {
		falling, backward, most = falling+min(c.falls, 1), backward+c.backward, max(most, c.falls)
		alike = alike && c.falls == units[0].falls
	}
	if 2*falling <= len(units) {
		return p, false
	}
	whole := countFalls(s, false, nil)[0]
	byUnit := backward*leastRun < len(s.Time)
	// A file that is grouped by unit or tetrode also falls between the groups.
	inOrder := whole.backward*leastRun < len(s.Time) && 4*(most+1) > 3*(whole.falls+1)
	if !byUnit && !inOrder {
		return p, false
	}
	if byUnit = byUnit && alike || !inOrder; !byUnit {
		most = whole.falls
	}
	p = newParts(s, most+1, func(use func(spike, part int)) { countFalls(s, byUnit, use) })
	expected, changes, copies := p.mingling()
	where := fmt.Sprintf("the clock falls from %s to %s", inSeconds(p.spans[0].last), inSeconds(p.spans[1].first))
	switch {
	case expected < leastRun || copies > expected/2:
	case changes < expected/4 || byUnit && !alike:
		b.Warnf("%s within %d of the %d units: if it restarts there, the parts now lie over one another, and a trial column would keep them apart", where, falling, len(units))
	case b.Segment == 0:
		b.Warnf("%s, so its %d parts were laid end to end; --segment reads one (if they do share a clock, sort the file by time)", where, most+1)
		fallthrough
	default:
		return p, true
	}
	return p, false
}

// mingling merges each of the first parts with the next. It counts how often
// the part changes from spike to spike, how often it would if both were spread
// evenly over the times that they share, and the times that both have. Stretches
// of one clock that are out of order hardly mingle.
func (p parts) mingling() (expected, changes, copies int) {
	const mostParts, mostSpikes = 32, 1 << 18
	times := make([][]int64, min(len(p.spans), mostParts))
	stride := int64(max(p.spans[0].spikes, p.spans[1].spikes)/mostSpikes + 1)
	p.each(func(spike, part int) {
		if t := p.Time[spike]; part < len(times) && t/1e9%stride == 0 {
			times[part] = append(times[part], t)
		}
	})
	for i := range times {
		if slices.Sort(times[i]); i == 0 {
			continue
		}
		a, b := times[i-1], times[i]
		var taken [2]int
		for last := -1; len(a) > 0 && len(b) > 0; {
			from := 0
			if a[0] == b[0] {
				copies++
			}
			t := min(a[0], b[0])
			if a[0] == t {
				a = a[1:]
			} else {
				b, from = b[1:], 1
			}
			if t >= max(p.spans[i-1].first, p.spans[i].first) {
				if taken[from]++; from != last {
					changes, last = changes+1, from
				}
			}
		}
		expected += 2 * taken[0] * taken[1] / max(taken[0]+taken[1], 1)
	}
	return expected, changes, copies
}

// period is how long a 32-bit counter of samples or microseconds takes to come round, or 0.
func (c Clock) period() int64 {
	if t, ok := c.fromInt(1 << 32); ok && (c.InSamples() || c == Microseconds) {
		return t
	}
	return 0
}

// wraps reports whether two times are near the top and the bottom of a 32-bit counter, signed or not.
func (c Clock) wraps(high, low int64) bool {
	period := c.period()
	near := func(top int64) bool {
		return top-period/100 < high && high <= top && top-period <= low && low < top-period+period/100
	}
	return period > 0 && (near(period) || near(period/2))
}

// unwrap mends sorted times that lie at both ends of a 32-bit counter's range,
// with a gap between them that is far longer than the one across the ends.
func (b *Builder) unwrap(s *Spikes) {
	n := len(s.Time)
	if n < 2 || !b.clock.wraps(s.Time[n-1], s.Time[0]) {
		return
	}
	cut := 1
	for i := 2; i < n; i++ {
		if s.Time[i]-s.Time[i-1] > s.Time[cut]-s.Time[cut-1] {
			cut = i
		}
	}
	period := b.clock.period()
	if gap := s.Time[cut] - s.Time[cut-1]; gap < period/100 || gap/100 < s.Time[0]+period-s.Time[n-1] {
		return
	}
	for i := range cut {
		s.Time[i] += period
	}
	sortSpikes(s.Time, s.Unit)
	b.Notef("the 32-bit counter of time wrapped, so the %s after that were moved on by 2^32 counts", Count(cut, "spike"))
}

func inSeconds(t int64) string { return fmt.Sprintf("%.4f s", nanos.Seconds(t)) }

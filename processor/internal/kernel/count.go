package kernel

import (
	"math"
	"slices"
)

// Counts is one source's histograms against every target, in Narrow or, when
// that is nil, in Wide. The count for a bin and a target is at bin*Stride+target,
// so that scoring can treat neighbouring targets as the lanes of a vector.
type Counts struct {
	Narrow []uint16
	Wide   []uint32
	// Stride is a multiple of Lanes.
	Stride int
}

// Lanes is the number of targets that are scored at once.
const Lanes = 16

// StrideFor returns the stride that has room for so many targets.
func StrideFor(targets int) int { return (targets + Lanes - 1) / Lanes * Lanes }

// From returns the counts from one bin on.
func (c Counts) From(bin int) Counts {
	if c.Narrow != nil {
		return Counts{Narrow: c.Narrow[bin*c.Stride:], Stride: c.Stride}
	}
	return Counts{Wide: c.Wide[bin*c.Stride:], Stride: c.Stride}
}

// Column copies one target's first len(column) bins.
func (c Counts) Column(target int, column []uint32) {
	if c.Narrow != nil {
		for b := range column {
			column[b] = uint32(c.Narrow[b*c.Stride+target])
		}
		return
	}
	for b := range column {
		column[b] = c.Wide[b*c.Stride+target]
	}
}

// Direction says whether spikes enter or leave the counts.
type Direction int

// The two directions.
const (
	Add    Direction = 1
	Retire Direction = -1
)

// Counter counts in two passes that each run without branches: it works out a
// few thousand places in the row, then steps the counters there.
type Counter struct {
	counts    Counts
	direction Direction
	// carries is not zero once a sum has carried.
	carries uint64
	// The places from stepped up to used are yet to be stepped.
	stepped, used int
	// The slack takes the unused lanes of a last vector.
	places [placesPerPass + Lanes]uint32
}

const placesPerPass = 2048

// Begin directs the calls that follow, up to Finish.
func (c *Counter) Begin(counts Counts, direction Direction) {
	c.counts, c.direction, c.carries = counts, direction, 0
}

// Finish completes the counting. It reports false if a narrow counter wrapped,
// which spoils the counts: count again into wide ones.
func (c *Counter) Finish() bool {
	c.flush(nil, nil)
	c.counts = Counts{}
	return c.direction == Retire || c.carries == 0
}

// Delays counts, for each target spike, the time since the source's latest
// strictly earlier spike. Source and times ascend, and units are below the stride.
func (c *Counter) Delays(table *Table, source, times []int64, units []uint32) {
	if len(source) == 0 || len(times) == 0 {
		return
	}
	i := Search(times, source[0]+1)
	for j := max(Search(source, times[0])-1, 0); i < len(times); j++ {
		last := int64(math.MaxInt64)
		if j+1 < len(source) {
			last = source[j+1]
		}
		i += c.run(table, source[j], last, times[i:], units[i:])
	}
}

// DelaysBetween is Delays for those from least up to but not including most.
func (c *Counter) DelaysBetween(table *Table, least, most int64, source, times []int64, units []uint32) {
	least = max(least, 1)
	if len(times) == 0 || least >= most {
		return
	}
	final := times[len(times)-1]
	source = source[max(Search(source, times[0])-1, 0):]
	for len(source) > 0 && final-source[0] >= least {
		batch := source[:min(searchesAtOnce, len(source))]
		starts := searchEach(times, batch, least)
		for j, s := range batch {
			reach := min(most-1, final-s)
			if j+1 < len(source) {
				reach = min(reach, source[j+1]-s)
			}
			if reach >= least {
				c.run(table, s, s+reach, times[starts[j]:], units[starts[j]:])
			}
		}
		source = source[len(batch):]
	}
}

// Lags counts, for each source spike s, every target spike from s+from up to but
// not including s+to. The table's bins begin at from.
func (c *Counter) Lags(table *Table, from, to int64, source, times []int64, units []uint32) {
	if len(times) == 0 {
		return
	}
	source = source[Search(source, times[0]-to+1):]
	source = source[:Search(source, times[len(times)-1]-from+1)]
	for batch := range slices.Chunk(source, searchesAtOnce) {
		starts := searchEach(times, batch, from)
		for j, s := range batch {
			c.run(table, s+from, s+to-1, times[starts[j]:], units[starts[j]:])
		}
	}
}

// run counts the leading spikes up to and including last, and returns how many.
func (c *Counter) run(table *Table, origin, last int64, times []int64, units []uint32) int {
	done := 0
	for {
		room := min(placesPerPass-c.used, len(times)-done)
		n := c.locate(times[done:done+room], units[done:done+room], table, origin, last)
		c.used += n
		done += n
		if c.used < placesPerPass {
			return done
		}
		c.flush(times[done:], units[done:])
	}
}

// flush steps the counters, and meanwhile has the spikes that come next fetched from memory.
func (c *Counter) flush(times []int64, units []uint32) {
	places := c.places[c.stepped:c.used]
	c.stepped, c.used = 0, 0
	if c.counts.Narrow == nil {
		for _, place := range places {
			c.counts.Wide[place] += uint32(c.direction)
		}
	} else if step(c.counts.Narrow, places, uint16(c.direction), times, units) {
		c.carries++
	}
}

// locatePortable writes the place in the row of each leading spike up to and
// including last, and returns how many. No spike is before origin.
func locatePortable(places []uint32, times []int64, units []uint32, table *Table, origin, last int64, stride uint32) int {
	places, units = places[:len(times)], units[:len(times)]
	local := *table
	for i, t := range times {
		if t > last {
			return i
		}
		places[i] = uint32(local.Bin(t-origin))*stride + units[i]
	}
	return len(times)
}

// stepPortable adds delta at each place, and reports whether any sum carried.
func stepPortable(counts []uint16, places []uint32, delta uint16) bool {
	var seen uint32
	for _, place := range places {
		sum := uint32(counts[place]) + uint32(delta)
		counts[place] = uint16(sum)
		seen |= sum
	}
	return seen > math.MaxUint16
}

// PairDelays fills counts with what Delays gives for one target.
func PairDelays(counts []uint32, table *Table, source, target []int64) {
	clear(counts)
	latest := 0
	for _, t := range target[Search(target, source[0]+1):] {
		for latest+1 < len(source) && source[latest+1] < t {
			latest++
		}
		counts[table.Bin(t-source[latest])]++
	}
}

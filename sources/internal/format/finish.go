package format

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// Spikes is a finished recording. Spike i is Units[Unit[i]] at Time[i], in
// order of time and then of unit. Units is in label order and may hold units
// that have no spikes.
type Spikes struct {
	Units []Unit
	Unit  []uint32
	Time  []int64
	// Clock is what the file's times were read as.
	Clock Clock
	// Invalid counts the NaN, out-of-range and placeholder times left out.
	Invalid int
	Pauses  []Pause
}

// manySpikes is how many spikes are worth a forced collection.
const manySpikes = 1 << 23

// Finish sorts what was added and hands it over, leaving b without spikes.
func (b *Builder) Finish() (Spikes, error) {
	b.releaseZeros()
	if err := b.Expect(int64(len(b.time))); err != nil {
		return Spikes{}, err
	}
	s := Spikes{Units: slices.Clone(b.units), Clock: b.clock}
	slices.SortFunc(s.Units, func(x, y Unit) int { return label.Compare(x.Label, y.Label) })
	rank := make([]uint32, len(s.Units))
	for i, unit := range s.Units {
		rank[b.labels.Index(unit.Label)] = uint32(i)
	}
	s.Unit, s.Time = b.join()
	for i, unit := range s.Unit {
		s.Unit[i] = rank[unit]
	}
	b.separateParts(&s)
	sortSpikes(s.Time, s.Unit)

	if b.offset != 0 {
		b.Notef("laid %d segments end to end, as each has its own clock; --segment reads one", b.segments)
	}
	if b.segments > 1 {
		// Only a shift can have carried a time out of range.
		end, _ := slices.BinarySearch(s.Time, nanos.Max)
		b.invalid += len(s.Time) - end
		s.Unit, s.Time = s.Unit[:end], s.Time[:end]
	}
	if b.invalid > 0 {
		b.Warnf("left out %s whose time is missing, NaN or out of range", Count(b.invalid, "spike"))
	}
	s.Invalid = b.invalid + b.dropPlaceholders(&s)
	b.dropZeros(&s)
	b.unwrap(&s)
	return s, b.check(s)
}

func (b *Builder) check(s Spikes) error {
	switch segments := max(b.segments, 1); {
	case b.Segment > segments:
		return fmt.Errorf("--segment is %d, but it has %s", b.Segment, Count(segments, "segment"))
	case len(s.Time) == 0 && s.Invalid > 0:
		return fmt.Errorf("it has no spikes but %d whose time is missing, NaN or out of range as %s: check --time-unit", s.Invalid, b.clock)
	case len(s.Time) == 0:
		return errors.New("it has no spikes")
	case b.assumedSeconds && !slices.ContainsFunc(s.Time, func(t int64) bool { return t%1e9 != 0 }):
		return errors.New("its times are whole numbers and it does not say what they count: give --time-unit (s, ms, us or ns), or --sample-rate for sample numbers")
	case b.assumedSeconds:
		b.Notef("times are read as seconds; --time-unit changes that")
	case b.SampleRate != 0 && !b.clock.InSamples():
		b.Warnf("--sample-rate is not used, as times are in %s; add --time-unit samples if they are sample numbers", b.clock)
	}
	for _, unit := range s.Units {
		if err := label.Check(unit.Label); err != nil {
			return err
		}
	}
	return nil
}

// join copies the blocks into two columns. It returns each block's memory to
// the system as it goes, so that the peak is little more than one copy.
func (b *Builder) join() ([]uint32, []int64) {
	blocks, n := append(b.full, b.block), 0
	b.full, b.block = nil, block{}
	for _, block := range blocks {
		n += len(block.time)
	}
	if last := blocks[len(blocks)-1]; len(last.time) == n {
		return last.unit, last.time
	}
	if n > manySpikes {
		debug.FreeOSMemory()
	}
	unit, time := make([]uint32, 0, n), make([]int64, 0, n)
	freed := 0
	for i := range blocks {
		unit, time = append(unit, blocks[i].unit...), append(time, blocks[i].time...)
		if blocks[i] = (block{}); len(time)-freed > manySpikes {
			freed = len(time)
			debug.FreeOSMemory()
		}
	}
	return unit, time
}

// placeholders are what programs write for "no time", outermost first.
var placeholders = []int64{math.MinInt32, -99999, -9999, -999, -99, -1, math.MaxUint32, math.MaxInt32}

// dropPlaceholders removes a placeholder only where it stands apart, at least
// twice as far from zero as the other times, since a real time can be -1 too.
func (b *Builder) dropPlaceholders(s *Spikes) (dropped int) {
	for _, value := range placeholders {
		t, ok := b.clock.fromInt(value)
		// Sorters place spikes a few samples before zero.
		if !ok || b.clock.InSamples() && -100 < value && value < 0 {
			continue
		}
		i, _ := slices.BinarySearch(s.Time, t)
		j, _ := slices.BinarySearch(s.Time, t+1)
		switch n := len(s.Time); {
		case i == j:
			continue
		case t < 0 && i == 0 && (j == n || s.Time[j] > t/2 || b.isPlaceholder(s.Time[j])):
			s.Unit, s.Time = s.Unit[j:], s.Time[j:]
		case t > 0 && j == n && i > 0 && s.Time[i-1] < t/2:
			s.Unit, s.Time = s.Unit[:i], s.Time[:i]
		default:
			continue
		}
		dropped += j - i
		b.Warnf("left out %s at time %d, a placeholder for a missing time", Count(j-i, "spike"), value)
	}
	return dropped
}

func (b *Builder) isPlaceholder(time int64) bool {
	return slices.ContainsFunc(placeholders, func(value int64) bool {
		t, ok := b.clock.fromInt(value)
		return ok && t == time
	})
}

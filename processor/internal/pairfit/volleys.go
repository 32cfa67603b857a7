package pairfit

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// A volley is so many spikes within volleyLength that chance would gather them
// once in 1/volleyChance tries. Licks, light and electrical artefacts make them.
// Within one, every pair looks like a synapse, so no fit uses their spikes.
const (
	volleyLength int64 = 3 * millisecond
	volleyChance       = 1e-4
	// fewestInVolley spares a synapse, and a few cells with a common input.
	fewestInVolley = 7
	// The rate to beat is the higher of those in the clock's frame and nearby. So
	// a network burst is no volley.
	volleyFrame, volleyNearby int64 = 100 * millisecond, 15 * millisecond
	// volleyMargin takes in the stragglers.
	volleyMargin int64 = millisecond / 2
)

// Volleys finds them among blocks of spikes in time order. How the spikes are
// split into blocks does not matter.
func Volleys(blocks []snapshot.Block) (volleys []Span) {
	var joined []int64
	limits := map[int64]int{}
	limit := func(spikes int, within int64) int {
		// In tenths of a spike, so that there are few limits to work out.
		tenths := (10*int64(spikes)*volleyLength + within - 1) / within
		if limits[tenths] == 0 {
			limits[tenths] = volleySize(float64(tenths) / 10)
		}
		return limits[tenths]
	}
	done := int64(math.MinInt64)
	for b, block := range blocks {
		for next := kernel.Search(block.Time, done); next < len(block.Time); next = kernel.Search(block.Time, done) {
			start := block.Time[next] - (block.Time[next]%volleyFrame+volleyFrame)%volleyFrame
			done = start + volleyFrame
			times := around(blocks, b, start-volleyNearby, done+volleyLength+volleyNearby, &joined)
			first, end := kernel.Search(times, start), kernel.Search(times, done)
			size := limit(end-first, volleyFrame)
			for i := first; i < min(end, len(times)-size+1); i++ {
				t := times[i]
				// One look rules out the next few spikes too.
				if skip := size / 6; times[i+size-1]-times[i+skip] >= volleyLength {
					i += skip
					continue
				}
				if times[i+size-1]-t >= volleyLength {
					continue
				}
				last := kernel.Search(times, t+volleyLength)
				nearby := kernel.Search(times, t+volleyLength+volleyNearby) - kernel.Search(times, t-volleyNearby) - (last - i)
				if last-i < limit(nearby, 2*volleyNearby) {
					continue
				}
				span := Span{t - volleyMargin, times[last-1] + volleyMargin}
				if n := len(volleys); n > 0 && span.From <= volleys[n-1].To {
					volleys[n-1].To = span.To
				} else {
					volleys = append(volleys, span)
				}
			}
		}
	}
	return volleys
}

// volleySize returns the fewest spikes of a volley, where mean are expected after its first.
func volleySize(mean float64) int {
	size := max(fewestInVolley, int(mean+3*math.Sqrt(mean)))
	for mean > 0 && mathext.GammaIncReg(float64(size-1), mean) > volleyChance {
		size++
	}
	return size
}

// around returns the times from <= t < to, which overlap block b. It copies them
// to joined only if they overlap another too.
func around(blocks []snapshot.Block, b int, from, to int64, joined *[]int64) []int64 {
	part := func(b int) []int64 {
		times := blocks[b].Time[kernel.Search(blocks[b].Time, from):]
		// The end is near, and a search of the whole block would miss the cache.
		near := 64
		for near < len(times) && times[near] < to {
			near *= 4
		}
		return times[:kernel.Search(times[:min(near, len(times))], to)]
	}
	if times := blocks[b].Time; times[0] < from && to <= times[len(times)-1] {
		return part(b)
	}
	for b > 0 && blocks[b].Time[0] >= from {
		b--
	}
	for *joined = (*joined)[:0]; b < len(blocks) && blocks[b].Time[0] < to; b++ {
		*joined = append(*joined, part(b)...)
	}
	return *joined
}

// partition returns the times that lie in no span, and the others. All ascend.
func partition(times []int64, spans []Span) (outside, inside []int64) {
	done, next := 0, 0
	for _, span := range spans {
		for next < len(times) && times[next] < span.From {
			next++
		}
		for ; next < len(times) && times[next] < span.To; next++ {
			if outside == nil {
				outside = make([]int64, 0, len(times))
			}
			outside, inside, done = append(outside, times[done:next]...), append(inside, times[next]), next+1
		}
	}
	if inside == nil {
		return times, nil
	}
	return append(outside, times[done:]...), inside
}

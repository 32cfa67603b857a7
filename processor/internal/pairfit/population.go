package pairfit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikelink/spikelink/processor/internal/kernel"
)

// A network burst recruits its units in much the same order each time. A unit that
// joins early then seems to drive the later ones, by a slow peak.
const (
	// A kernel of so many milliseconds, tail included, may be such a peak, in a pair
	// that fires together so much more than by chance.
	slowKernel, sharedFiring = 6, 1.25
	// From leastLead the baseline may bend freely, and from fullLead at no cost.
	leastLead, fullLead = 1.15, 1.6
	// A cell may really drive a few of the others, or be driven by them.
	fewPartners = 5
	// leadSpikes of a unit are enough to measure its lead.
	leadSpikes = 512
)

// lead is how far the population shows a kernel's peak too: by how many times it
// fires more after the source than before, or before the target than after.
func (f *Fitter) lead(t *term) float64 {
	from, to := f.edges[t.shape.first], f.edges[t.shape.end()]
	if t.height < 0 || to-from < slowKernel || floats.Sum(f.seen) <= sharedFiring*f.chanceLags() {
		return 1
	}
	body := Span{int64(from * millisecond), int64((from + to) / 2 * millisecond)}
	return max(f.asymmetry(f.source, body), f.asymmetry(f.target, body.mirrored()))
}

// chanceLags is how many lags the pair would have in all, if it shared no activity.
func (f *Fitter) chanceLags() float64 {
	a, b := f.source.all, f.target.all
	length := max(a[len(a)-1], b[len(b)-1]) - min(a[0], b[0]) + 1
	return float64(len(f.source.times)) * float64(len(f.target.times)) * float64(2*f.reach) / float64(length)
}

// asymmetry is the population's spikes at some lags from a unit's, over those at the
// mirrored lags. It leaves out the few units that add the most.
func (f *Fitter) asymmetry(u *Unit, lags Span) float64 {
	some := make([]int64, min(len(u.all), leadSpikes))
	for i := range some {
		some[i] = u.all[i*len(u.all)/len(some)]
	}
	var byUnit [][2]float64
	for _, block := range f.Window {
		for side, lags := range [...]Span{lags, lags.mirrored()} {
			for _, s := range (Span{block.Time[0] - lags.To, block.Time[len(block.Time)-1] - lags.From + 1}).of(some) {
				for _, unit := range block.Unit[kernel.Search(block.Time, s+lags.From):kernel.Search(block.Time, s+lags.To)] {
					for int(unit) >= len(byUnit) {
						byUnit = append(byUnit, [2]float64{})
					}
					byUnit[unit][side]++
				}
			}
		}
	}
	slices.SortFunc(byUnit, func(a, b [2]float64) int { return cmp.Or(cmp.Compare(b[0]-b[1], a[0]-a[1]), cmp.Compare(b[0], a[0])) })
	there, mirrored := 0.0, 1.0
	for _, counts := range byUnit[min(fewPartners, len(byUnit)):] {
		there, mirrored = there+counts[0], mirrored+counts[1]
	}
	return there / mirrored
}

// burstRival returns the evidence that a peak is the course of network bursts.
func (f *Fitter) burstRival(flat *model, lead float64) float64 {
	free := flat.clone()
	free.roughness = topRoughness
	free = f.improve(f.fit(free), topRoughness)
	return free.evidence + roughnessCost*float64(free.roughness)*min(math.Log(lead)/math.Log(fullLead), 1)
}

package pairfit

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/kernel"
)

const (
	// A strength counts the lags where the kernel has this share of its height,
	// and a little before, since no kernel has quite a synapse's shape.
	supportShare, supportLead = 0.03, 0.4
	// flankReach is how far from there the lags say what the baseline is now.
	flankReach = 8
	// These parts of a strength are uncertain however many spikes there are, from the
	// kernel's shape and the target's refractory period. A trough's tail is long and shallow.
	peakError, troughError = 0.05, 0.12
)

// Meter measures a synapse's strength from the lags in and beside its peak.
type Meter struct {
	lags *lagList
	// Bins lo to hi are the peak, and the others from left to right its flanks.
	left, lo, hi, right int
	// Each lag in the flanks predicts so many in the peak. Each extra target spike
	// puts yield there.
	perFlank, yield float64
	// usualFlanks is the lags in the flanks for each source spike, for a trough.
	usualFlanks float64
}

// measure describes the forward kernel.
func (f *Fitter) measure(r *Result, m *model) {
	t := m.find(forward)
	k := t.shape
	r.Baseline, r.Causal = m.without(t), make([]float64, len(f.seen))
	floats.SubTo(r.Causal, m.expected, r.Baseline)

	meter := Meter{lags: &f.lags, lo: f.at(max(k.onset-supportLead, earliest-fineBin) + 0.01), hi: k.end()}
	for k.values[meter.hi-1-k.first] < supportShare {
		meter.hi--
	}
	meter.left, meter.right = f.at(f.edges[meter.lo]-flankReach), f.at(f.edges[meter.hi]+flankReach)+1
	var mass, inPeak, counted, baseline float64
	var top moments
	for i, v := range k.values {
		// The kernel goes on where a gap hides it.
		bin := k.first + i
		part := v * f.widths[bin] * math.Exp(m.baseline[bin])
		if f.exposure[bin] > 0 {
			part = v * r.Baseline[bin]
		}
		if mass += part; v >= 0.25 {
			top.add(f.centres[bin], part)
		}
	}
	for i := meter.lo; i < meter.hi; i++ {
		if f.exposure[i] > 0 {
			inPeak, counted, baseline = inPeak+t.values[i]*r.Baseline[i], counted+f.seen[i], baseline+r.Baseline[i]
		} else {
			baseline += f.seen[i]
			counted += f.seen[i]
		}
	}
	flanks := floats.Sum(f.seen[meter.left:meter.lo]) + floats.Sum(f.seen[meter.hi:meter.right])
	meter.perFlank, meter.yield = baseline/max(flanks, 1), max(inPeak/mass, 0.2)

	shapeError := peakError
	if t.height < 0 {
		meter.usualFlanks, shapeError = flanks/float64(len(f.source.times)), troughError
	}

	// Spikes in volleys were left out, and count like the others.
	scale := float64(len(f.source.all)) / float64(len(f.source.times))
	r.Excess = (counted - baseline) / meter.yield
	if r.Excess*t.height <= 0 {
		r.Excess = t.height * mass
	}
	r.fitError = math.Sqrt(t.variance) * mass
	countError := math.Sqrt(counted+meter.perFlank*baseline/4) / meter.yield
	// A height is a multiple of the baseline, so it magnifies the baseline's error. An excess does not.
	fromBaseline := math.Sqrt(max(r.fitError*r.fitError-countError*countError, 0)) * min(baseline/max(counted, 1), 1)
	r.Excess *= scale
	r.ExcessError = math.Hypot(math.Hypot(countError, fromBaseline)*scale, shapeError*r.Excess)
	r.DelayMS, r.Meter = top.mean(k.onset), meter
	r.Peak = f.peakOf(r, top)
}

// peakOf describes the kernel in whole bins of 1 ms, for the judging of indirect edges.
func (f *Fitter) peakOf(r *Result, top moments) partial.Peak {
	const flank = 4
	lo, hi := max(math.Round(r.DelayMS-1.2*top.spread()), 1)-0.5, max(math.Round(r.DelayMS+1.2*top.spread()), 1)+0.5
	sum := func(values []float64, from, to float64) float64 {
		return floats.Sum(values[f.at(from+0.01) : f.at(to-0.01)+1])
	}
	inside := sum(r.Causal, lo, hi)
	beside := sum(r.Causal, lo-flank, hi+flank) - inside
	return partial.Peak{
		Left: float32(lo - flank), Lo: float32(lo), Hi: float32(hi), Right: float32(hi + flank),
		Baseline: float32(sum(r.Baseline, lo, hi) / (hi - lo)), Contrast: float32(inside - beside*(hi-lo)/(2*flank)), Spread: float32(top.spread()),
	}
}

// Reading is what a meter counted after some source spikes.
type Reading struct{ Spikes, Peak, Flanks float64 }

func (r Reading) plus(o Reading, times float64) Reading {
	return Reading{r.Spikes + times*o.Spikes, r.Peak + times*o.Peak, r.Flanks + times*o.Flanks}
}

// Sum joins readings.
func Sum(readings []Reading) (total Reading) {
	for _, r := range readings {
		total = total.plus(r, 1)
	}
	return total
}

// Read counts the lags after the source's spikes between each bound and the next.
func (m Meter) Read(bounds []int64) []Reading {
	readings := make([]Reading, len(bounds)-1)
	// One branch for each lag would be mispredicted too often.
	within := func(bin int16, lo, hi int) int {
		return int(uint((lo-1-int(bin))&(int(bin)-hi)) >> (bits.UintSize - 1))
	}
	first := kernel.Search(m.lags.source, bounds[0])
	for i := range readings {
		end := first + kernel.Search(m.lags.source[first:], bounds[i+1])
		var peak, all int
		for _, bin := range m.lags.bins[m.lags.starts[first]:m.lags.starts[end]] {
			peak, all = peak+within(bin, m.lo, m.hi), all+within(bin, m.left, m.right)
		}
		readings[i], first = Reading{float64(end - first), float64(peak), float64(all - peak)}, end
	}
	return readings
}

// exposure is the extra lags in the peak that a strength of 1 would give. Inhibition
// stops a share of the target's spikes, so it is measured as if at their usual rate.
func (m Meter) exposure(r Reading) float64 {
	if m.usualFlanks > 0 {
		return r.Flanks / m.usualFlanks * m.yield
	}
	return r.Spikes * m.yield
}

// Estimate is the extra target spikes for each source spike, with its standard error.
type Estimate struct{ Strength, Deviation float64 }

// Strength returns a reading's.
func (m Meter) Strength(r Reading) Estimate {
	exposure := max(m.exposure(r), m.yield)
	return Estimate{(r.Peak - m.perFlank*r.Flanks) / exposure, math.Sqrt(r.Peak+1+m.perFlank*m.perFlank*r.Flanks) / exposure}
}

// moments locates a mass among the lags.
type moments struct{ weight, first, second float64 }

func (m *moments) add(lag, mass float64) {
	m.weight, m.first, m.second = m.weight+mass, m.first+mass*lag, m.second+mass*lag*lag
}

func (m moments) mean(fallback float64) float64 {
	if m.weight == 0 {
		return fallback
	}
	return m.first / m.weight
}

func (m moments) spread() float64 {
	mean := m.mean(0)
	return math.Sqrt(max(m.second/max(m.weight, 1e-300)-mean*mean, 0))
}

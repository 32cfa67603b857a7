package pairfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// shape is a feature that a correlogram may have: values in the bins from first
// on, of which the largest is about 1.
type shape struct {
	first  int
	values []float64
	// peakPrior and troughPrior are its weights in its dictionary, with each sign.
	peakPrior, troughPrior       float64
	logPeakPrior, logTroughPrior float64
	// onset is where a kernel begins.
	onset float64
}

func (s *shape) end() int { return s.first + len(s.values) }

// dictionary holds the shapes of each kind.
type dictionary struct {
	// forward has the synaptic kernels, in order of onset, and backward their mirror images.
	forward, backward []shape
	// central has the peaks about zero lag: needles and synchrony.
	// overGap lacks the narrow ones that are off centre, whose top a gap would hide.
	// Any peak beside the gap would pass for the flank of one.
	central, overGap []shape
	rhythms          []wave
}

// wave is a damped cosine and sine of one frequency. Power is their mean square.
type wave struct {
	cos, sin shape
	power    []float64
}

// kernels are differences of two exponentials, so they start sharply. They run
// from a retinal synapse's peak, 0.3 ms wide, to a potential that decays with
// the membrane. A slow one is told from shared activity only by its onset, so it
// must be prompt.
var kernels = [...]struct{ rise, decay, latest, peakPrior, troughPrior float64 }{
	{0.05, 0.2, math.MaxFloat64, 1, 0},
	{0.05, 0.8, fineReach, 1, 0},
	{0.35, 0.45, math.MaxFloat64, 2, 0.2},
	{0.15, 1.7, math.MaxFloat64, 2, 1},
	{0.9, 1.1, math.MaxFloat64, 1, 1},
	{0.2, 4, fineReach, 0.5, 2},
	{0.8, 5, fineReach, 0.5, 2},
	{0.8, 11, fineReach, 0.5, 1},
}

// jitter is the width of the one kernel that is a bell. Errors in spike times round
// off a sharp peak so.
const jitter = 0.45

// earliest is the shortest delay of a chemical synapse. Sooner than that, a peak
// is one spike seen twice, or a gap junction.
const earliest = 0.5

func (b *Bins) shapes(usual, longest float64) (d dictionary) {
	for onset, step := earliest, fineBin; onset <= longest+earliest; onset += step {
		if onset > fineReach-fineBin/2 {
			step = 0.5
		}
		// Short delays are likelier, and inhibition is prompter still.
		late := onset / max(usual, fineReach)
		add := func(s shape, peakPrior, troughPrior float64) {
			s.onset, s.peakPrior, s.troughPrior = onset, step*peakPrior/(1+16*late*late), step*troughPrior/(1+64*late*late)
			d.forward = append(d.forward, s)
		}
		for _, k := range kernels {
			if onset <= k.latest {
				add(b.sample(func(lag float64) float64 {
					t := max(lag-onset, 0)
					return k.rise*math.Exp(-t/k.rise) - k.decay*math.Exp(-t/k.decay)
				}, onset, onset+k.rise+5*k.decay), k.peakPrior, k.troughPrior)
			}
		}
		if centre := onset + 2*jitter; onset < fineReach {
			add(b.bell(centre, jitter, max(centre-3.5*jitter, earliest)), 1, 0)
		}
	}
	normalize(d.forward)
	for _, s := range d.forward {
		s.first, s.values = len(b.centres)-s.end(), slices.Clone(s.values)
		slices.Reverse(s.values)
		d.backward = append(d.backward, s)
	}
	for _, sd := range [...]float64{0.08, 0.2, 0.4, 0.8, 1.3, 2, 3, 4.5} {
		// Two electrodes see one spike up to 0.6 ms apart. Common input may reach one
		// unit later, but its hill still covers zero lag.
		step := max(fineBin, sd/3)
		steps := math.Round(max(0.6, 1.5*(sd-0.5)) / step)
		for i := -steps; i <= steps; i++ {
			offset := i * step
			s := b.bell(offset, sd, offset-3.5*sd)
			s.peakPrior = 1 / (1 + i*i/2)
			if d.central = append(d.central, s); i == 0 || sd >= 2 {
				d.overGap = append(d.overGap, s)
			}
		}
	}
	normalize(d.central)
	normalize(d.overGap)
	// From beta to ripples, lasting two cycles or six. Slower rhythms are baseline.
	for hz := 30.0; hz < 250; hz *= 1.06 {
		for _, cycles := range [...]float64{2, 6} {
			var w wave
			for _, lag := range b.centres {
				sin, cos := math.Sincos(2 * math.Pi * hz * lag / 1000)
				fade := math.Exp(-math.Abs(lag) * hz / 1000 / cycles)
				w.cos.values, w.sin.values, w.power = append(w.cos.values, fade*cos), append(w.sin.values, fade*sin), append(w.power, fade*fade/2)
			}
			d.rhythms = append(d.rhythms, w)
		}
	}
	return d
}

// bell returns a normal curve, cut off before a lag.
func (b *Bins) bell(centre, sd, from float64) shape {
	return b.sample(func(lag float64) float64 { return math.Erf((lag - centre) / sd / math.Sqrt2) }, from, centre+3.5*sd)
}

// sample returns a shape's mean in each bin between two lags, given its integral.
func (b *Bins) sample(integral func(lag float64) float64, from, to float64) shape {
	s := shape{first: b.at(from + 1e-9)}
	for i := s.first; i <= b.at(to); i++ {
		s.values = append(s.values, (integral(b.edges[i+1])-integral(b.edges[i]))/(b.edges[i+1]-b.edges[i]))
	}
	floats.Scale(1/floats.Max(s.values), s.values)
	return s
}

// normalize makes the priors of each sign sum to 1.
func normalize(shapes []shape) {
	var peaks, troughs float64
	for _, s := range shapes {
		peaks, troughs = peaks+s.peakPrior, troughs+s.troughPrior
	}
	for i := range shapes {
		s := &shapes[i]
		s.peakPrior /= peaks
		s.troughPrior /= max(troughs, math.SmallestNonzeroFloat64)
		s.logPeakPrior, s.logTroughPrior = math.Log(s.peakPrior), math.Log(s.troughPrior)
	}
}

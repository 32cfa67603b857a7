package pairfit

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// termOf makes a match a term. A synapse acts after each of its source's spikes,
// so a kernel brings its echo through the source's autocorrelation with it.
func (f *Fitter) termOf(k kind, found match, rest []float64) term {
	cost := heightCost - math.Log(found.prior)
	if k != central && found.towers() {
		var extra float64
		found.shape, extra = f.mould(found, rest)
		cost += extra
	}
	var values []float64
	switch k {
	case forward:
		values = f.echoOf(found.shape, f.source)
	case backward:
		values = f.echoOf(found.shape, f.target)
	default:
		values = make([]float64, len(f.counts))
	}
	floats.Add(values[found.first:found.end()], found.values)
	t := newTerm(k, found.shape, values, found.height, cost)
	if k == central && f.gap != (gap{}) {
		// Nor may a gap hide a hill far taller than any that is seen.
		const tallestHidden = 10
		t.high = tallestHidden
		t.height = min(t.height, 0.9*t.high)
	}
	t.search = -math.Log(found.prior)
	return t
}

// A towering peak shows that it has not quite any of the shapes. Each bin may then
// depart by about mouldError of the height within mouldReach.
const mouldError, mouldReach = 0.2, 0.5

// mould returns a match's shape moved towards the counts, and the cost of that
// freedom. Other terms would otherwise be spent on patching the peak.
func (f *Fitter) mould(found match, rest []float64) (moulded *shape, cost float64) {
	s := *found.shape
	value := func(bin int) float64 {
		if bin < found.first || bin >= found.end() {
			return 0
		}
		return found.values[bin-found.first]
	}
	s.first, s.values = f.at(f.edges[found.first]-mouldReach), nil
	for i, last := s.first, f.at(f.edges[found.end()]+mouldReach); i <= last; i++ {
		v, nearby := value(i), 0.0
		for j, end := f.at(f.edges[i]-mouldReach+0.11), f.at(f.edges[i+1]+mouldReach-0.11); j <= end; j++ {
			nearby = max(nearby, value(j))
		}
		// A kernel stays on its own side of zero lag.
		if full := found.height * rest[i]; full > 0 && nearby > 0 && (s.onset == 0 || math.Abs(f.centres[i]) > earliest) {
			slack, expected := mouldError*nearby*full, rest[i]+v*full
			noise := max(expected, f.counts[i])
			move := max(slack*slack/(slack*slack+noise)*(f.counts[i]-expected), -v*full)
			v, cost = v+move/full, cost+(move*move/(slack*slack)+math.Log1p(slack*slack/noise))/2
		}
		s.values = append(s.values, max(v, 0))
	}
	return &s, cost
}

// echoOf convolves a shape with a unit's autocorrelation.
func (f *Fitter) echoOf(s *shape, u *Unit) []float64 {
	values, rhythm := make([]float64, len(f.counts)), u.autocorrelation()
	// A few points stand for a wide shape.
	for first, size := 0, (len(s.values)+7)/8; first < len(s.values); first += size {
		var mass, moment float64
		for i := first; i < min(first+size, len(s.values)); i++ {
			part := s.values[i] * (f.edges[s.first+i+1] - f.edges[s.first+i])
			mass, moment = mass+part, moment+part*f.centres[s.first+i]
		}
		if mass > 0 {
			lag := moment / mass
			for i, end := f.at(lag-echoReach), f.at(lag+echoReach); i <= end; i++ {
				values[i] += mass * rhythm.at(f.centres[i]-lag)
			}
		}
	}
	return values
}

package pairfit

import "math"

// tally is the lags that were counted in some bins, and those bins' exposure.
type tally struct{ count, width float64 }

func (t tally) rate() float64 { return t.count / max(t.width, 1e-9) }

// above is the log likelihood ratio of a higher rate than another's.
func (t tally) above(o tally) float64 {
	if t.width == 0 || o.width == 0 || t.rate() <= o.rate() {
		return 0
	}
	common := (t.count + o.count) / (t.width + o.width)
	return surprise(t.count, common*t.width) + surprise(o.count, common*o.width)
}

// sunk is the log likelihood ratio of a rate of depth times a level, against the level.
func (t tally) sunk(depth, level float64) float64 {
	return t.count*math.Log(depth) + (1-depth)*level*t.width
}

// between sums the bins whose centres lie between two lags.
func (f *Fitter) between(from, to float64) (t tally) {
	for i := f.at(from); i < len(f.centres) && f.centres[i] < to; i++ {
		if f.centres[i] > from {
			t.count, t.width = t.count+f.seen[i], t.width+f.widths[i]
		}
	}
	return t
}

// surprise is the log likelihood ratio of a count against its expectation.
func surprise(count, expected float64) float64 {
	return count*math.Log((count+1e-12)/expected) - count + expected
}

// level is the rate of lags a little way from zero, on the lower side, since a
// burst or a synapse may raise the other.
func (f *Fitter) level() float64 {
	before, after := f.between(-15, -3), f.between(3, 15)
	// Synapses that go both ways raise both sides.
	const mostOverFarther = 1.5
	farther := (f.between(-25, -15).rate() + f.between(15, 25).rate()) / 2
	return (min(before.count, after.count, mostOverFarther*farther*after.width) + 0.5) / after.width
}

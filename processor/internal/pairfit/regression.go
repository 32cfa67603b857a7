package pairfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// model is a Poisson regression of a correlogram. A bin's expected count is
//
//	exposure × exp(baseline) × Π (1 + height × value)
//
// over the terms. The baseline is a smoothing spline.
type model struct {
	// rates is exp(baseline).
	baseline, rates []float64
	// roughness is the baseline's rung on the ladder of flexibility.
	roughness int
	terms     []term
	// fit sets expected, and evidence: the log likelihood with the baseline
	// integrated out, less the cost of each choice.
	expected []float64
	evidence float64
}

type term struct {
	kind kind
	// shape is as it was matched. values covers every bin, and may add its echo.
	shape  *shape
	values []float64
	// height stays between low and high, so that no count is expected to be negative.
	height, variance, low, high float64
	// cost is −log of the term's prior, and search the part of it for choosing the shape.
	cost, search float64
}

func newTerm(kind kind, s *shape, values []float64, height, cost float64) term {
	const deepest = 0.98
	t := term{kind: kind, shape: s, values: values, cost: cost,
		low: -deepest / max(floats.Max(values), 1e-9), high: deepest / max(-floats.Min(values), 1e-9)}
	t.height = min(max(height, 0.9*t.low), 0.9*t.high)
	return t
}

func (m *model) clone() *model {
	return &model{slices.Clone(m.baseline), slices.Clone(m.rates), m.roughness, slices.Clone(m.terms), make([]float64, len(m.baseline)), 0}
}

// find returns the last term of a kind, or nil.
func (m *model) find(k kind) *term {
	for i := len(m.terms) - 1; i >= 0; i-- {
		if m.terms[i].kind == k {
			return &m.terms[i]
		}
	}
	return nil
}

// plain reports one term on a straight baseline.
func (m *model) plain() bool { return len(m.terms) == 1 && m.roughness == 0 }

// without returns the counts that are expected without a term.
func (m *model) without(t *term) []float64 {
	rest := make([]float64, len(m.expected))
	for i, mu := range m.expected {
		rest[i] = mu / (1 + t.height*t.values[i])
	}
	return rest
}

// bend is the baseline's second derivative at a bin, as weights on that bin and
// its neighbours, scaled so that its square is the penalty.
type bend [3]float64

// Shared activity is sharpest near zero lag, so the baseline stiffens beyond so
// many milliseconds.
const stiffensAt = 6

func (b *Bins) bends() []bend {
	bends := make([]bend, len(b.centres)-2)
	for i := range bends {
		before, after := b.centres[i+1]-b.centres[i], b.centres[i+2]-b.centres[i+1]
		scale := math.Sqrt(2 / (before + after) * (1 + math.Pow(min(math.Abs(b.centres[i+1]), 40)/stiffensAt, 3)))
		bends[i] = bend{scale / before, -scale/before - scale/after, scale / after}
	}
	return bends
}

// bandsOf returns each bin's entries in the matrix of the penalty: with itself, and
// with each of the two bins before.
func bandsOf(bends []bend) [][3]float64 {
	bands := make([][3]float64, len(bends)+2)
	for i, b := range bends {
		for j := range b {
			for back := range j + 1 {
				bands[i+j][back] += b[j] * b[j-back]
			}
		}
	}
	return bands
}

// The ladder: on the lowest rung the baseline is all but straight, and each rung
// allows its curvature ten times the variance. On the highest, it can follow a
// hill that is a few milliseconds wide.
const (
	stiffest     = 1e-6
	topRoughness = 4
	// roughnessCost is in nats for each rung.
	roughnessCost = 3
)

// solver fits models to one correlogram by Fisher scoring. The baseline's part
// of the system has five diagonals, so a step is linear in the number of bins.
type solver struct {
	*Bins
	// A bin with no exposure is left out, and has no count.
	counts, exposure []float64
	// The factors of the baseline's part, as L·D·Lᵀ. Two zeros follow near and far.
	inverseD, near, far []float64
	scratch             []float64
	// columns holds the baseline's gradient, and then each term's coupling to it.
	columns [maxTerms + 1][]float64
	slopes  [maxTerms][]float64
}

const maxTerms = 10

func (s *solver) resize(b *Bins) {
	if s.Bins != b {
		n := len(b.centres)
		*s = solver{Bins: b, counts: make([]float64, n), exposure: make([]float64, n),
			inverseD: make([]float64, n), near: make([]float64, n+2), far: make([]float64, n+2), scratch: make([]float64, n)}
		for i := range s.columns {
			s.columns[i] = make([]float64, n)
		}
		for i := range s.slopes {
			s.slopes[i] = make([]float64, n)
		}
	}
}

// fit maximises a model's evidence over its baseline and heights, from where they are.
func (s *solver) fit(m *model) *model {
	const maxSteps, converged = 12, 0.1
	stiffness := 1 / (stiffest * math.Pow10(m.roughness))
	for step := 1; ; step++ {
		s.predict(m)
		penalty, logDet := s.factor(m, stiffness)
		heights, gain := s.solve(m)
		if gain > converged && step < maxSteps {
			s.move(m, heights)
			continue
		}
		m.evidence = min(gain, converged) - penalty - logDet/2 + float64(len(s.curvature))/2*math.Log(stiffness) - roughnessCost*float64(m.roughness)
		for i, y := range s.counts {
			if m.evidence -= m.expected[i]; y > 0 {
				m.evidence += y * math.Log(m.expected[i])
			}
		}
		for _, t := range m.terms {
			mean, precision := t.kind.prior()
			m.evidence -= t.cost + precision*(t.height-mean)*(t.height-mean)/2
		}
		return m
	}
}

func (s *solver) predict(m *model) {
	floats.MulTo(m.expected, s.exposure, m.rates)
	for j, t := range m.terms {
		slopes, expected := s.slopes[j][:len(t.values)], m.expected[:len(t.values)]
		for i, v := range t.values {
			factor := 1 + t.height*v
			expected[i] *= factor
			slopes[i] = v / factor
		}
	}
}

// factor decomposes the baseline's information, and puts its gradient in the first column.
// Like the other recurrences here, it carries the last two bins' values in variables,
// as a trip through memory would double the time.
func (s *solver) factor(m *model, stiffness float64) (penalty, logDet float64) {
	n := len(m.expected)
	counts, bands, baseline := s.counts[:n], s.bands[:n], m.baseline[:n]
	gradient, inverseD, near, far := s.columns[0][:n], s.inverseD[:n], s.near[:n], s.far[:n]
	// pull and nextPull are what the bends so far add to the gradient.
	var pull, nextPull, lastNear, last, beforeLast float64
	product := 1.0
	for i, mu := range m.expected {
		own := pull
		if pull, nextPull = nextPull, 0; i+2 < n {
			b := &s.curvature[i]
			curve := b[0]*baseline[i] + b[1]*baseline[i+1] + b[2]*baseline[i+2]
			force := stiffness * curve
			penalty, own, pull, nextPull = penalty+force*curve/2, own+force*b[0], pull+force*b[1], force*b[2]
		}
		gradient[i] = counts[i] - mu - own

		a2 := stiffness * bands[i][2]
		a1 := stiffness*bands[i][1] - a2*lastNear
		near[i], far[i] = a1*last, a2*beforeLast
		d := mu + stiffness*bands[i][0] - a2*far[i] - a1*a1*last
		if d < 1e-9 {
			d = 1e-9
		}
		lastNear, last, beforeLast = near[i], 1/d, last
		// One logarithm serves many bins.
		if inverseD[i], product = last, product*d; product > 1e200 || product < 1e-200 {
			logDet, product = logDet+math.Log(product), 1
		}
	}
	return penalty, logDet + math.Log(product)
}

// substitute divides two columns by L. Either alone would take as long.
func (s *solver) substitute(x, y []float64) {
	near, far, y := s.near[:len(x)], s.far[:len(x)], y[:len(x)]
	var x1, x2, y1, y2 float64
	for i := range x {
		x1, x2 = x[i]-far[i]*x2-near[i]*x1, x1
		y1, y2 = y[i]-far[i]*y2-near[i]*y1, y1
		x[i], y[i] = x1, y1
	}
}

// solve returns the step of each height, and what the whole step should gain.
func (s *solver) solve(m *model) (steps [maxTerms]float64, gain float64) {
	k := len(m.terms)
	var information [maxTerms][maxTerms]float64
	var gradient [maxTerms]float64
	for j, t := range m.terms {
		coupling := floats.MulTo(s.columns[j+1], s.slopes[j], m.expected)
		mean, precision := t.kind.prior()
		gradient[j] = floats.Dot(s.slopes[j], s.counts) - floats.Sum(coupling) - precision*(t.height-mean)
		for l := range j + 1 {
			information[j][l] = floats.Dot(coupling, s.slopes[l])
		}
		information[j][j] = information[j][j]*(1+1e-9) + precision + 1e-12
	}
	for j := 0; j <= k; j += 2 {
		s.substitute(s.columns[j], s.columns[min(j+1, k)])
	}
	// What the baseline could absorb is taken from the terms.
	weighted := floats.MulTo(s.scratch, s.columns[0], s.inverseD)
	gain = floats.Dot(weighted, s.columns[0]) / 2
	for j := range k {
		floats.MulTo(weighted, s.columns[j+1], s.inverseD)
		gradient[j] -= floats.Dot(weighted, s.columns[0])
		for l := range j + 1 {
			information[j][l] -= floats.Dot(weighted, s.columns[l+1])
			information[l][j] = information[j][l]
		}
	}
	// A height that presses on its bound stays there.
	for j, t := range m.terms {
		if gradient[j] < 0 && t.height < 0.97*t.low || gradient[j] > 0 && t.height > 0.97*t.high {
			gradient[j], information[j][j] = 0, information[j][j]*1e6
		}
	}
	invert(&information, k)
	for j := range k {
		steps[j], m.terms[j].variance = floats.Dot(information[j][:k], gradient[:k]), information[j][j]
		gain += steps[j] * gradient[j] / 2
	}
	return steps, gain
}

// move takes the step, or as much of it as can be trusted.
func (s *solver) move(m *model, heights [maxTerms]float64) {
	step := s.columns[0]
	for j := range m.terms {
		// No factor falls to less than a quarter in one step.
		t := &m.terms[j]
		heights[j] = min(max(heights[j], (t.low-t.height)*0.75), (t.high-t.height)*0.75)
		t.height += heights[j]
		floats.AddScaled(step, -heights[j], s.columns[j+1])
	}
	var next, afterNext, largest float64
	for i := len(step) - 1; i >= 0; i-- {
		next, afterNext = step[i]*s.inverseD[i]-s.far[i+2]*afterNext-s.near[i+1]*next, next
		if step[i] = next; math.Abs(next) > largest {
			largest = math.Abs(next)
		}
	}
	const longest = 2
	floats.AddScaled(m.baseline, min(1, longest/largest), step)
	for i, level := range m.baseline {
		m.rates[i] = math.Exp(level)
	}
}

// invert replaces a small positive definite matrix with its inverse.
func invert(a *[maxTerms][maxTerms]float64, k int) {
	for p := range k {
		pivot := 1 / max(a[p][p], 1e-12)
		a[p][p] = 1
		floats.Scale(pivot, a[p][:k])
		for r := range k {
			if r != p {
				factor := a[r][p]
				a[r][p] = 0
				floats.AddScaled(a[r][:k], -factor, a[p][:k])
			}
		}
	}
}

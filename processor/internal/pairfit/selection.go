package pairfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// kind is what a term stands for. Only forward makes an edge.
type kind int

const (
	forward kind = iota
	backward
	central
	rhythm
	// echo is a peak at or before zero lag, repeated through a unit's autocorrelation.
	echo
	// locked is what the events predict.
	locked
)

// prior returns the mean and precision of a height. Responses to an event vary
// together from trial to trial, so the events' prediction may be half out.
func (k kind) prior() (mean, precision float64) {
	if k == locked {
		return 1, 4
	}
	return 0, 0
}

// The costs of terms, in nats, beside that of choosing the shape. They are low:
// a needless term costs a little power, and a missing one makes a false edge.
const (
	heightCost, rhythmCost = 2, 12
	// freeRoughness is the highest rung that the null may take just to explain the
	// kernel away.
	freeRoughness = 2
)

// contest is the best model that has a forward kernel, and the evidence of two
// that have none.
type contest struct {
	with *model
	// removed is for that model less the kernel, and rival for the best that
	// explains the peak or trough in another way.
	removed, rival float64
	// lead is how far the population shows the same peak.
	lead float64
}

// compare leaves with nil if no kernel fits at all.
func (f *Fitter) compare(flat *model) (c contest) {
	start := flat
	c.rival = math.Inf(-1)
	for range 2 {
		next := f.addKernel(start)
		if next == nil || c.with != nil && next.evidence < c.with.evidence+1 {
			break
		}
		c.with = f.lengthen(f.improve(next, topRoughness))
		start = f.drop(c.with, slices.IndexFunc(c.with.terms, func(t term) bool { return t.kind == forward }))
		c.removed = start.evidence
		start = f.improve(start, max(freeRoughness, c.with.roughness))
		// Peaks on both sides of a gap may be one hill, which no single step would reach.
		if back := slices.IndexFunc(start.terms, func(t term) bool { return t.kind == backward && t.height > 0 }); back >= 0 && f.gap != (gap{}) {
			if other := f.improve(f.drop(start, back), max(freeRoughness, c.with.roughness)); other.evidence > start.evidence {
				start = other
			}
		}
		c.rival = max(c.rival, start.evidence)
		// A kernel that needs nothing beside it leaves no better one to find.
		if c.with.plain() {
			break
		}
	}
	if c.with != nil {
		if c.lead = f.lead(c.with.find(forward)); c.lead > leastLead {
			c.rival = max(c.rival, f.burstRival(flat, c.lead))
		}
	}
	return c
}

func (f *Fitter) drop(m *model, index int) *model {
	m = m.clone()
	m.terms = slices.Delete(m.terms, index, index+1)
	return f.fit(m)
}

func (f *Fitter) addKernel(m *model) *model {
	found := bestMatch(f.candidates, f.counts, m.expected)
	if found.shape == nil {
		return nil
	}
	best := f.extend(m, f.termOf(forward, found, m.expected))
	// A match is approximate, and underrates wide shapes, as the baseline has sunk
	// or risen to meet them. So the best of the wider ones is fitted too.
	wider := make([]shape, 0, 3*len(kernels))
	for i := range f.candidates {
		if s := &f.candidates[i]; math.Abs(s.onset-found.onset) < 1.5*fineBin && s.end() > found.end()+2 {
			wider = append(wider, *s)
		}
	}
	if found = bestMatch(wider, f.counts, m.expected); found.shape != nil {
		if other := f.extend(m, f.termOf(forward, found, m.expected)); other.evidence > best.evidence {
			return other
		}
	}
	return best
}

// lengthen tries a short trough at the usual length of inhibition. A wave or the
// baseline may have taken its tail, and then no single step would win that back.
func (f *Fitter) lengthen(m *model) *model {
	t := m.find(forward)
	if t.height > 0 || m.plain() {
		return m
	}
	var usual *shape
	for i := range f.candidates {
		if s := &f.candidates[i]; s.onset == t.shape.onset && (usual == nil || s.troughPrior > usual.troughPrior) {
			usual = s
		}
	}
	if usual.end() <= t.shape.end() {
		return m
	}
	other := m.clone()
	*other.find(forward) = f.termOf(forward, match{shape: usual, height: t.height, prior: math.Exp(-t.search)}, m.expected)
	if other = f.improve(f.fit(other), topRoughness); other.evidence > m.evidence {
		return other
	}
	return m
}

func (f *Fitter) extend(m *model, terms ...term) *model {
	m = m.clone()
	m.terms = append(m.terms, terms...)
	return f.fit(m)
}

// improve takes the better of a new term and a step on the ladder, matches the
// shapes again and drops needless terms, for as long as the evidence rises.
func (f *Fitter) improve(m *model, roughest int) *model {
	const maxRounds, worthwhile = 10, 0.2
	// Only a first round or a change of terms can call for a step down.
	descend := true
	for range maxRounds {
		start, best := m, m
		try := func(other *model) {
			if other != nil && other.evidence > best.evidence+worthwhile {
				best = other
			}
		}
		for i := range m.terms {
			try(f.rematch(best, i))
		}
		m = best
		if terms := f.propose(m); terms != nil {
			try(f.extend(m, terms...))
		}
		termsChanged := best != start
		for _, rung := range [...]int{m.roughness + 1, m.roughness - 1} {
			if rung <= roughest && (rung > m.roughness || rung >= 0 && descend) {
				other := m.clone()
				other.roughness = rung
				try(f.fit(other))
			}
		}
		descend = termsChanged || best.roughness < m.roughness
		for i := len(best.terms) - 1; i >= 0; i-- {
			if t := best.terms[i]; t.kind != forward && t.height*t.height/t.variance/2 < t.cost-1 {
				try(f.drop(best, i))
			}
		}
		if m = best; m == start {
			break
		}
	}
	return m
}

// propose returns the most promising term that is not forward, if any promises.
func (f *Fitter) propose(m *model) (best []term) {
	if len(m.terms) > maxTerms-3 {
		return nil
	}
	// A flexible baseline has absorbed a part of what a term would gain.
	most := -1.5
	consider := func(k kind, shapes []shape) {
		if found := bestMatch(shapes, f.counts, m.expected); found.shape != nil && found.gain+math.Log(found.prior)-heightCost > most {
			best, most = []term{f.termOf(k, found, m.expected)}, found.gain+math.Log(found.prior)-heightCost
		}
	}
	consider(central, f.hills())
	// A trough before zero lag on a hill would pass for any slow kernel.
	if m.find(backward) == nil && m.find(forward) != nil {
		consider(backward, f.backward)
	}
	if m.find(rhythm) == nil {
		pair, gain := bestRhythm(f.rhythms, floats.SubTo(make([]float64, len(f.counts)), f.counts, m.expected), m.expected)
		if gain-rhythmCost > most {
			best, most = nil, gain-rhythmCost
			for _, found := range pair {
				best = append(best, newTerm(rhythm, found.shape, found.values, found.height, rhythmCost/2))
			}
		}
	}
	for _, t := range m.terms {
		if (t.kind == central || t.kind == backward) && t.height > 1 {
			for _, u := range [...]*Unit{f.source, f.target} {
				values := f.echoOf(t.shape, u)
				var score, variance float64
				for i, v := range values {
					score, variance = score+v*(f.counts[i]-m.expected[i]), variance+v*v*m.expected[i]
				}
				if gain := score*score/variance/2 - heightCost; score > 0 && gain > most {
					best, most = []term{newTerm(echo, nil, values, score/variance, heightCost)}, gain
				}
			}
		}
	}
	return best
}

// hills returns the central shapes that the pair may have.
func (f *Fitter) hills() []shape {
	if f.gap != (gap{}) {
		return f.overGap
	}
	return f.central
}

// rematch returns a model with another shape for one term, if another fits better.
func (f *Fitter) rematch(m *model, index int) *model {
	t := &m.terms[index]
	if t.kind > central {
		return nil
	}
	rest := m.without(t)
	found := bestMatch([...][]shape{f.candidates, f.backward, f.hills()}[t.kind], f.counts, rest)
	if found.shape == nil || found.shape == t.shape {
		return nil
	}
	m = m.clone()
	m.terms[index] = f.termOf(t.kind, found, rest)
	return f.fit(m)
}

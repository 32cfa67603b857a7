package synaptic

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
)

// explainerScore is the lowest score with which a finding may explain another.
const explainerScore = 4

const (
	// chanceScore is about what an unconnected pair reaches. No score is lowered past it.
	chanceScore = 1
	// A peak is wholly explained when other paths predict this share of it. The
	// prediction is linear, and neurons amplify coincident input.
	explainedShare = 0.6
	// A unit is named as the cause from this share of a peak with this score.
	namedShare, namedScore = 0.2, 3
	// maxParents bounds the work for a unit that everything seems to drive.
	maxParents = 64
)

// network judges an update's findings in the light of one another.
type network struct {
	update  partial.Update
	rhythms []rhythm
	filter  filter
	// Of the findings judged so far, links holds the strong ones and parents, by
	// target, those that are also direct.
	links   map[[2]int32]*partial.Finding
	parents [][]*partial.Finding
}

func newNetwork(update partial.Update) *network {
	n := &network{
		update: update, rhythms: slices.Repeat([]rhythm{poissonRhythm}, len(update.Units)),
		links: map[[2]int32]*partial.Finding{}, parents: make([][]*partial.Finding, len(update.Units)),
	}
	for _, r := range update.Rhythms {
		n.rhythms[r.Unit] = newRhythm(r.Counts, update.Units[r.Unit].Spikes)
	}
	return n
}

// explain lowers the scores of indirect findings, and returns for each the unit
// that explains it, or -1. A finding is explained only by those with a clearer
// peak in the scan, so no two explain each other away.
func (n *network) explain() []int32 {
	order := n.update.Ranking()
	slices.SortStableFunc(order, func(i, j int32) int {
		return cmp.Compare(n.update.Findings[j].Nomination, n.update.Findings[i].Nomination)
	})
	by := make([]int32, len(order))
	for _, i := range order {
		f := &n.update.Findings[i]
		if by[i] = -1; f.Score <= chanceScore {
			continue
		}
		share, unit := n.predict(f)
		if share >= namedShare && f.Score >= namedScore {
			by[i] = unit
		}
		if f.Score >= explainerScore {
			n.links[[2]int32{f.Source, f.Target}] = f
		}
		left := 1 - min(max(share/explainedShare, 0), 1)
		lower(f, chanceScore+(f.Score-chanceScore)*left*left, n.update.Header.Threshold, partial.Indirect)
		if f.Score >= explainerScore && len(n.parents[f.Target]) < maxParents {
			n.parents[f.Target] = append(n.parents[f.Target], f)
		}
	}
	return by
}

// clearSuspects lifts the suspicion from two units whose shared spikes a third one
// evokes in both, and names that unit in by. It follows explain.
func (n *network) clearSuspects(by []int32) {
	// Delays of two synapses differ by the needle's lag. Each is known to half a wide bin.
	const alike = 1
	for i := range n.update.Findings {
		f := &n.update.Findings[i]
		if f.Reason != partial.Duplicate {
			continue
		}
		evoked, unit := 0.0, int32(-1)
		for _, last := range n.parents[f.Target] {
			if fork := n.links[[2]int32{last.Source, f.Source}]; fork != nil && fork.Excess > 0 && math.Abs(last.DelayMS-fork.DelayMS-f.DelayMS) < alike {
				evoked, unit = evoked+fork.Excess*last.Excess/float64(n.update.Units[last.Source].Spikes), last.Source
			}
		}
		if evoked > explainedShare*f.Excess {
			f.Reason, by[i] = partial.Indirect, unit
		}
	}
}

// predict returns the share of a finding's contrast that better findings
// predict, and the unit that accounts for most of it.
func (n *network) predict(f *partial.Finding) (share float64, unit int32) {
	n.filter.set(f.Peak)
	largest := 0.0
	// Every path leaves a blurred copy of the rhythm of the unit where it begins.
	path := func(via, root int32, spikes, delay float64, spread float32) {
		part := spikes * n.blurred(n.rhythms[root], delay, float64(spread)) / float64(f.Peak.Contrast)
		if share += part; part > largest {
			largest, unit = part, via
		}
	}
	for _, last := range n.parents[f.Target] {
		via := last.Source
		strength := last.Excess / float64(n.update.Units[via].Spikes)
		if chain := n.links[[2]int32{f.Source, via}]; chain != nil {
			path(via, f.Source, chain.Excess*strength, chain.DelayMS+last.DelayMS, hypot(chain, last))
		}
		if fork := n.links[[2]int32{via, f.Source}]; fork != nil {
			path(via, via, fork.Excess*strength, last.DelayMS-fork.DelayMS, hypot(fork, last))
		}
	}
	// A target that drives the source, and then fires again in its own rhythm.
	if back := n.links[[2]int32{f.Target, f.Source}]; back != nil {
		path(f.Target, f.Target, back.Excess, -back.DelayMS, back.Peak.Spread)
	}
	return share, unit
}

func hypot(a, b *partial.Finding) float32 {
	return float32(math.Hypot(float64(a.Peak.Spread), float64(b.Peak.Spread)))
}

// blurred is the filter's output for a rhythm at a normally distributed delay.
func (n *network) blurred(r rhythm, delay, spread float64) (sum float64) {
	// Delays are known to about half a bin.
	spread = max(spread, 0.5)
	below := func(lag float64) float64 { return math.Erfc((delay-lag)/spread/math.Sqrt2) / 2 }
	for lag := math.Round(delay - 3*spread); lag <= math.Round(delay+3*spread); lag++ {
		sum += (below(lag+0.5) - below(lag-0.5)) * n.filter.response(r, int(lag))
	}
	return sum
}

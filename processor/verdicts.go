package processor

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/engine"
	"github.com/spikelink/spikelink/processor/internal/synaptic"
)

// verdicts is an update's findings with their final scores.
type verdicts struct {
	partial.Update
	settings Settings
	// order indexes the findings, best first, with ties in label order.
	order []int32
	// explainers has, for each finding, the unit that explains it or -1. It is
	// nil under the ace method.
	explainers []int32
}

// judge takes the findings of all shards, in any order, and lowers their scores in place.
func judge(settings Settings, whole partial.Update) verdicts {
	v := verdicts{Update: whole, settings: settings, order: make([]int32, len(whole.Findings))}
	for i := range v.order {
		v.order[i] = int32(i)
	}
	if settings.Method == Synaptic {
		network := synaptic.NewNetwork(whole)
		network.DiscountBursts()
		v.rank()
		v.explainers = network.Explain(v.order)
	}
	v.rank()
	return v
}

func (v verdicts) rank() {
	slices.SortFunc(v.order, func(i, j int32) int {
		a, b := &v.Findings[i], &v.Findings[j]
		if a.Score != b.Score {
			return cmp.Compare(b.Score, a.Score)
		}
		return int(cmp.Or(a.Source-b.Source, a.Target-b.Target))
	})
}

// reaches reports whether a finding counts as a connection at a threshold.
func (v verdicts) reaches(i int32, threshold float64) bool {
	f := &v.Findings[i]
	return f.Score >= threshold && (v.settings.Method != ACE || f.N >= int64(ace.MinExpected*v.settings.Bins))
}

func (v verdicts) link(i int32) message.Link {
	f := &v.Findings[i]
	return message.Link{Source: v.Units[f.Source].Label, Target: v.Units[f.Target].Label}
}

func (v verdicts) edge(i int32) message.Edge {
	f, link := &v.Findings[i], v.link(i)
	edge := message.Edge{
		Source: link.Source, Target: link.Target, Score: f.Score, Chi2: f.Chi2, P: ace.P(f.Chi2, v.settings.Bins), N: f.N,
		Sign: 1, DelayMS: f.DelayMS, Strength: f.Excess / float64(v.Units[f.Source].Spikes),
	}
	if f.Excess < 0 {
		edge.Sign = -1
	}
	return edge
}

// pairs returns the connections, or all the findings.
func (v verdicts) pairs(all bool) []message.Pair {
	pairs := []message.Pair{}
	for _, i := range v.order {
		connected := v.reaches(i, v.Header.Threshold)
		if !connected && !all {
			continue
		}
		pair := message.Pair{Edge: v.edge(i), Connected: connected}
		if !connected && v.explainers != nil && v.explainers[i] >= 0 {
			pair.ExplainedBy = v.Units[v.explainers[i]].Label
		}
		pairs = append(pairs, pair)
	}
	return pairs
}

const dependenceWarning = "most pairs are connected: the ace method finds any dependence, and units that " +
	"burst or share slow activity are all dependent; use the synaptic method to find synapses"

const artefactWarning = "most pairs are connected, which synapses rarely explain: look for a stimulus or " +
	"an artefact that all units share, or spike times on a grid coarser than 1 ms"

func (v verdicts) warnings(connections int) []string {
	if v.settings.Method == Synaptic {
		// A few units may well all be connected.
		if connections > max(engine.Pairs(v.Units)/2, 50) {
			return []string{artefactWarning}
		}
		return nil
	}
	// Only pairs with enough delays could have been connected.
	testable := 0
	for _, unit := range v.Units {
		if unit.Spikes >= int64(ace.MinExpected*v.settings.Bins) {
			testable++
		}
	}
	if pairs := engine.Pairs(v.Units) * testable / max(len(v.Units), 1); connections > max(pairs/2, 5) {
		return []string{dependenceWarning}
	}
	return nil
}

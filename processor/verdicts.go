package processor

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor/internal/ace"
	"github.com/spikelink/spikelink/processor/internal/method"
)

// verdicts is an update's findings with their final scores.
type verdicts struct {
	partial.Update
	method.Judgement
	method method.Method
	// order indexes the findings, best first.
	order []int32
}

// judge takes the findings of all shards, in any order, and lowers their scores in place.
func (s scoring) judge(whole partial.Update) verdicts {
	judgement := s.method.Judge(&whole)
	return verdicts{whole, judgement, s.method, whole.Ranking()}
}

// reaches reports whether a finding counts as a connection at a threshold.
func (v verdicts) reaches(i int32, threshold float64) bool {
	f := &v.Findings[i]
	return f.Score >= threshold && f.N >= v.MinDelays
}

func (v verdicts) link(i int32) message.Link {
	f := &v.Findings[i]
	return message.Link{Source: v.Units[f.Source].Label, Target: v.Units[f.Target].Label}
}

func (v verdicts) edge(i int32) message.Edge {
	f, link := &v.Findings[i], v.link(i)
	edge := message.Edge{
		Source: link.Source, Target: link.Target, Score: f.Score, Chi2: f.Chi2, P: ace.P(f.Chi2, v.Header.Bins), N: f.N,
		Sign: 1, DelayMS: f.DelayMS, Strength: f.Excess / float64(v.Units[f.Source].Spikes),
	}
	margin := normal95 * f.ExcessError / float64(v.Units[f.Source].Spikes)
	edge.StrengthLow, edge.StrengthHigh, edge.PScore = edge.Strength-margin, edge.Strength+margin, v.method.P(f.Score)
	if f.Excess < 0 {
		edge.Sign = -1
	}
	return edge
}

// suspects lists each pair that is probably one cell once, up to a limit.
func (v verdicts) suspects(limit int) (suspects []message.Suspect) {
	listed := map[[2]int32]bool{}
	for _, i := range v.order {
		f := &v.Findings[i]
		if !f.Suspect() || f.Excess <= 0 || listed[[2]int32{f.Target, f.Source}] {
			continue
		}
		listed[[2]int32{f.Source, f.Target}] = true
		link, smaller := v.link(i), min(v.Units[f.Source].Spikes, v.Units[f.Target].Spikes)
		spikes := min(int64(f.Excess+0.5), smaller)
		suspects = append(suspects, message.Suspect{Source: link.Source, Target: link.Target, Reason: f.Reason, Spikes: spikes, Share: float64(spikes) / float64(smaller)})
	}
	slices.SortStableFunc(suspects, func(a, b message.Suspect) int { return cmp.Compare(b.Share, a.Share) })
	return suspects[:min(len(suspects), limit)]
}

// pairs returns the connections, or all the findings.
func (v verdicts) pairs(all bool) []message.Pair {
	pairs := []message.Pair{}
	if all {
		pairs = make([]message.Pair, 0, len(v.order))
	}
	for _, i := range v.order {
		connected := v.reaches(i, v.Header.Threshold)
		if !connected && !all {
			continue
		}
		pair := message.Pair{Edge: v.edge(i), Connected: connected}
		if !connected {
			pair.Reason = v.Findings[i].Reason
		}
		if !connected && v.Explainers != nil && v.Explainers[i] >= 0 {
			pair.ExplainedBy = v.Units[v.Explainers[i]].Label
		}
		pairs = append(pairs, pair)
	}
	return pairs
}

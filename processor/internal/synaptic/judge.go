package synaptic

import (
	"math"
	"slices"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/method"
)

const artefactWarning = "most pairs are connected, which synapses rarely explain: look for a stimulus or an artefact that all units share"

// Judge implements method.Method.
func (*Method) Judge(update *partial.Update) method.Judgement {
	cutAtBound(update)
	holdBothWays(update.Findings)
	network := newNetwork(*update)
	network.discountUnfitted()
	explainers := network.explain()
	network.clearSuspects(explainers)
	discountLate(*update)
	// A few units may well all be connected.
	return method.Judgement{Explainers: explainers, Warning: artefactWarning, Plausible: max(method.Pairs(update.Units)/2, 50)}
}

// holdBothWays holds back the reverse of each suspect pair.
func holdBothWays(findings []partial.Finding) {
	reversed := map[[2]int32]string{}
	for i := range findings {
		if f := &findings[i]; f.Suspect() {
			reversed[[2]int32{f.Target, f.Source}] = f.Reason
		}
	}
	for i := range findings {
		if f := &findings[i]; reversed[[2]int32{f.Source, f.Target}] != "" && !f.Suspect() {
			hold(f, reversed[[2]int32{f.Source, f.Target}])
			f.Excess, f.ExcessError = 0, 0
		}
	}
}

// lower gives a finding a lower score, and the reason if that disconnects it.
func lower(f *partial.Finding, score, threshold float64, reason string) {
	if score < threshold && threshold <= f.Score {
		f.Reason = reason
	}
	f.Score = min(f.Score, score)
}

const (
	// A recording's usual delay shows once it has so many clear excitatory edges.
	fewestDelays = 20
	// A chain of two synapses takes twice that. The discount begins at lateFrom
	// times the usual delay, at lateSpreads of their spread or at neverLateMS,
	// whichever is last.
	lateFrom, lateSpreads, neverLateMS = 1.5, 2.5, 6
	// lateDiscount comes off the score's exponent, so a strong late synapse still stands.
	lateDiscount = 0.6
)

// discountLate asks more of a peak that comes much later than most do. Where
// direct delays are alike, that is where chains through unrecorded cells lie.
func discountLate(update partial.Update) {
	var delays []float64
	for _, f := range update.Findings {
		if f.Score >= update.Header.Threshold && f.Score >= explainerScore && f.Excess > 0 {
			delays = append(delays, f.DelayMS)
		}
	}
	if len(delays) < fewestDelays {
		return
	}
	// The shortest range that holds half of the delays ignores the chains among them.
	slices.Sort(delays)
	half, first := len(delays)/2, 0
	for i := range len(delays) - half {
		if delays[i+half]-delays[i] < delays[first+half]-delays[first] {
			first = i
		}
	}
	const rangeInSpreads = 1.35
	usual, spread := delays[first+half/2], (delays[first+half]-delays[first])/rangeInSpreads
	late := max(lateFrom*usual, usual+lateSpreads*spread, neverLateMS)
	for i := range update.Findings {
		if f := &update.Findings[i]; f.DelayMS > late {
			power := 1 - lateDiscount*min((f.DelayMS-late)/(0.1*late), 1)
			lower(f, math.Pow(f.Score, power), update.Header.Threshold, partial.Late)
		}
	}
}

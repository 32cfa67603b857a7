package synaptic

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/spikelink/spikelink/internal/model/partial"
	"github.com/spikelink/spikelink/processor/internal/method"
	"github.com/spikelink/spikelink/processor/internal/pairfit"
	"github.com/spikelink/spikelink/processor/internal/parallel"
)

const (
	// maxRejections bounds an update's work. Nominees are fitted best first, until
	// so many have come to nothing. Real edges never use the bound up.
	maxRejections = 2500
	// A pair that is only just nominated stays well below the threshold, so that an
	// edge does not flicker as its nomination comes and goes.
	mostOverNomination = 1.5
	// When every pair is listed, the best rankedPairs of those that were not
	// nominated are fitted too, from rankedFrom up, only to rank them.
	rankedPairs, rankedFrom = 10_000, 0.5
)

// Confirm fits the nominees, and replaces the scan's scores with the fits'.
func (m *Method) Confirm(w method.Window, update *partial.Update) {
	if warning := w.GridWarning(); warning != "" {
		update.Header.Warnings = append(update.Header.Warnings, warning)
		for i := range update.Findings {
			f := &update.Findings[i]
			f.Nomination = 0
			hold(f, partial.CoarseGrid)
		}
		if !w.AllPairs {
			update.Findings = nil
		}
		return
	}
	findings := update.Findings
	sortByNomination(findings)
	update.Nominees = countFrom(findings, w.Floor)
	wanted := update.Nominees
	if w.AllPairs {
		wanted = min(max(countFrom(findings, rankedFrom), wanted), wanted+rankedPairs)
	}
	if wanted == 0 {
		return
	}
	fit := m.newFitting(w, update, findings[:wanted])
	// The bound is checked between batches. The merger makes the exact cut.
	const batch = 256
	fitted := 0
	for rejections := 0; fitted < update.Nominees && rejections < maxRejections; {
		next := findings[fitted:min(fitted+batch, update.Nominees)]
		fit(next)
		for i := range next {
			next[i].Score = min(next[i].Score, mostOverNomination*next[i].Nomination)
			if next[i].Rejected = next[i].Score < w.Floor && !next[i].Suspect(); next[i].Rejected {
				rejections++
			}
		}
		fitted += len(next)
	}
	if !w.AllPairs {
		update.Findings = findings[:fitted]
		return
	}
	for i := fitted; i < update.Nominees; i++ {
		findings[i].Rejected = true
	}
	// Listing every pair must change no connection.
	others := findings[update.Nominees:]
	fit(others[:wanted-update.Nominees])
	for i := range others {
		others[i].Score, others[i].Nomination, others[i].Reason = below(others[i].Score, min(w.Floor, explainerScore)), 0, ""
	}
}

// sortByNomination gives the same order whatever shards the findings came from.
func sortByNomination(findings []partial.Finding) {
	slices.SortFunc(findings, func(a, b partial.Finding) int {
		if a.Nomination != b.Nomination {
			return cmp.Compare(b.Nomination, a.Nomination)
		}
		return int(cmp.Or(a.Source-b.Source, a.Target-b.Target))
	})
}

func countFrom(findings []partial.Finding, nomination float64) int {
	if i := slices.IndexFunc(findings, func(f partial.Finding) bool { return f.Nomination < nomination }); i >= 0 {
		return i
	}
	return len(findings)
}

// hold keeps a finding from being a connection at any threshold.
func hold(f *partial.Finding, reason string) { f.Score, f.Reason = 0, reason }

// newFitting returns a function that fits some of the findings in place, on every core.
func (m *Method) newFitting(w method.Window, update *partial.Update, findings []partial.Finding) func([]partial.Finding) {
	var ranks []int32
	for _, f := range findings {
		ranks = append(ranks, f.Source, f.Target)
	}
	slices.Sort(ranks)
	ranks = slices.Compact(ranks)
	labels := make([]string, len(ranks))
	for i, rank := range ranks {
		labels[i] = update.Units[rank].Label
	}
	volleys, units := pairfit.Volleys(w.Blocks), make([]func() unit, len(update.Units))
	for i, train := range w.Trains(labels) {
		units[ranks[i]] = sync.OnceValue(func() unit { return unit{pairfit.NewUnit(train, volleys), rhythmOf(train)} })
	}
	fitters := slices.Repeat([]pairfit.Fitter{{Trials: pairfit.NewTrials(w.Events, w.End), Window: w.Blocks}}, parallel.Threads(len(findings)))
	return func(findings []partial.Finding) {
		parallel.Each(len(fitters), len(findings), func(thread, i int) {
			f, threshold := &findings[i], update.Header.Threshold
			source, target := units[f.Source](), units[f.Target]()
			r := m.Fit(&fitters[thread], source.Unit, target.Unit, f.DelayMS)
			adopt(f, &fitters[thread], r, bursts{source.rhythm, target.rhythm}, threshold)
			if w.Live && f.Score >= m.Release(threshold) && r.Excess != 0 {
				f.Change = r.Meter.LatestChange(pairfit.Span{From: w.Start, To: w.End})
			}
		})
	}
}

type unit struct {
	*pairfit.Unit
	rhythm rhythm
}

// adopt replaces what the scan found with what the fit did.
func adopt(f *partial.Finding, fitter *pairfit.Fitter, r pairfit.Result, b bursts, threshold float64) {
	scan := *f
	if r.Excess != 0 {
		f.DelayMS, f.Excess, f.ExcessError, f.Peak = r.DelayMS, r.Excess, r.ExcessError, r.Peak
	}
	if r.Fault != "" || r.Excess == 0 {
		hold(f, r.Fault)
	} else {
		var weights filter
		weights.first, weights.weights = r.Weights()
		inflation := b.inflation(weights)
		f.Score = jointScore(scan, r, b, deflate(r.Score, inflation))
		f.ExcessError *= math.Sqrt(b.ofStretch(r.Peak.Lo, r.Peak.Hi))
	}
	switch {
	case r.Fault != "", scan.Score < threshold, f.Score >= threshold:
	case min(r.Score, scan.Score) >= threshold && agrees(scan, r):
		f.Reason = partial.Bursts
	default:
		f.Reason = fitter.Cause(r, scan.DelayMS)
	}
}

// agrees reports whether the scan and the fit found the same peak or trough.
func agrees(scan partial.Finding, fit pairfit.Result) bool {
	return scan.Excess*fit.Excess > 0 && scan.Peak.Lo <= fit.Peak.Hi && fit.Peak.Lo <= scan.Peak.Hi
}

// jointScore is the geometric mean of the scan's score and the fit's. The scan is
// the surer of a peak's sharpness, and the fit of its cause, so a pair needs both,
// and the scan can at most double what the fit gives.
func jointScore(scan partial.Finding, r pairfit.Result, b bursts, fit float64) float64 {
	sharp := deflate(scan.Score, b.ofStretch(scan.Peak.Lo, scan.Peak.Hi))
	if !agrees(scan, r) {
		// The scan's best peak may hide a lesser one, but cannot vouch for it.
		sharp = min(sharp, fit)
	}
	if r.Prompt {
		sharp = max(sharp, deflate(scan.SlowScore, b.ofStretch(0.5, 0.5+slowWidth)))
	}
	sharp = max(sharp, deflate(r.Sharpness, b.ofStretch(r.Peak.Lo, r.Peak.Hi)))
	if r.Stimulated() {
		// The scan knows nothing of events.
		sharp = min(sharp, fit)
	}
	return min(math.Sqrt(max(sharp, 0.1)*fit), 2*fit)
}

// Fit fits a pair in which the scan found its best peak or trough at a delay.
func (m *Method) Fit(fitter *pairfit.Fitter, source, target *pairfit.Unit, delayMS float64) pairfit.Result {
	longest := m.maxLagMS
	if delayMS > float64(longest+middleRing) {
		// Few layouts serve all the far delays.
		const step = 50
		longest = int(math.Ceil(delayMS/step)) * step
	}
	return fitter.Fit(binsFor(m.maxLagMS, longest), source, target, max(float64(m.maxLagMS), delayMS))
}

// layouts keeps each layout that has been used, as they take a while to make.
var layouts sync.Map

func binsFor(usual, longest int) *pairfit.Bins {
	key := [2]int{usual, longest}
	layout, ok := layouts.Load(key)
	if !ok {
		layout, _ = layouts.LoadOrStore(key, sync.OnceValue(func() *pairfit.Bins { return pairfit.NewBins(usual, longest) }))
	}
	return layout.(func() *pairfit.Bins)()
}

// cutAtBound holds back the nominees past the last rejection that the bound
// allows. Every shard has fitted at least that far.
func cutAtBound(update *partial.Update) {
	sortByNomination(update.Findings)
	fitted, rejections := 0, 0
	for i := range update.Findings {
		switch f := &update.Findings[i]; {
		case f.Nomination == 0:
		case rejections == maxRejections:
			hold(f, partial.Unfitted)
		default:
			if fitted++; f.Rejected {
				rejections++
			}
		}
	}
	if update.Header.Unfitted = update.Nominees - fitted; update.Header.Unfitted > 0 {
		update.Header.Warnings = append(slices.Clip(update.Header.Warnings), fmt.Sprintf(
			"%d pairs had a peak or trough that was no synapse, so the %d weaker ones were not tested, and weak edges may be missing: "+
				"look for a rhythm or an artefact that many units share, or give the times of a stimulus as events", maxRejections, update.Header.Unfitted))
	}
}

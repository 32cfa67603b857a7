package evaluate

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikelink/spikelink/message"
)

// Metrics say how well pairs match the truth, whatever their sign.
type Metrics struct {
	// AUPRC and AUROC judge the ranking by Score.
	AUPRC, AUROC float64
	// Confusion judges Connected.
	Confusion
}

// Measure judges pairs among all the ordered pairs of so many units, which
// must include the truth's units. Pairs that are not listed rank last.
func Measure(pairs []message.Pair, truth Truth, units int) Metrics {
	curve := NewCurve(pairs, truth, units)
	var hits, found int
	for _, pair := range pairs {
		if pair.Connected && !truth.ignores(pair.Edge) {
			found++
		}
		if _, ok := truth.found(pair); ok {
			hits++
		}
	}
	return Metrics{curve.AUPRC(), curve.AUROC(), curve.confusion(hits, found-hits)}
}

// Confusion counts true and false positives and negatives. A ratio of them
// whose denominator is zero is zero.
type Confusion struct{ TP, FP, FN, TN int }

// Precision is the share of found connections that are true.
func (c Confusion) Precision() float64 { return ratio(float64(c.TP), float64(c.TP+c.FP)) }

// Recall is the share of true connections that were found.
func (c Confusion) Recall() float64 { return ratio(float64(c.TP), float64(c.TP+c.FN)) }

// F1 is the harmonic mean of precision and recall.
func (c Confusion) F1() float64 { return ratio(float64(2*c.TP), float64(2*c.TP+c.FP+c.FN)) }

// MCC is Matthews' correlation coefficient.
func (c Confusion) MCC() float64 {
	tp, fp, fn, tn := float64(c.TP), float64(c.FP), float64(c.FN), float64(c.TN)
	return ratio(tp*tn-fp*fn, math.Sqrt((tp+fp)*(tp+fn)*(tn+fp)*(tn+fn)))
}

func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}

// Curve is the outcome of every threshold on the score.
type Curve struct {
	positives, negatives int
	// steps has one entry for each distinct score, highest first, so that tied
	// pairs pass a threshold together. The last is -Inf, for the unscored pairs.
	steps []step
}

// step counts the true and false pairs that score at least this much.
type step struct {
	score  float64
	tp, fp int
}

// NewCurve ranks pairs by score, with arguments as for Measure.
func NewCurve(pairs []message.Pair, truth Truth, units int) Curve {
	ranked := make([]step, 0, len(pairs)+1)
	for _, pair := range pairs {
		if _, ok := truth.lookup(pair.Edge); ok {
			ranked = append(ranked, step{score: pair.Score, tp: 1})
		} else if !truth.ignores(pair.Edge) {
			ranked = append(ranked, step{score: pair.Score, fp: 1})
		}
	}
	slices.SortFunc(ranked, func(a, b step) int { return cmp.Compare(b.score, a.score) })

	c := Curve{positives: truth.connections(), negatives: units*(units-1) - len(truth), steps: ranked[:0]}
	var tp, fp int
	for i, s := range ranked {
		tp, fp = tp+s.tp, fp+s.fp
		if s.score > math.Inf(-1) && (i+1 == len(ranked) || ranked[i+1].score != s.score) {
			c.steps = append(c.steps, step{s.score, tp, fp})
		}
	}
	c.steps = append(c.steps, step{math.Inf(-1), c.positives, c.negatives})
	return c
}

// AUPRC is the average precision: the precision at each threshold, weighted
// by the recall gained there.
func (c Curve) AUPRC() float64 {
	var area float64
	var last step
	for _, s := range c.steps {
		area += float64(s.tp-last.tp) * c.confusion(s.tp, s.fp).Precision()
		last = s
	}
	return ratio(area, float64(c.positives))
}

// AUROC is the chance that a true pair outranks a false one. A tie counts half.
func (c Curve) AUROC() float64 {
	var area float64
	var last step
	for _, s := range c.steps {
		area += float64(s.fp-last.fp) * float64(s.tp+last.tp) / 2
		last = s
	}
	return ratio(area, float64(c.positives)*float64(c.negatives))
}

func (c Curve) confusion(tp, fp int) Confusion {
	return Confusion{TP: tp, FP: fp, FN: c.positives - tp, TN: c.negatives - fp}
}

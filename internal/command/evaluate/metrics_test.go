package evaluate

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func scored(source, target string, score float64, connected bool) message.Pair {
	return message.Pair{Edge: message.Edge{Source: source, Target: target, Score: score}, Connected: connected}
}

func link(source, target string) message.Link { return message.Link{Source: source, Target: target} }

func TestMeasureByHand(t *testing.T) {
	truth := Truth{link("a", "b"): {Weight: 1}, link("b", "c"): {Weight: -1}, link("c", "a"): {Weight: 1}}
	pairs := []message.Pair{scored("b", "c", 5, true), scored("a", "b", 9, true), scored("b", "a", 5, true), scored("a", "c", 1, false)}
	m := Measure(pairs, truth, 3)
	// The hits come alone, tied with a false pair, and among the unscored.
	require.InDelta(t, (1+2.0/3+3.0/6)/3, m.AUPRC, 1e-12)
	require.InDelta(t, (3+2.5+0.5)/9, m.AUROC, 1e-12)
	require.Equal(t, Confusion{TP: 2, FP: 1, FN: 1, TN: 2}, m.Confusion)
	require.InDelta(t, 2.0/3, m.F1(), 1e-12)
	require.InDelta(t, 1.0/3, m.MCC(), 1e-12)
}

func TestNothingScoredIsChance(t *testing.T) {
	m := Measure(nil, Truth{link("a", "b"): {}}, 5)
	require.InDelta(t, 1.0/20, m.AUPRC, 1e-12)
	require.InDelta(t, 0.5, m.AUROC, 1e-12)
	require.Zero(t, m.F1())
	require.Zero(t, m.MCC())
}

func TestAreasMatchTheirDefinitions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		const units = 8
		truth := Truth{}
		var pairs []message.Pair
		var positives, negatives []float64
		for i := range units * units {
			source, target := strconv.Itoa(i/units), strconv.Itoa(i%units)
			if source == target {
				continue
			}
			score := math.Inf(-1)
			if random.IntN(4) > 0 {
				score = float64(random.IntN(6) - 2)
				pairs = append(pairs, scored(source, target, score, false))
			}
			if random.IntN(3) == 0 {
				truth[link(source, target)] = Synapse{}
				positives = append(positives, score)
			} else {
				negatives = append(negatives, score)
			}
		}
		atLeast := func(scores []float64, threshold float64) (n float64) {
			for _, s := range scores {
				if s >= threshold {
					n++
				}
			}
			return n
		}
		var precision, losses float64
		for _, s := range positives {
			precision += atLeast(positives, s) / (atLeast(positives, s) + atLeast(negatives, s))
			losses += (atLeast(negatives, s) + atLeast(negatives, max(s+0.5, -9))) / 2
		}
		m := Measure(pairs, truth, units)
		require.InDelta(t, precision/float64(len(positives)), m.AUPRC, 1e-12)
		require.InDelta(t, 1-losses/float64(len(positives)*len(negatives)), m.AUROC, 1e-12)
	}
}

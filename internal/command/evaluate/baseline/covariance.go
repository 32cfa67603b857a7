package baseline

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/spikelink/spikelink/message"
)

// ridge inflates each variance by this share, so that two identical trains
// still leave a matrix that can be inverted.
const ridge = 1e-3

// InverseCovariance scores each pair by the size of the partial correlation of
// its trains, smoothed by a moving sum of so many bins (Mohler 2014). The
// measure has no direction: both orders of a pair get the same score.
func InverseCovariance(spikes message.Batch, width int) ([]message.Pair, error) {
	b := bin(spikes)
	if len(b.trains) < 2 {
		return nil, nil
	}
	var factor mat.Cholesky
	var precision mat.SymDense
	if !factor.Factorize(b.covariance(int64(width))) {
		return nil, fmt.Errorf("the covariance of %d units cannot be inverted", len(b.trains))
	}
	if err := factor.InverseTo(&precision); err != nil {
		return nil, fmt.Errorf("invert the covariance: %w", err)
	}
	return b.pairs(func(i, j int) float64 {
		return math.Abs(precision.At(i, j)) / math.Sqrt(precision.At(i, i)*precision.At(j, j))
	}), nil
}

// covariance is that of the smoothed trains, times their length.
func (b binned) covariance(width int64) *mat.SymDense {
	units := len(b.trains)
	overlaps := b.overlaps(width)
	length := float64(b.length + width)
	covariance := mat.NewSymDense(units, nil)
	for i := range units {
		sum := float64(width) * float64(len(b.trains[i]))
		for j := i; j < units; j++ {
			value := float64(overlaps[i*units+j]+overlaps[j*units+i]) - sum*float64(width)*float64(len(b.trains[j]))/length
			if i == j {
				value = (value + sum) * (1 + ridge)
			}
			covariance.SetSym(i, j, value)
		}
	}
	return covariance
}

// overlaps sums, for each unit's spikes and each unit's later spikes, the bins
// that their smoothed copies share. That gives the trains' products without
// visiting every bin.
func (b binned) overlaps(width int64) []int64 {
	type spike struct {
		at   int64
		unit int
	}
	var all []spike
	for unit, train := range b.trains {
		for _, at := range train {
			all = append(all, spike{at, unit})
		}
	}
	slices.SortFunc(all, func(a, b spike) int { return cmp.Compare(a.at, b.at) })

	units := len(b.trains)
	overlaps := make([]int64, units*units)
	for i, early := range all {
		row := overlaps[early.unit*units:][:units]
		for _, late := range all[i+1:] {
			shared := width - (late.at - early.at)
			if shared <= 0 {
				break
			}
			row[late.unit] += shared
		}
	}
	return overlaps
}

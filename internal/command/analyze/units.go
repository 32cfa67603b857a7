package analyze

import (
	"math"
	"strings"
	"time"

	"github.com/spikelink/spikelink/processor"
)

// refractoryPeriod is shorter than any neuron's, and is the usual bound in sorters' quality metrics.
const refractoryPeriod = 1500 * time.Microsecond

// unit is what a part's analysis says of one unit.
type unit struct {
	processor.UnitCount
	part                                                     *Part
	excitatoryOut, excitatoryIn, inhibitoryOut, inhibitoryIn int
	// sameCell lists the units with which it is a suspect pair.
	sameCell []string
}

// mixed is a reason to look again, as a cell releases one kind of transmitter.
func (u *unit) mixed() bool { return u.excitatoryOut > 0 && u.inhibitoryOut > 0 }

// violations counts the intervals that are too short for one cell.
func (u *unit) violations() (count int) {
	train := u.part.View.Train(u.Label)
	for i := 1; i < len(train); i++ {
		if train[i]-train[i-1] < int64(refractoryPeriod) {
			count++
		}
	}
	return count
}

func (r *Result) eachUnit(yield func(*unit) bool) {
	for i := range r.parts {
		part := &r.parts[i]
		counts, units := part.View.Units(), map[string]*unit{}
		for _, count := range counts {
			units[count.Label] = &unit{UnitCount: count, part: part}
		}
		for k := range part.Pairs {
			if pair := &part.Pairs[k]; pair.Connected && pair.Sign > 0 {
				units[pair.Source].excitatoryOut++
				units[pair.Target].excitatoryIn++
			} else if pair.Connected {
				units[pair.Source].inhibitoryOut++
				units[pair.Target].inhibitoryIn++
			}
		}
		for _, s := range part.Update.Suspects {
			units[s.Source].sameCell = append(units[s.Source].sameCell, s.Target)
			units[s.Target].sameCell = append(units[s.Target].sameCell, s.Source)
		}
		for _, count := range counts {
			if !yield(units[count.Label]) {
				return
			}
		}
	}
}

func rounded(value float64, decimals int) float64 {
	return math.Round(value*math.Pow10(decimals)) / math.Pow10(decimals)
}

// withEpoch adds the last column that a table has when epochs were analysed apart.
func (r *Result) withEpoch(epoch string, row ...any) []any {
	if len(r.Table.Epochs) > 0 {
		return append(row, epoch)
	}
	return row
}

func (r *Result) unitRows(yield func([]any) bool) {
	if !yield(r.withEpoch("epoch", "unit", "x_um", "y_um", "spikes", "rate_hz", "refractory_violations",
		"excitatory_out", "excitatory_in", "inhibitory_out", "inhibitory_in", "suspected_duplicates", "excites_and_inhibits",
		"area", "shank", "probe", "label", "well")) {
		return
	}
	for u := range r.eachUnit {
		info, rate := r.units[u.Label], math.NaN()
		if !info.Placed {
			info.X, info.Y = math.NaN(), math.NaN()
		}
		if u.part.Seconds > 0 {
			rate = float64(u.Spikes) / u.part.Seconds
		}
		if !yield(r.withEpoch(u.part.Epoch, u.Label, rounded(info.X, 3), rounded(info.Y, 3), u.Spikes, rounded(rate, 6), u.violations(),
			u.excitatoryOut, u.excitatoryIn, u.inhibitoryOut, u.inhibitoryIn, strings.Join(u.sameCell, ";"), u.mixed(),
			info.Area, info.Shank, info.Probe, info.Label, u.part.Well)) {
			return
		}
	}
}

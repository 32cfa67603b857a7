package analyze

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spikelink/spikelink/internal/files/matfile"
)

const (
	// CellExplorer's correlograms have 150 bins of 0.4 ms on each side of the one at zero.
	ccgBin, ccgSide = 400 * time.Microsecond, 150
	ccgBins         = 2*ccgSide + 1
	// With more cells, the correlograms pass the 2 GiB that a variable may take.
	mostCCGCells = 940
)

// cells lists the labels of the units that CellExplorer loads, by its position
// less one. One that was not analysed is "". Where the format does not say
// which it loads, it is all of them.
func (r *Result) cells() []string {
	var cells []string
	for name, info := range r.units {
		if info.UID > 0 {
			cells = append(cells, make([]string, max(0, info.UID-len(cells)))...)
			cells[info.UID-1] = name
		}
	}
	if cells == nil {
		return r.recording.Labels
	}
	return cells
}

// connections returns the [pre, post] positions, from 1, and the strengths of the
// edges of one sign, and counts those of units that have no position.
func (r *Result) connections(cells []string, sign int) (pairs [][]float64, strengths []float64, leftOut int) {
	for i := range r.Table.Pairs {
		if pair := &r.Table.Pairs[i]; pair.Connected && pair.Sign == sign {
			pre, post := slices.Index(cells, pair.Source), slices.Index(cells, pair.Target)
			if pre < 0 || post < 0 {
				leftOut++
				continue
			}
			pairs, strengths = append(pairs, []float64{float64(pre + 1), float64(post + 1)}), append(strengths, pair.Strength)
		}
	}
	return pairs, strengths, leftOut
}

func (r *Result) cellExplorerWarnings() (warnings []string) {
	if r.files.CellExplorer == "" {
		return nil
	}
	cells := r.cells()
	_, _, excitatory := r.connections(cells, 1)
	_, _, inhibitory := r.connections(cells, -1)
	if n := excitatory + inhibitory; n > 0 {
		warnings = append(warnings, fmt.Sprintf("CellExplorer loads only good units, so %s lacks the %s of others", r.files.CellExplorer, counted(n, "edge")))
	}
	if len(cells) > mostCCGCells {
		warnings = append(warnings, fmt.Sprintf("%s lacks ccgR, which holds at most %d units", r.files.CellExplorer, mostCCGCells))
	}
	return warnings
}

func (r *Result) writeCellExplorer(w io.Writer) error {
	cells := r.cells()
	excitatory, excitatoryStrengths, _ := r.connections(cells, 1)
	inhibitory, inhibitoryStrengths, _ := r.connections(cells, -1)
	excite, inhibit := matfile.Matrix(2, excitatory...), matfile.Matrix(2, inhibitory...)

	trains := map[string][]int64{}
	for u := range r.eachUnit {
		trains[u.Label] = u.part.View.Train(u.Label)
	}
	var clusters []float64
	var index, counts [][]float64
	byPosition := make([][]int64, len(cells))
	for i, name := range cells {
		byPosition[i] = trains[name]
		cluster, shank := numberOr(r.units[name].Cluster, numberOr(name, math.NaN())), numberOr(r.units[name].Shank, 1)
		clusters, index = append(clusters, cluster), append(index, []float64{shank, cluster, float64(i + 1)})
		counts = append(counts, []float64{float64(len(trains[name]))})
	}
	fields := map[string]matfile.Value{
		"sig_con": excite, "sig_con_excitatory": excite, "sig_con_excitatory_all": excite,
		"sig_con_inhibitory": inhibit, "sig_con_inhibitory_all": inhibit,
		"binSize": matfile.Row(ccgBin.Seconds()), "duration": matfile.Row((2 * ccgSide * ccgBin).Seconds()),
		"n": matfile.Matrix(1, counts...), "completeIndex": matfile.Matrix(3, index...),
		"cluID": matfile.Row(clusters...), "labels": matfile.Strings(cells...),
	}
	if len(cells) <= mostCCGCells {
		fields["ccgR"] = matfile.Counts(ccgBins, len(cells), len(cells), func(target int) []uint32 { return lagsTo(byPosition, target) })
	}
	return matfile.Write(w, map[string]matfile.Value{
		"mono_res": matfile.Struct(fields),
		"putativeConnections": matfile.Struct(map[string]matfile.Value{
			"excitatory": excite, "excitatoryTransProb": matfile.Row(excitatoryStrengths...),
			"inhibitory": inhibit, "inhibitoryTransProb": matfile.Row(inhibitoryStrengths...),
		}),
	})
}

func numberOr(text string, otherwise float64) float64 {
	if number, err := strconv.Atoi(text); err == nil {
		return float64(number)
	}
	return otherwise
}

// lagsTo counts one train's spikes by their lag from those of each train in turn.
func lagsTo(trains [][]int64, target int) []uint32 {
	const reach = int64(ccgBins * ccgBin / 2)
	counts, later := make([]uint32, ccgBins*len(trains)), trains[target]
	for source, train := range trains {
		first := 0
		for i, t := range train {
			for first < len(later) && later[first] < t-reach {
				first++
			}
			for k := first; k < len(later) && later[k] < t+reach; k++ {
				if source != target || k != i {
					counts[source*ccgBins+int((later[k]-t+reach)/int64(ccgBin))]++
				}
			}
		}
	}
	return counts
}

package alf

import (
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// readPositions places a cluster at its depth, or that of its spikes or its
// peak channel, and across the probe at that channel. A cluster's id is its row
// in the clusters files.
func readPositions(folder, unitsPath string, b *format.Builder) error {
	optional := func(name string) *arrays.Array {
		names := format.NamesIn(folder, regexp.MustCompile(`^(_[^_.]+_)?`+name+`(\..+)?\.npy$`))
		if len(names) != 1 {
			return nil
		}
		return npy.Optional(filepath.Join(folder, names[0]), b)
	}
	depths, peaks := optional(`clusters\.depths`).Floats(), optional(`clusters\.channels`).Floats()
	channels, areas := npy.Points(optional(`channels\.localCoordinates`)), optional(`clusters\.(brainLocation)?[aA]cronyms?\w*`).Labels()
	means := make([]npy.Mean, b.Units())
	if depths == nil {
		if ofSpikes := optional(`spikes\.depths`); ofSpikes != nil {
			if err := npy.EachOfUnits(ofSpikes, unitsPath, b, func(unit uint32, _ int, v arrays.Value) { means[unit].Add(v.Float) }); err != nil {
				return err
			}
		}
	}
	for unit, mean := range means {
		info := b.Info(uint32(unit))
		row, err := strconv.Atoi(b.Label(uint32(unit)))
		if err != nil || row < 0 {
			continue
		}
		if row < len(peaks) && uint(int(peaks[row])) < uint(len(channels)) {
			at := channels[int(peaks[row])]
			info.Place(at[0], at[1])
		}
		if row < len(depths) {
			mean.Add(depths[row])
		}
		if info.Place(info.X, mean.Value()); row < len(areas) {
			info.Area = areas[row]
		}
	}
	return nil
}

package phy

import (
	"math"
	"path/filepath"
	"slices"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// readPositions places each cluster at the mean of its spikes, which follows
// merges and splits. A spike lies where Kilosort 4 put it, or else at the peak
// channel of its template.
func readPositions(folder, unitsPath string, b *format.Builder) (err error) {
	optional := func(name string) *arrays.Array { return npy.Optional(filepath.Join(folder, name+".npy"), b) }
	channels := npy.Points(optional("channel_positions"))
	means := make([][2]npy.Mean, b.Units())
	if spikes := optional("spike_positions"); spikes != nil {
		err = npy.EachOfUnits(spikes, unitsPath, b, func(unit uint32, axis int, v arrays.Value) {
			if axis < 2 {
				means[unit][axis].Add(v.Float)
			}
		})
	} else if channels != nil {
		err = addTemplates(means, channels, optional, unitsPath, b)
	}
	if err != nil {
		return err
	}
	shanks := optional("channel_shanks").Labels()
	for unit, mean := range means {
		info := b.Info(uint32(unit))
		if info.Place(mean[0].Value(), mean[1].Value()); info.Placed && len(shanks) == len(channels) && len(shanks) > 0 {
			info.Shank = shanks[nearest(channels, info.X, info.Y)]
		}
	}
	return nil
}

func addTemplates(means [][2]npy.Mean, channels [][2]float64, optional func(string) *arrays.Array, unitsPath string, b *format.Builder) error {
	templates := optional("templates")
	if templates.Len() == 0 || len(templates.Shape) != 3 {
		return nil
	}
	peaks, err := peakChannels(templates)
	if err != nil {
		return err
	}
	// Sparse templates list the channels that they cover.
	if covered := optional("template_ind"); covered != nil && slices.Equal(covered.Shape, []int{len(peaks), templates.Shape[2]}) {
		within := slices.Clone(peaks)
		for i, channel := range covered.Floats() {
			if template := covered.Index(i, 0); covered.Index(i, 1) == within[template] {
				peaks[template] = int(channel)
			}
		}
	} else if templates.Shape[2] != len(channels) {
		return nil
	}
	ofSpikes := optional("spike_templates")
	if ofSpikes == nil { // Clusters keep their template's number until they are curated.
		if ofSpikes, err = npy.View(unitsPath); err != nil {
			return err
		}
	}
	return npy.EachOfUnits(ofSpikes, unitsPath, b, func(unit uint32, _ int, template arrays.Value) {
		if uint64(template.Int) < uint64(len(peaks)) && uint(peaks[template.Int]) < uint(len(channels)) {
			at := channels[peaks[template.Int]]
			means[unit][0].Add(at[0])
			means[unit][1].Add(at[1])
		}
	})
}

// peakChannels takes templates × samples × channels. An empty template gives -1.
func peakChannels(templates *arrays.Array) ([]int, error) {
	peaks, largest := slices.Repeat([]int{-1}, templates.Shape[0]), make([]float64, templates.Shape[0])
	err := templates.Each(func(position int, v arrays.Value) {
		if size := math.Abs(v.Float); size > 0 {
			if template := templates.Index(position, 0); size > largest[template] {
				peaks[template], largest[template] = templates.Index(position, 2), size
			}
		}
	})
	return peaks, err
}

func nearest(points [][2]float64, x, y float64) (best int) {
	distance := func(i int) float64 { return math.Hypot(points[i][0]-x, points[i][1]-y) }
	for i := range points {
		if distance(i) < distance(best) {
			best = i
		}
	}
	return best
}

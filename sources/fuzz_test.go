package sources

import (
	"archive/zip"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// fuzzFormat replaces one file of a folder at a time.
func fuzzFormat(f *testing.F, format string, folder files, names ...string) {
	for i, name := range names {
		f.Add(uint8(i), folder[name], false)
	}
	root := folder.writeTo(f, f.TempDir())
	f.Fuzz(func(t *testing.T, which uint8, content string, withRate bool) {
		name, options := names[int(which)%len(names)], Options{Format: format}
		files{name: content}.writeTo(t, root)
		defer files{name: folder[name]}.writeTo(t, root)
		if withRate {
			options.SampleRate = 30000
		}
		requireSound(t, filepath.Join(root, name), options)
	})
}

// requireSound wants an error of one line, or a recording that keeps its invariants.
func requireSound(t *testing.T, path string, options Options) {
	r, err := Open(path, options)
	if err != nil {
		require.NotContains(t, err.Error(), "\n")
		return
	}
	require.NotZero(t, r.Len())
	for i, time := range r.Time {
		require.True(t, -nanos.Max < time && time < nanos.Max)
		require.True(t, i == 0 || r.Time[i-1] < time || r.Time[i-1] == time && r.Unit[i-1] <= r.Unit[i])
		require.NoError(t, label.Check(r.Labels[r.Unit[i]]))
	}
	spikes := 0
	for _, part := range r.Split() {
		spikes += part.Len()
	}
	require.Equal(t, r.Len(), spikes)
}

func FuzzSpikeTable(f *testing.F) {
	fuzzFormat(f, "table", files{
		"a.csv": "Rat 3\nwell,tetrode,unit,time (ms),quality\nA1,1,2,0.5,good\nB1,1,3,NaN,noise\n",
		"b.csv": "0,5;a\r\n-1;b\r\n", "c.csv": "# sample unit sample_rate\n5 1 1000\n",
	}, "a.csv", "b.csv", "c.csv")
}

func FuzzAxion(f *testing.F) { fuzzFormat(f, "axion", files{"p.csv": axionList}, "p.csv") }

func FuzzNEST(f *testing.F) {
	fuzzFormat(f, "nest", files{"a-1-0.gdf": "5\t14.500\t\n", "b-2-0.dat": nestTop + "sender\ttime_step\ttime_offset\n4\t100\t0.025\n"}, "a-1-0.gdf", "b-2-0.dat")
}

func FuzzUnitText(f *testing.F) {
	fuzzFormat(f, "unit-text", files{"a.txt": "# c\ntime_ms\n1,5\nNaN\n", "b.txt": "[0.5, 1.5, 2.5]"}, "a.txt", "b.txt")
}

func FuzzNeuroscope(f *testing.F) {
	fuzzFormat(f, "neuroscope", neuroscopeFolder, "rat.res.1", "rat.clu.1", "rat.xml")
}

func FuzzPhy(f *testing.F) {
	folder := phyFolder.with(files{"cluster_group.tsv": "cluster_id\tgroup\n10\tnoise\n"})
	fuzzFormat(f, "phy", folder, "spike_times.npy", "spike_clusters.npy", "params.py", "cluster_group.tsv")
}

func FuzzOpenEphys(f *testing.F) {
	fuzzFormat(f, "openephys", openEphysFolder, "structure.oebin", "spikes/Detector-1.a/TT 1/sample_numbers.npy")
}

func FuzzSpikeInterface(f *testing.F) {
	fuzzFormat(f, "spikeinterface", sortingFolder.with(files{"s.npz": zipped(f, zip.Store, npzMembers)}), "spikes.npy", "numpysorting_info.json", "s.npz")
}

func FuzzArrow(f *testing.F) {
	columns := []arrowColumn{{"sample", intType, "[1, null]"}, {"unit", textType, `["a", "b"]`}, {"well", intType, "[1, 2]"}, {"sample_rate", floatType, "[10, 10]"}}
	fuzzFormat(f, "arrow", files{"a.arrow": arrowOf(f, true, nil, columns...), "b.arrow": arrowOf(f, false, nil, columns...)}, "a.arrow", "b.arrow")
}

func FuzzWideTable(f *testing.F) {
	fuzzFormat(f, "", files{"a.csv": columnsText, "b.csv": rowsText, "c.txt": "time amp\n0.5 -60\n"}, "a.csv", "b.csv", "c.txt")
}

// fuzzEdits overwrites bytes of a sound file and cuts it short, which reaches much
// further than mutating a whole one: each three bytes of edits are a position and a value.
func fuzzEdits(f *testing.F, sound files) {
	names, root := slices.Sorted(maps.Keys(sound)), f.TempDir()
	for i := range names {
		f.Add(uint8(i), uint16(0), []byte{200, 0, 255})
	}
	f.Fuzz(func(t *testing.T, which uint8, cut uint16, edits []byte) {
		name := names[int(which)%len(names)]
		data := []byte(sound[name])
		for ; len(edits) >= 3; edits = edits[3:] {
			data[(int(edits[0])|int(edits[1])<<8)%len(data)] = edits[2]
		}
		files{name: string(data[:len(data)-int(cut)%len(data)])}.writeTo(t, root)
		requireSound(t, filepath.Join(root, name), Options{AllUnits: true})
	})
}

func FuzzBlackrock(f *testing.F) {
	fuzzEdits(f, files{"2.nev": nevOf(2, events...), "3.nev": nevOf(3, events...)})
}

func FuzzPlexon(f *testing.F) {
	fuzzEdits(f, files{"1.plx": plxOf(1, events...), "4.plx": plxOf(4, events...)})
}

func FuzzNeuroExplorer(f *testing.F) {
	fuzzEdits(f, files{"a.nex": nexOf(4, nexVariables...), "a.nex5": nexOf(8, nexVariables...)})
}

func FuzzNeuralynx(f *testing.F) {
	fuzzEdits(f, files{"a.nse": neuralynxOf(112, "-RecordSize 112", events...)})
}

func FuzzMATLAB(f *testing.F) {
	times, ids := []float64{0.25, 0.5, 0.75, 1.5, 2.5, 2.75}, []float64{1, 2, 2, 1, 2, 1}
	fuzzEdits(f, files{
		"1.mat": matOf("spikes", cellExplorer),
		"2.mat": matOf("t", times, "unit", ids, "trial", ids, "well", cell{"A", "B", "B", "A", "B", "A"}, "counts", []float64{2, 4}),
		"3.mat": matOf("spikes", matrix{ids, times}, "ch1", matrix{times, ids, ids}, "ch2", matrix{times, ids, ids}),
		"4.mat": matOf("units", cell{object{"name", "a", "times", times}, object{"name", "b", "times", times}}),
		"5.mat": matOf("s", object{"label", cell{"tt"}, "timestamp", cell{times}, "unit", cell{ids}}),
		"6.mat": matOf("asdf", append(slices.Clone(wholeTrains), 1.0, []float64{2, 3000})),
		"7.mat": matHeader + deflated(variable("spikes", matrix{times, {0.3, 0.6, 0.7, 0, 0, 0}}), 0),
	})
}

func FuzzNumPy(f *testing.F) {
	fuzzEdits(f, files{
		"a.npz":      zipped(f, zip.Store, files{"times": vector("<f8", 0.25, 0.5, 1.5), "ids": texts("a", "b", "a")}),
		"spikes.npy": npyOf("'<f8'", "3, 2", []float64{0.25, 1, 0.5, 2, 1.5, 1}),
		"b.npy":      npyOf("[('time', '<f8'), ('unit', '<f8')]", "3,", []float64{0.25, 1, 0.5, 2, 1.5, 1}),
	})
}

func FuzzPickle(f *testing.F) { fuzzArrayFiles(f, "pickle2.npy", "pickle3.npy", "pickle4.npy") }

func FuzzHDF5(f *testing.F) {
	fuzzArrayFiles(f, "mcs.h5", "maxtwo.h5", "counts.h5", "attributes.h5", "cells.mat", "old.h5")
}

func fuzzArrayFiles(f *testing.F, names ...string) {
	folder, sound := arrayFiles(f), files{}
	for _, name := range names {
		content, err := os.ReadFile(filepath.Join(folder, name))
		require.NoError(f, err)
		sound[name] = string(content)
	}
	fuzzEdits(f, sound)
}

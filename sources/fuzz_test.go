package sources

import (
	"archive/zip"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// fuzzFormat replaces one file of a folder at a time. Reading must give an
// error of one line, or a recording that keeps its invariants.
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
		r, err := Open(filepath.Join(root, name), options)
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
	})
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

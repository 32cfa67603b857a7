package sources

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// These are values of a MATLAB file, beside float64, []float64 and string.
type (
	cell []any
	// object is a struct, as names and values by turns.
	object []any
	// instance is an object of a class of the old kind.
	instance object
	// matrix has a slice for each column.
	matrix [][]float64
)

func tagged(kind int, data string) string {
	return fields{0: uint32(kind), 4: uint32(len(data))}.in(8) + data + strings.Repeat("\x00", -len(data)&7)
}

func arrayOf(class, rows, columns int, name, content string) string {
	return tagged(14, tagged(6, fields{0: uint8(class)}.in(8))+tagged(5, fields{0: [2]int32{int32(rows), int32(columns)}}.in(8))+tagged(1, name)+content)
}

func variable(name string, value any) string {
	var names, members strings.Builder
	switch v := value.(type) {
	case float64:
		return variable(name, []float64{v})
	case []float64:
		return variable(name, matrix{v})
	case matrix:
		return arrayOf(6, len(v[0]), len(v), name, tagged(9, fields{0: slices.Concat(v...)}.in(8*len(v)*len(v[0]))))
	case string:
		return arrayOf(4, 1, len(v), name, tagged(16, v))
	case cell:
		for _, member := range v {
			members.WriteString(variable("", member))
		}
		return arrayOf(1, 1, len(v), name, members.String())
	}
	class, start := 2, ""
	if v, ok := value.(instance); ok {
		class, start, value = 3, tagged(1, "ts"), object(v)
	}
	for pair := range slices.Chunk(value.(object), 2) {
		names.WriteString(fields{0: pair[0]}.in(32))
		members.WriteString(variable("", pair[1]))
	}
	return arrayOf(class, 1, 1, name, start+tagged(5, fields{0: int32(32)}.in(4))+tagged(1, names.String())+members.String())
}

var matHeader = fields{0: "MATLAB 5.0 MAT-file", 124: "\x00\x01IM"}.in(128)

func matOf(variables ...any) string {
	file := matHeader
	for pair := range slices.Chunk(variables, 2) {
		file += variable(pair[0].(string), pair[1])
	}
	return file
}

// deflated is a compressed variable, which some zeros end.
func deflated(start string, zeros int) string {
	var out bytes.Buffer
	w, _ := zlib.NewWriterLevel(&out, zlib.BestSpeed)
	_, _ = w.Write([]byte(start))
	for block := make([]byte, 1<<20); zeros > 0; zeros -= len(block) {
		_, _ = w.Write(block)
	}
	_ = w.Close()
	return string(binary.LittleEndian.AppendUint32([]byte{15, 0, 0, 0}, uint32(out.Len()))) + out.String()
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

var (
	twoTrains    = cell{[]float64{0.25, 1.5, 2.75}, []float64{0.5, 0.75, 2.5}}
	wholeTrains  = cell{[]float64{250, 1500, 2750}, []float64{500, 750, 2500}}
	cellExplorer = object{
		"times", twoTrains, "ts", wholeTrains, "UID", []float64{1, 2}, "cluID", []float64{7, 7}, "shankID", []float64{1, 2},
		"spindices", matrix{{0.25, 0.5, 0.75}, {1, 2, 2}}, "sr", 1000.0,
	}
)

// twoAs spells twoTrains under two names.
func twoAs(a, b string) string {
	return strings.NewReplacer("A", a, "B", b).Replace("A@0.25 B@0.5 B@0.75 A@1.5 B@2.5 A@2.75")
}

func mat(variables ...any) files { return files{"a.mat": matOf(variables...)} }

func checkMATLAB(t *testing.T, readings map[string]reading) {
	for name, c := range readings {
		if _, ok := c.files["a.mat"]; ok {
			c.path = "a.mat"
		}
		readings[name] = c
	}
	checkReadings(t, "matlab", readings)
}

func TestTheLayoutsOfKnownPrograms(t *testing.T) {
	ticks, classes := []float64{250, 500, 750, 1500, 2500, 2750}, []float64{1, 2, 2, 1, 2, 1}
	waveClus := matOf("cluster_class", matrix{{1, 0, 1}, {250, 300, 1500}})
	session := files{"s.spikes.cellinfo.mat": matOf("spikes", cellExplorer), "s.other.mat": matOf("spikes", twoTrains)}
	checkMATLAB(t, map[string]reading{
		"CellExplorer": {files: session, spikes: twoAs("1", "2"), note: "CellExplorer's"},
		"cell_metrics": {files: mat("cell_metrics", object{"UID", []float64{4, 5}, "spikes", object{"times", twoTrains}}), spikes: twoAs("4", "5")},
		"no times":     {files: mat("cell_metrics", object{"UID", 1.0, "general", object{"basename", "s"}}), refusal: "name the session's spikes.cellinfo.mat"},
		"ASDF":         {files: mat("asdf", cell{[]float64{5, 30, 55}, []float64{10, 15, 50}, 50.0, []float64{2, 60}}), spikes: twoAs("1", "2")},
		"ASDF 2":       {files: mat("a", object{"binsize", 1.0, "raster", wholeTrains}), spikes: twoAs("1", "2")},
		"FieldTrip":    {files: mat("s", object{"label", cell{"x", "y"}, "timestamp", wholeTrains, "hdr", object{"ADFrequency", 1000.0}}), spikes: twoAs("x", "y")},
		"FieldTrip's classes": {
			files:   mat("s", object{"label", cell{"tt"}, "timestamp", cell{ticks}, "unit", cell{classes}}),
			options: Options{TimeUnit: "ms"}, spikes: twoAs("tt:1", "tt:2"),
		},
		"FieldTrip's trials": {
			files:  mat("s", object{"label", cell{"x"}, "time", cell{[]float64{0.25, 0.75, 0.3, 0.6}}, "trial", cell{[]float64{1, 1, 2, 2}}, "trialtime", matrix{{0, 0}, {1, 1}}}),
			spikes: "x@0.25 x@0.75 x@2.3 x@2.6",
		},
		"wave_clus": {files: files{"times_CSC1.mat": waveClus, "times_CSC2.mat": waveClus}, spikes: "CSC1:1@0.25 CSC2:1@0.25 CSC1:1@1.5 CSC2:1@1.5", note: "2 unsorted units"},
		"Spike2": {
			files: mat("nw", object{"resolution", 1e-5, "times", []float64{0.25, 0.5, 1.5}, "codes", matrix{{1, 0, 2}, {0, 0, 0}, {0, 0, 0}, {0, 0, 0}}, "values", ticks},
				"Keyboard", object{"resolution", 1e-5, "times", 0.75, "codes", matrix{{65}, {0}, {0}, {0}}}),
			spikes: "nw:1@0.25 nw:2@1.5", note: "1 unsorted unit",
		},
		"MClust's objects": {files: mat("spikes", cell{instance{"t", twoTrains[0]}, instance{"t", twoTrains[1]}}), spikes: twoAs("1", "2")},
		"openNEV": {
			files:  mat("NEV", object{"MetaTags", object{"TimeRes", 1000.0}, "Data", object{"Spikes", object{"TimeStamp", ticks, "Electrode", classes, "Unit", classes}}}),
			spikes: twoAs("1:1", "2:2"),
		},
	})
}

func TestTheSearchAsksWhereItIsInDoubt(t *testing.T) {
	two := mat("pre", object{"spikes", twoTrains}, "post", object{"spikes", wholeTrains})
	times, ids := []float64{0.25, 0.5, 0.75, 1.5, 2.5, 2.75}, []float64{1, 2, 2, 1, 2, 1}
	eight := slices.Concat(times, []float64{3.25, 3.5})
	byUnit := slices.Concat(twoTrains[0].([]float64), twoTrains[1].([]float64))
	wide := append(matrix{append(slices.Clone(ids), 1, 1, 2, 2), append(slices.Clone(eight), 4, 5)}, slices.Repeat(matrix{slices.Repeat([]float64{0.5, -0.5}, 5)}, 7)...)
	checkMATLAB(t, map[string]reading{
		"several":          {files: two, refusal: "any of pre.spikes (a vector of times for each of 2 units), post.spikes (a vector of times for each of 2 units): choose one with --variable"},
		"chosen":           {files: two, options: Options{Variable: "pre"}, spikes: twoAs("1", "2"), note: "read as seconds"},
		"both":             {files: mat("V1", cell{twoTrains[0]}, "M1", cell{twoTrains[1]}), options: Options{Variable: "V1,M1"}, spikes: twoAs("V1:1", "M1:1")},
		"copies":           {files: mat("spikeInds", wholeTrains, "spikeTimes", twoTrains), spikes: twoAs("1", "2"), note: "in its place: spikeInds"},
		"kinds of unit":    {files: mat("Spikes", object{"SpikeTimes", times, "SpikeIDs", ids, "PyrIDs", []float64{1, 3, 4}, "IntIDs", []float64{2, 5, 7}}), spikes: twoAs("1", "2")},
		"starts":           {files: mat("spike_times", byUnit, "offsets", []float64{0, 3}), spikes: twoAs("1", "2")},
		"ends beside ids":  {files: mat("spike_times", byUnit, "spike_times_index", []float64{3, 3, 6}, "id", []float64{4, 6, 8}), spikes: twoAs("4", "8")},
		"waveforms follow": {files: mat("spikes", wide), spikes: "1@0.25 2@0.5 2@0.75 1@1.5 2@2.5 1@2.75 1@3.25 1@3.5 2@4 2@5"},
		"infinite padding": {files: mat("spikes", matrix{{0.25, 1.5, 2.75, math.Inf(1)}, {0.5, 0.75, 2.5, math.Inf(1)}}), spikes: twoAs("1", "2")},
		"absent":           {files: two, options: Options{Variable: "x"}, refusal: `--variable is "x"`},
		"whole":            {files: mat("spikes", wholeTrains), refusal: "give --time-unit (s, ms, us or ns), or --sample-rate for sample numbers (read spikes as"},
		"unit in name":     {files: mat("spike_times_ms", wholeTrains), spikes: twoAs("1", "2")},
		"rate beside":      {files: mat("spikes", wholeTrains, "Fs", 1000.0), spikes: twoAs("1", "2"), note: "samples at the file's rate"},
		"no spikes":        {files: mat("d", object{"stim_times", times, "name", "rat"}), refusal: "found no spike times among its arrays (d.stim_times (6 × 1), d.name)"},
		"by shape":         {files: mat("d", twoTrains), spikes: twoAs("1", "2"), warning: "only its shape"},
		"trials":           {files: mat("spikes", cell{twoTrains[:1], twoTrains[1:]}), options: Options{Variable: "spikes:trial"}, spikes: "1@0.25 1@1.5 1@2.75 1@4.5 1@4.75 1@6.5"},
		"areas":            {files: mat("t", times, "unit", slices.Repeat([]float64{1}, 6), "area", cell{"V", "M", "M", "V", "M", "V"}), spikes: twoAs("V:1", "M:1"), warning: `ids repeat between the values of "area"`},
		"channel and unit": {
			files: mat("spikes", matrix{ids, {1, 1, 1, 1, 1, 1}, times}), options: Options{Variable: "spikes+1+2"}, spikes: twoAs("1:1", "2:1"),
		},
		"too few ids": {files: mat("spike_times", eight, "clusters", ids), spikes: "1@0.25 1@0.5 1@0.75 1@1.5 1@2.5 1@2.75 1@3.25 1@3.5", warning: "clusters (6 × 1) may give the units"},
		"exported by NeuroExplorer": {
			files: mat("sig001a", twoTrains[0], "sig002a", twoTrains[1], "sig001a_wf_ts", twoTrains[0], "AllFile", []float64{0, 3}, "EVT01", times, "AD01_ts", 0.5), spikes: twoAs("sig001a", "sig002a"),
		},
	})
}

func TestWhatMATLABSaysOfUnits(t *testing.T) {
	metrics := object{
		"UID", []float64{1, 2}, "cluID", []float64{7, 9}, "spikes", object{"times", twoTrains}, "shankID", []float64{1, 3},
		"brainRegion", cell{"CA1", "DG"}, "trilat_x", []float64{10, 20}, "trilat_y", []float64{-30, math.NaN()},
	}
	r, err := Open(mat("cell_metrics", metrics).writeTo(t, t.TempDir()), Options{})
	require.NoError(t, err)
	require.Equal(t, UnitInfo{X: 10, Y: -30, Placed: true, Area: "CA1", Shank: "1", Cluster: "7", UID: 1}, r.Info(0))
	require.Equal(t, UnitInfo{Area: "DG", Shank: "3", Cluster: "9", UID: 2}, r.Info(1))
}

// bomb is a variable of 64 MiB of zeros.
func bomb(name string) string {
	const size = 64 << 20
	start := arrayOf(6, size/8, 1, name, fields{0: [2]uint32{9, size}}.in(8))
	return deflated(fields{0: [2]int32{14, int32(len(start) - 8 + size)}}.in(8)+start[8:], size)
}

func TestDamagedAndHostileFilesAreRefusedInLittleMemory(t *testing.T) {
	var nested any = twoTrains
	for range 200 {
		nested = cell{nested}
	}
	compressed := matHeader + deflated(variable("spikes", twoTrains), 0)
	flipped := []byte(compressed)
	flipped[len(flipped)-1]++
	zeros := npyOf("'<f8'", "8000000,", make([]byte, 64e6))
	for want, content := range map[string]files{
		"cut short":             {"a.mat": compressed[:len(compressed)-9]},
		"checksum":              {"a.mat": string(flipped)},
		"is cut short or":       {"a.mat": matHeader + arrayOf(6, 1<<30, 1<<30, "spikes", tagged(9, ""))},
		"cut short or dam":      {"a.mat": matHeader + arrayOf(1, 1<<30, 1, "spikes", "")},
		"nested more than 64":   mat("spikes", nested),
		"compress so well":      {"a.mat": matHeader + bomb("spike_times")},
		"no spike times comp":   {"a.npz": zipped(t, zip.Deflate, files{"spike_times": zeros})},
		"objects are cut short": {"a.npy": npyOf("'|O'", "1,", []byte("\x80\x04\x8e\xff\xff\xff\xff\xff\xff\xff\x7f"))},
		"too large to load":     {"a.npz": zipped(t, zip.Deflate, files{"a": npyOf("'|O'", "1,", bytes.Repeat([]byte("]"), 2<<20))})},
		"more than 64 deep":     {"a.npy": npyOf("'|O'", "1,", []byte("]q\x00h\x00a."))},
		"inflates over 400":     {"a.csv.gz": gzipped("time_s,unit\n" + strings.Repeat("\n", 32<<20))},
		"of 9000000000000":      {"a.npz": zipped(t, zip.Store, files{"spike_times": npyOf("'<f8'", "9000000000000,", []float64{1})})},
	} {
		root := content.writeTo(t, t.TempDir())
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for name := range content {
			_, err := Open(filepath.Join(root, name), Options{})
			require.ErrorContains(t, err, want)
		}
		runtime.ReadMemStats(&after)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(16<<20), want)
	}
	checkMATLAB(t, map[string]reading{"beside the spikes": {files: files{"a.mat": compressed + bomb("lfp")}, spikes: twoAs("1", "2")}})
}

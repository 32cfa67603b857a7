package sources

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var openEphysFolder = files{
	"structure.oebin": `{"spikes": [{"name": "TT 1", "folder": "Detector-1.a/TT 1/", "sample_rate": 1000.0},
		{"name": "TT 2", "folder": "Detector-1.a\\TT 2\\", "sample_rate": 1000}]}`,
	"spikes/Detector-1.a/TT 1/sample_numbers.npy": int64s(100, 300), "spikes/Detector-1.a/TT 1/clusters.npy": vector[uint16]("<u2", 0, 4),
	"spikes/Detector-1.a/TT 2/sample_numbers.npy": int64s(), "spikes/Detector-1.a/TT 2/clusters.npy": vector[uint16]("<u2"),
}

func TestOpenEphys(t *testing.T) {
	const all = "TT 1:0@0.1 TT 1:4@0.3"
	old := files{
		"structure.oebin":                                     `{"spikes": [{"folder_name": "Viewer-1/group_1/", "sample_rate": 1000}]}`,
		"spikes/Viewer-1/group_1/spike_times.npy":             int64s(300, 100),
		"spikes/Viewer-1/group_1/spike_clusters.npy":          vector[uint16]("<u2", 0, 0),
		"spikes/Viewer-1/group_1/spike_electrode_indices.npy": vector[uint16]("<u2", 1, 2),
	}
	crashed := openEphysFolder.with(files{"spikes/Detector-1.a/TT 1/sample_numbers.npy": npyOf("'<i8'", "0,", []int64{100, 300, 500})})
	checkReadings(t, "openephys", map[string]reading{
		"gui 0.6":     {files: openEphysFolder.under("Record Node 101/experiment1/recording1"), spikes: all},
		"gui 0.5":     {files: old, spikes: "2:0@0.1 1:0@0.3"},
		"not for phy": {files: old, path: "spikes/Viewer-1/group_1", spikes: "2:0@0.1 1:0@0.3"},
		"crashed":     {files: crashed, spikes: all, warning: "1 incomplete spike"},
		"no spikes":   {files: files{"structure.oebin": `{"spikes": []}`}, refusal: "no spike channels"},
		"bad json":    {files: files{"structure.oebin": "{\n,}"}, refusal: "structure.oebin line 2"},
	})
}

var axionList = "\xef\xbb\xbfInvestigator,Ann,Time (s),Electrode,Amplitude (mV)\r\n" +
	"Description,\"two, \"\"wells\"\"\",0.5,B2_11,0.01\r\n,,0.25,A10_34,0.02\r\n   Threshold,6,0.75,B2_12,0.02\r\n   Method,Adaptive,,,\r\n\r\n" +
	"Well Information\r\nWell" + strings.Repeat(",A1", 48) + "\r\nActive" + strings.Repeat(",TRUE", 48)

func TestAxion(t *testing.T) {
	const all = "A10_34@0.25 B2_11@0.5 B2_12@0.75"
	plate := files{"p_spike_list.csv": axionList}
	checkReadings(t, "axion", map[string]reading{
		"footer":        {files: plate, spikes: all},
		"beside bursts": {files: plate.with(files{"bursts.csv": "Investigator,,Time (s),Electrode,Size (spikes)\n,,0.5,B2_11,9\n"}), spikes: all},
		"saved again":   {files: files{"p.txt": "electrode;time [ms]\nB2_11;500\nA10_34;250,0\nB2_12;750\n"}, spikes: all},
		"one well":      {files: plate, options: Options{Wells: []string{"b2"}}, spikes: "B2_11@0.5 B2_12@0.75"},
		"no such well":  {files: plate, options: Options{Wells: []string{"B2", "C1"}}, refusal: `no well with spikes matches "C1"; there are A10, B2`},
		"bad electrode": {files: files{"p.csv": strings.Replace(axionList, "B2_12", "B2", 1)}, refusal: `line 4: "B2" is not an electrode`},
	})
}

func TestWellsAreSplit(t *testing.T) {
	for text, want := range map[string][]string{
		axionList: {"A10: A10_34@0.25", "B2: B2_11@0.5 B2_12@0.75"},
		"time_s,unit,well\n0.5,1,B1\n0.75,1,A1\n": {"A1: A1:1@0.75", "B1: B1:1@0.5"},
		"time_s,unit\n0.5,1\n0.75,2\n":            {": 1@0.5 2@0.75"},
	} {
		r, err := Open(filepath.Join(files{"p.csv": text}.writeTo(t, t.TempDir()), "p.csv"), Options{})
		require.NoError(t, err)
		var parts []string
		for _, part := range r.Split() {
			parts = append(parts, part.Group+": "+spikesOf(part))
		}
		require.Equal(t, want, parts)
	}
}

const nestTop = "# NEST version: 3.8\n# RecordingBackendASCII version: 2\n"

func TestNEST(t *testing.T) {
	run := files{
		"ex-9-0.dat": nestTop + "sender\ttime_ms\n2\t500.000\n", "ex-9-1.dat": nestTop + "sender\ttime_ms\n1\t250.000\n",
		"in-10-0.dat": nestTop + "sender\ttime_ms\n3\t750.000\n", "in-10-1.dat": nestTop + "sender\ttime_ms\n",
		"volts-11-0.dat": nestTop + "sender\ttime_ms\tV_m\n1\t1.000\t-70.0\n",
	}
	steps := files{"s-1-0.dat": nestTop + "sender\ttime_step\ttime_offset\n4\t100\t0.025\n"}
	checkReadings(t, "nest", map[string]reading{
		"folder":              {files: run, spikes: "1@0.25 2@0.5 3@0.75", note: "volts-11-0.dat"},
		"one recorder":        {files: run, path: "ex-9-1.dat", spikes: "1@0.25 2@0.5", note: "name the folder"},
		"nest 2":              {files: files{"a-1-0.gdf": "5\t14.500\t\n4\t14.100\t\n", "a-1-1.gdf": "\n"}, spikes: "4@0.0141 5@0.0145"},
		"header in a comment": {files: files{"s-1-0.dat": nestTop + "# sender\ttime_ms\n4\t100.000\n"}, spikes: "4@0.1"},
		"remarks":             {files: files{"s-1-0.dat": nestTop + "sender\ttime_ms\tnote\n4\t100.000\tburst\n"}, spikes: "4@0.1"},
		"steps":               {files: steps, options: Options{SampleRate: 10000}, spikes: "4@0.009975"},
		"no resolution":       {files: steps, refusal: "--sample-rate as 1000 divided by"},
		"whole numbers":       {files: files{"a.gdf": "5\t145\t\n"}, refusal: "--time-unit ms"},
		"only voltages":       {files: run, path: "volts-11-0.dat", refusal: "voltages"},
		"two simulations":     {files: run.with(files{"other-9-0.dat": run["ex-9-0.dat"]}), refusal: "different simulations"},
	})
}

func TestUnitText(t *testing.T) {
	const all = "a@0.25 tt1.2@0.5 a@1.5"
	folder := files{"a.txt": "# cell a\n1.5\n0.25\n\n", "tt1.2.txt": "0.5", "silent.txt": "\n", "README.txt": "Spike times per unit\nof rat 3\nday 2\n"}
	whole := files{"a.txt": "1500\n250\n", "tt1.2": "500\n"}
	checkReadings(t, "unit-text", map[string]reading{
		"seconds":        {files: folder, spikes: all, note: "README.txt"},
		"one file":       {files: folder, path: "a.txt", spikes: "a@0.25 a@1.5", note: "name its folder"},
		"given unit":     {files: whole, options: Options{TimeUnit: "ms"}, spikes: all},
		"given rate":     {files: whole, options: Options{SampleRate: 1000}, spikes: all},
		"header":         {files: files{"a.csv": "Rat 3\n\"\"\nTime (ms)\n1500\n250\n", "tt1.2.csv": "time_us\n500000\n"}, spikes: all, note: `"Time (ms)"`},
		"decimal commas": {files: files{"a.csv": "1,5\r\n0,25\r\n", "tt1.2.csv": "0,5\r\n"}, spikes: all},
		"on one line":    {files: folder.with(files{"a.txt": "1.5, NaN, 0.25\n"}), spikes: all, warning: "left out 1 spike"},
		"infinity first": {files: folder.with(files{"a.txt": "inf\n1.5\n0.25\n"}), spikes: all, warning: "left out 1 spike"},
		"two columns":    {files: folder.with(files{"b.txt": "time unit\n0.1 7\n0.2 8\n"}), options: Options{Format: "unit-text"}, spikes: all, warning: "b.txt"},
		"units in cells": {files: folder.with(files{"b.txt": strings.Repeat("0.1 s\n", 30)}), spikes: all, warning: "b.txt"},
		"no unit":        {files: whole, refusal: "--time-unit"},
		"bad first line": {files: folder.with(files{"a.txt": "time_ms\nabout 1.5\n2.5\n"}), refusal: `a.txt line 2: the time "about 1.5"`},
		"bad line":       {files: folder.with(files{"a.txt": "1.5\n2.5\nx\n"}), refusal: `a.txt line 3: the time "x"`},
	})
}

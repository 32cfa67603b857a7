package sources

import (
	"archive/zip"
	"math"
	"strings"
	"testing"
)

var phyFolder = files{
	"params.py":          "dat_path = ['a.bin']\r\n# sample_rate = 1\r\nsample_rate = 1000.",
	"spike_times.npy":    int64s(500, -2, 1500),
	"spike_clusters.npy": vector[int32]("<i4", 10, 0, 2),
}

func TestPhy(t *testing.T) {
	const all = "0@-0.002 10@0.5 2@1.5"
	changed := func(name, content string) files { return phyFolder.with(files{name: content}) }
	curated := phyFolder.with(files{
		"cluster_KSLabel.tsv": "cluster_id\tKSLabel\r\n0\tgood\r\n2\tmua\r\n10\tgood\r\n",
		"cluster_info.tsv":    "cluster_id\tKSLabel\tgroup\n0\tgood\t\n2\t\t\n",
		"cluster_group.tsv":   "cluster_id\tgroup\n10\tnoise\n77\tnoise\n",
	})
	checkReadings(t, "phy", map[string]reading{
		"kilosort 4":       {files: phyFolder, spikes: all},
		"one of its files": {files: phyFolder, path: "params.py", spikes: all},
		"a folder above":   {files: phyFolder.under("day1/kilosort4"), spikes: all, note: "kilosort4 as phy"},
		"a backup inside":  {files: phyFolder.with(phyFolder.under("backup")), spikes: all},
		"matlab":           {files: changed("spike_times.npy", npyOf("'<u8'", "3L, 1L", []uint64{500, math.MaxUint64 - 1, 1500})), spikes: all},
		"big-endian float": {files: changed("spike_times.npy", npyOf("'>f4'", "1, 3", []float32{500, -2, 1500})), spikes: all},
		"numpy 2 rate":     {files: changed("params.py", "sample_rate = np.float64(1e+03)\n"), spikes: all},
		"given rate":       {files: changed("params.py", ""), options: Options{SampleRate: 1000}, spikes: all},
		"templates":        {files: phyFolder.with(files{"spike_clusters.npy": "", "spike_templates.npy": int64s(10, 0, 2)}), spikes: all, note: "templates"},
		"noise":            {files: curated, spikes: "0@-0.002 2@1.5", note: "left out 1 noise cluster with 1 spike (10); --all-units"},
		"all units":        {files: curated, options: Options{AllUnits: true, Qualities: []string{"good"}}, spikes: all},
		"good":             {files: curated, options: Options{Qualities: []string{"Good"}}, spikes: "0@-0.002"},
		"asked for noise":  {files: curated, options: Options{Qualities: []string{"noise", "mua"}}, spikes: "10@0.5 2@1.5"},
		"bad labels":       {files: changed("cluster_group.tsv", "a\tb\n1\tgood\n"), spikes: all, warning: "no cluster_id column"},
		"blank id":         {files: changed("cluster_info.tsv", "cluster_id\tgroup\n0\tgood\n\tnoise\n"), spikes: all, warning: "cluster_info.tsv line 3: the row has no cluster id"},
		"bombcell":         {files: curated.with(files{"cluster_bc_unitType.tsv": "cluster_id\tbc_unitType\n0\tNOISE\n2\tGOOD\n10\tGOOD\n"}), spikes: "2@1.5", note: "BombCell"},
		"no rate":          {files: changed("params.py", ""), refusal: "no params.py: give the sample rate in Hz with --sample-rate"},
		"two sortings":     {files: phyFolder.under("a").with(phyFolder.under("b")), refusal: "holds 2 recordings"},
		"lengths differ":   {files: changed("spike_clusters.npy", int64s(1)), refusal: "has 3 times, but spike_clusters.npy has 1"},
		"cut short":        {files: changed("spike_times.npy", npyOf("'<i8'", "3000000000000,", []int64{1})), refusal: "cut short: 1 of 3000000000000"},
		"matrix":           {files: changed("spike_times.npy", npyOf("'<i8'", "2, 2", []int64{1, 2, 3, 4})), refusal: "its shape is (2, 2)"},
		"pickled":          {files: changed("spike_clusters.npy", npyOf("'|O'", "3,", []byte{0})), refusal: "pickled"},
		"not an array":     {files: changed("spike_times.npy", "version https://git-lfs"), refusal: "not a NumPy array"},
	})
}

func TestALF(t *testing.T) {
	const all = "7@0.25 3@1.5"
	times, clusters := vector("<f8", 1.5, 0.25), vector[uint16]("<u2", 3, 7)
	plain := files{"spikes.times.npy": times, "spikes.clusters.npy": clusters}
	checkReadings(t, "alf", map[string]reading{
		"session":     {files: plain.under("alf/probe00/pykilosort"), spikes: all},
		"downloaded":  {files: files{"_ibl_spikes.times.1f-a.npy": times, "_ibl_spikes.clusters.2e-b.npy": clusters}, spikes: all},
		"other clock": {files: plain.with(files{"spikes.times_ephysClock.npy": vector("<f8", 9.5, 9.25)}), spikes: all},
		"revision":    {files: plain.with(plain.under("#2024-05-06#")), spikes: all, note: "#2024-05-06#"},
		"nan":         {files: plain.with(files{"spikes.times.npy": vector("<f8", math.NaN(), 0.25)}), spikes: "7@0.25", warning: "left out 1 spike"},
		"no clusters": {files: files{"spikes.times.npy": times}, refusal: "no spikes.clusters.npy"},
	})
}

var npzMembers = files{
	"unit_ids": texts("a", "é2"), "num_segment": int64s(2), "sampling_frequency": vector("<f8", 1000.0),
	"spike_indexes_seg0": int64s(500, 1500), "spike_labels_seg0": texts("é2", "a"),
	"spike_indexes_seg1": int64s(250), "spike_labels_seg1": texts("a"),
}

func spikeVector(rows ...[3]int64) string {
	return npyOf("[('unit_index', '<i8'), ('sample_index', '<i8'), ('segment_index', '<i8')]", string(rune('0'+len(rows)))+",", rows)
}

var sortingFolder = files{
	"numpysorting_info.json": `{"sampling_frequency": 1000.0, "unit_ids": [7, "b"], "num_segments": 2}`,
	"spikes.npy":             spikeVector([3]int64{1, 500, 0}, [3]int64{0, 250, 1}),
}

func TestSpikeInterface(t *testing.T) {
	const all = "é2@0.5 a@1.5 a@3.25"
	npz := func(changes files) files { return files{"s.npz": zipped(t, zip.Store, npzMembers.with(changes))} }
	checkReadings(t, "spikeinterface", map[string]reading{
		"npz":            {files: npz(nil), spikes: all, note: "laid 2 segments end to end"},
		"older folder":   {files: files{"sorting_cached.npz": zipped(t, zip.Deflate, npzMembers)}, spikes: all},
		"one segment":    {files: npz(nil), options: Options{Segment: 2}, spikes: "a@0.25"},
		"float labels":   {files: npz(files{"spike_labels_seg1": vector("<f8", 4.0)}), options: Options{Segment: 2}, spikes: "4@0.25"},
		"analyzer":       {files: sortingFolder.under("sorting"), spikes: "b@0.5 7@2.25"},
		"quality":        {files: sortingFolder.with(files{"properties/quality.npy": texts("noise", "good")}), spikes: "b@0.5", note: "1 noise cluster"},
		"no segment 3":   {files: npz(nil), options: Options{Segment: 3}, refusal: "--segment is 3, but it has 2 segments"},
		"wrong count":    {files: npz(files{"num_segment": int64s(1 << 60)}), options: Options{Segment: 1}, refusal: "no spike_indexes_seg2"},
		"index too high": {files: sortingFolder.with(files{"spikes.npy": spikeVector([3]int64{2, 1, 0})}), refusal: "unit_index is 2"},
		"flipped bit":    {files: files{"s.npz": strings.Replace(npz(nil)["s.npz"], "\xdc\x05", "\xdd\x05", 1)}, refusal: "checksum"},
	})
}

var neuroscopeFolder = files{
	"rat.xml": `<?xml version="1.0" encoding="ISO-8859-1"?><parameters><files><file><samplingRate>5</samplingRate></file></files>
		<acquisitionSystem><samplingRate> 1000 </samplingRate></acquisitionSystem></parameters>`,
	"rat.res.1": "100\r\n200\r\n300\r\n", "rat.clu.1": "3\n0\n1\n2\n",
	"rat.res.10": "150", "rat.clu.10": "1\n2", "rat.clu.10~": "1\n9\n9",
}

func TestNeuroscope(t *testing.T) {
	const sorted = "10:2@0.15 1:2@0.3"
	f := neuroscopeFolder
	two := f.with(files{"mouse.1.res": "700\n", "mouse.1.clu": "1\n5\n"})
	checkReadings(t, "neuroscope", map[string]reading{
		"default":        {files: f, spikes: sorted, note: "(1:0, 1:1)"},
		"all units":      {files: f, path: "rat.xml", options: Options{AllUnits: true}, spikes: "1:0@0.1 10:2@0.15 1:1@0.2 1:2@0.3"},
		"multi-unit":     {files: f, options: Options{Qualities: []string{"mua"}}, spikes: "1:1@0.2"},
		"other xml name": {files: f.with(files{"rat.xml": "", "all.xml": f["rat.xml"]}), spikes: sorted},
		"second session": {files: two, path: "mouse.1.clu", spikes: "1:5@0.7"},
		"unsorted":       {files: f.with(files{"rat.res.2": "400\n"}), spikes: sorted + " 2:unsorted@0.4", warning: "no .clu file"},
		"two sessions":   {files: two, refusal: "holds 2 recordings"},
		"no count line":  {files: f.with(files{"rat.clu.1": "0\n1\n2\n"}), refusal: "has 2 labels after its count line, but rat.res.1 has 3 times"},
		"bad time":       {files: f.with(files{"rat.res.1": "100\nx\n300\n"}), refusal: `rat.res.1 line 2: the time "x"`},
		"no rate":        {files: f.with(files{"rat.xml": ""}), refusal: "--sample-rate"},
	})
}

package main

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/pythontest"
	"github.com/spikelink/spikelink/sinks/table"
)

func putFile(t *testing.T, path, content string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o750))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
}

func fileText(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

// rowsOf reads a CSV or TSV file, with each row's cells by column.
func rowsOf(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	in := csv.NewReader(strings.NewReader(fileText(t, path)))
	if filepath.Ext(path) == ".tsv" {
		in.Comma = '\t'
	}
	records, err := in.ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		rows = append(rows, map[string]string{})
		for i, name := range records[0] {
			rows[len(rows)-1][name] = record[i]
		}
	}
	return rows
}

func columnOf(rows []map[string]string, name string) (cells []string) {
	for _, row := range rows {
		cells = append(cells, row[name])
	}
	return cells
}

func mustRun(t *testing.T, line string) (stdout, stderr string) {
	t.Helper()
	stdout, stderr, err := execute(t, strings.Fields(line)...)
	require.NoError(t, err, line)
	return stdout, stderr
}

// sorterFolder writes five minutes of four clusters, whose templates peak at
// y = 0, 80, 160 and 240 µm. Cluster 2 excites 3, and 1 is not good. It returns
// each cluster's samples, at 30 kHz.
func sorterFolder(t *testing.T, dir string) (trains [4][]int64) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 7))
	var spikes [][2]int64
	for i := range 4 * 2400 {
		cluster, at := int64(i%4), random.Int64N(300*30_000)
		spikes = append(spikes, [2]int64{at, cluster})
		if cluster == 2 && random.Float64() < 0.15 {
			spikes = append(spikes, [2]int64{at + 45 + int64(20*random.ExpFloat64()), 3})
		}
	}
	slices.SortStableFunc(spikes, func(a, b [2]int64) int { return int(a[0] - b[0]) })
	var times, clusters []int64
	for _, spike := range slices.Compact(spikes) {
		times, clusters, trains[spike[1]] = append(times, spike[0]), append(clusters, spike[1]), append(trains[spike[1]], spike[0])
	}
	var templates [4][3][4]float64
	for cluster := range templates {
		templates[cluster][1][cluster] = -1
	}
	save := func(name, descr, shape string, values any) {
		header := fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n", fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, shape))
		content, err := binary.Append([]byte(header), binary.LittleEndian, values)
		require.NoError(t, err)
		putFile(t, filepath.Join(dir, name+".npy"), string(content))
	}
	for name, values := range map[string][]int64{"spike_times": times, "spike_clusters": clusters, "spike_templates": clusters, "amplitudes": times} {
		save(name, "<i8", fmt.Sprint(len(values), ","), values)
	}
	save("templates", "<f8", "4, 3, 4", templates)
	save("channel_positions", "<f8", "4, 2", []float64{0, 0, 0, 80, 0, 160, 0, 240})
	putFile(t, filepath.Join(dir, "params.py"), "sample_rate = 30000.\n")
	putFile(t, filepath.Join(dir, "cluster_group.tsv"), "cluster_id\tgroup\n0\tgood\n1\tmua\n2\tgood\n3\tgood\n")
	putFile(t, filepath.Join(dir, "cluster_Amplitude.tsv"), "cluster_id\tAmplitude\n0\t31.5\n")
	return trains
}

func snapshotOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		files[entry.Name()] = fmt.Sprintf("%x", sha256.Sum256([]byte(fileText(t, filepath.Join(dir, entry.Name())))))
	}
	return files
}

func TestASortersFolderGivesPositionsCorrelogramsAndProvenance(t *testing.T) {
	t.Chdir(t.TempDir())
	trains := sorterFolder(t, "phy")
	before := snapshotOf(t, "phy")
	mustRun(t, "analyze phy -o edges.json --unit-table units.csv --correlograms lags.csv --correlogram-bin 0.5ms")
	require.Equal(t, before, snapshotOf(t, "phy"), "nothing is written into the folder unasked")

	var result struct {
		Edges      []map[string]any
		Provenance table.Provenance
	}
	require.NoError(t, json.Unmarshal([]byte(fileText(t, "edges.json")), &result))
	require.Len(t, result.Edges, 1)
	require.Subset(t, result.Edges[0], map[string]any{"source": "2", "target": "3", "distance_um": 80.0})
	require.Equal(t, version(), result.Provenance.Version)
	require.Subset(t, result.Provenance.Settings, map[string]string{"method": "synaptic", "alpha": "0.01", "format": "phy"})
	require.Contains(t, result.Provenance.Inputs, table.Input{Name: "spike_times.npy", SHA256: before["spike_times.npy"]})

	units := rowsOf(t, "units.csv")
	require.Equal(t, []string{"0", "80", "160", "240"}, columnOf(units, "y_um"))
	require.Equal(t, []string{"0", "0", "1", "0"}, columnOf(units, "excitatory_out"))
	require.Equal(t, []string{"0", "0", "0", "1"}, columnOf(units, "excitatory_in"))
	violations := 0
	for i, at := range trains[1][1:] {
		if at-trains[1][i] < 45 {
			violations++
		}
	}
	require.Subset(t, units[1], map[string]string{"spikes": "2400", "refractory_violations": strconv.Itoa(violations), "label": "mua"})

	// A bin is 15 samples wide, so no lag is on a border.
	counts := map[int]int{}
	for _, from := range trains[2] {
		for _, to := range trains[3] {
			if lag := to - from; -1508 < lag && lag < 1508 {
				counts[int(math.Round(float64(lag)/15))]++
			}
		}
	}
	lags := rowsOf(t, "lags.csv")
	require.Len(t, lags, 201)
	var sum float64
	for i, row := range lags {
		require.Subset(t, row, map[string]string{"source": "2", "target": "3", "lag_ms": fmt.Sprint(float64(i-100) / 2), "count": strconv.Itoa(counts[i-100])})
		expected, err := strconv.ParseFloat(row["expected"], 64)
		require.NoError(t, err)
		require.InEpsilon(t, 0.0005*2400*float64(len(trains[3]))/300, expected, 0.5, "at %s ms", row["lag_ms"])
		sum += expected
	}
	// The baseline leaves out the peak, which would add a sixth.
	require.InEpsilon(t, 0.1005*2400*float64(len(trains[3]))/300, sum, 0.07)
}

func TestPhyAndCellExplorerGetTheConnections(t *testing.T) {
	t.Chdir(t.TempDir())
	sorterFolder(t, "phy")
	for range 2 {
		// Phy writes this when it saves.
		putFile(t, "phy/cluster_sl_exc_out.tsv", "cluster_id\tsl_exc_out\r\n1\t7\r\n")
		mustRun(t, "analyze phy --units 1-3 --phy --cellexplorer phy/day1.mono_res.cellinfo.mat")
	}
	require.NoFileExists(t, "phy/cluster_sl_exc_out.tsv")
	columns := rowsOf(t, "phy/cluster_spikelink.tsv")
	require.Equal(t, []string{"1", "2", "3"}, columnOf(columns, "cluster_id"))
	require.Equal(t, []string{"0", "1", "0"}, columnOf(columns, "sl_exc_out"))
	for name := range columns[0] {
		require.Regexp(t, `^(cluster_id|sl_\w+)$`, name, "a column of Phy's own would be replaced")
	}

	// CellExplorer loads clusters 0, 2 and 3, whichever were analysed.
	pythontest.Run(t, "scipy", "-c", `
import numpy as np, scipy.io
file = scipy.io.loadmat("phy/day1.mono_res.cellinfo.mat", struct_as_record=False)
mono, kept = file["mono_res"][0, 0], file["putativeConnections"][0, 0]
assert mono.sig_con.tolist() == mono.sig_con_excitatory.tolist() == kept.excitatory.tolist() == [[2, 3]], mono.sig_con
assert mono.sig_con_inhibitory.shape == kept.inhibitory.shape == (0, 2)
assert 0.1 < kept.excitatoryTransProb[0, 0] < 0.2
assert mono.cluID[0, 1:].tolist() == [2, 3] and mono.labels[0, 2][0] == "3" and mono.binSize == 0.0004
times, clusters = np.load("phy/spike_times.npy"), np.load("phy/spike_clusters.npy")
lags = (times[clusters == 3][None, :] - times[clusters == 2][:, None]).ravel()
count = np.histogram(lags, (np.arange(302) - 150.5) * 12)[0]
assert mono.ccgR.shape == (301, 3, 3)
# Lags that are on a border may fall on either side of it.
assert np.abs(np.cumsum(mono.ccgR[:, 1, 2] - count)).max() < 30 and abs(mono.ccgR[:, 1, 2].argmax() - 154.5) < 1
`)
}

func TestNoOutputReplacesAnInput(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	sorterFolder(t, "phy")
	putFile(t, "sim/spikes.csv", "time_s,unit\n0.5,1\n0.6,2\n")
	putFile(t, "sim/places.csv", "unit,x_um,y_um\n1,0,5\n")
	putFile(t, "sim/settings.json", "{}")
	putFile(t, "sim/epochs.csv", "start_s,end_s,label\n0,0.55,rest\n0.55,1,drug\n")
	putFile(t, "sim/events.csv", "time_s\n0.55\n")
	putFile(t, "sim/day.mono_res.cellinfo.mat", "MATLAB 7.3 MAT-file")
	refused := []string{
		"phy --cellexplorer sim/day.mono_res.cellinfo.mat",
		"sim -o sim/spikes.csv", "sim/spikes.csv -o sim/../sim/spikes.csv", "sim/spikes.csv --correlograms " + filepath.Join(dir, "sim", "spikes.csv"),
		"phy -o phy/spike_times.npy", "phy -o phy/amplitudes.npy", "phy/params.py --unit-table phy/cluster_group.tsv",
		"phy/spike_times.npy --summary phy/cluster_Amplitude.tsv", "phy sim/spikes.csv --summary sim/places.csv",
		"sim/spikes.csv --unit-info sim/places.csv --unit-table sim/places.csv", "sim/spikes.csv --events sim/events.csv -o sim/events.csv",
		"phy --config sim/settings.json -o sim/settings.json", "sim/spikes.csv --epochs sim/epochs.csv --summary sim/epochs.csv",
		"sim/spikes.csv -o twice.csv --unit-table ./twice.csv",
	}
	// Windows lets few users make links.
	if os.Symlink("phy", "shortcut") == nil {
		require.NoError(t, os.Link("sim/spikes.csv", "hard.csv"))
		for link, target := range map[string]string{"link.html": "sim/spikes.csv", "link.mat": "phy/amplitudes.npy", "m.labels.txt": "phy/params.py"} {
			require.NoError(t, os.Symlink(target, link))
		}
		putFile(t, "sim/stored.npy", "kept for the sorter")
		require.NoError(t, os.Symlink(filepath.Join(dir, "sim", "stored.npy"), "phy/pc_features.npy"))
		refused = append(refused, "phy -o sim/stored.npy", "sim -o hard.csv", "sim --report link.html", "phy --cellexplorer link.mat", "phy -o m.npy", "phy -o shortcut/amplitudes.npy")
	}
	before := []any{snapshotOf(t, "phy"), snapshotOf(t, "sim")}
	for _, line := range refused {
		_, _, err := execute(t, strings.Fields("analyze "+line)...)
		require.Regexp(t, "another name|its own file", err, line)
	}
	for _, line := range []string{"sim/spikes.csv -o sim/spikes.csv", "phy -o sim/epochs.csv", "phy -o phy/cluster_Amplitude.tsv"} {
		_, _, err := execute(t, strings.Fields("compare --epochs sim/epochs.csv "+line)...)
		require.ErrorContains(t, err, "another name", line)
	}
	require.Equal(t, before, []any{snapshotOf(t, "phy"), snapshotOf(t, "sim")})

	// Earlier results in the folder are not the recording's.
	for range 2 {
		mustRun(t, "analyze phy --to 5 --report phy/r.html --unit-table phy/u.tsv --correlograms phy/c.csv --summary phy/s.csv")
		for _, extension := range table.Extensions() {
			mustRun(t, "analyze phy --to 5 -o phy/edges"+extension)
		}
	}
}

func TestManyRecordingsGoOnPastOneThatFails(t *testing.T) {
	t.Chdir(t.TempDir())
	sorterFolder(t, "day1/phy")
	putFile(t, "day2/phy/notes.md", "not sorted yet")
	putFile(t, "day3/plate.csv", "Time (s),Electrode\n1,A1_11\n2,A1_12\n3,B2_11\n")
	stdout, stderr, err := execute(t, strings.Fields("analyze day1/phy day2/phy day3/plate.csv -o out --unit-table out/units.csv")...)
	require.ErrorContains(t, err, "1 of 3 recordings failed: day2/phy")
	require.Contains(t, stderr, "(3 of 3)")
	require.Equal(t, []string{"day1_phy.edges.csv", "day1_phy.units.csv", "day3_plate.edges.csv", "day3_plate.units.csv", "summary.csv"},
		slices.Sorted(maps.Keys(snapshotOf(t, "out"))))
	require.Equal(t, stdout, fileText(t, "out/summary.csv"))
	summary := rowsOf(t, "out/summary.csv")
	require.Equal(t, []string{"", "", "A1", "B2"}, columnOf(summary, "well"))
	require.Equal(t, []string{"4", "", "2", "1"}, columnOf(summary, "units"))
	require.Equal(t, []string{"1", "", "0", "0"}, columnOf(summary, "connections"))
	require.Contains(t, summary[1]["error"], "no recording found")

	mustRun(t, "analyze day3/plate.csv -o alone/")
	require.Equal(t, []string{"plate.edges.csv", "summary.csv"}, slices.Sorted(maps.Keys(snapshotOf(t, "alone"))))
	_, _, err = execute(t, "analyze", "day3/plate.csv", "-o", "alone")
	require.ErrorContains(t, err, "give -o alone/")
}

func TestWhatAnAnalysisPassesOverIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "spikes.csv", "time_s,unit\n1,a\n1,a\n2,b\n11,a\n12,b\n")
	putFile(t, "events.csv", "time_s\n3\n4\n")
	putFile(t, "epochs.csv", "start_s,end_s,label\n0,10,x\n10,20,y\n")
	for line, warning := range map[string]string{
		"analyze spikes.csv --unit-table units.csv":           "leave out 1 spike with the same unit and time",
		"analyze spikes.csv --events events.csv --method ace": "does not allow for events",
		"compare spikes.csv --epochs epochs.csv":              "no synapse was found",
	} {
		_, stderr := mustRun(t, line)
		require.Contains(t, stderr, warning)
	}
}

func TestEachEpochLabelGetsAResult(t *testing.T) {
	t.Chdir(t.TempDir())
	sorterFolder(t, "phy")
	putFile(t, "epochs.csv", "start_s,end_s,label\n0,100,rest\n100,200,=drug\n200,300,rest\n")
	putFile(t, "events.csv", "time_s\n10\n20\n")
	mustRun(t, "analyze phy --epochs epochs.csv --events events.csv --exclude 0s:5s -o edges.csv --unit-table units.csv --summary summary.csv --correlograms lags.csv")
	require.Equal(t, []string{"rest", "'=drug"}, columnOf(rowsOf(t, "edges.csv"), "epoch"))
	require.Equal(t, []string{"2", "2"}, columnOf(rowsOf(t, "edges.csv"), "source"))
	require.Len(t, rowsOf(t, "units.csv"), 8)
	require.Len(t, rowsOf(t, "lags.csv"), 202)
	for i, seconds := range []float64{190, 100} {
		spikes, err := strconv.Atoi(rowsOf(t, "summary.csv")[i]["spikes"])
		require.NoError(t, err)
		require.InEpsilon(t, 33.2*seconds, spikes, 0.03)
		duration, err := strconv.ParseFloat(rowsOf(t, "summary.csv")[i]["duration_s"], 64)
		require.NoError(t, err)
		require.InDelta(t, seconds, duration, 0.5, "excluded time must not lower the rates")
	}
	for line, cause := range map[string]string{
		"--exclude 1ms:2ms": "give --events", "--exclude 2ms": "such as -2ms:10ms", "--epochs epochs.csv --phy": "hold one result",
		"--correlogram-bin 0s": "at least 1us", "--unit-table units.xlsx": "must end in .csv or .tsv",
	} {
		_, _, err := execute(t, strings.Fields("analyze phy "+line)...)
		require.ErrorContains(t, err, cause)
	}
}

func TestAWellThatADrugSilencesStaysInTheSummary(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "plate.csv", "Time (s),Electrode\n0,A1_11\n1,A2_11\n2,A3_11\n11,A2_11\n20,A1_11\n")
	putFile(t, "epochs.csv", "start_s,end_s,label\n0,10,rest\n10,30,ttx\n")
	_, stderr := mustRun(t, "analyze plate.csv --epochs epochs.csv --summary summary.csv --report report.html")
	require.Contains(t, stderr, "no result: well A3 in epoch ttx")
	summary := rowsOf(t, "summary.csv")
	require.Equal(t, []string{"A1", "A1", "A2", "A2", "A3", "A3"}, columnOf(summary, "well"))
	require.Equal(t, []string{"0.1", "0.1", "0.1", "0.1", "0.1", "0"}, columnOf(summary, "rate_hz"))
}

func TestSuspectsAndWarningsReachTheUser(t *testing.T) {
	t.Chdir(t.TempDir())
	text, random := []byte("time_s,unit\n"), rand.New(rand.NewPCG(2, 5))
	for range 1000 {
		at := 200 * random.Float64()
		text = fmt.Appendf(text, "%.6f,a\n%.6f,twin\n%.6f,twin\n", at, at+0.0002, 200*random.Float64())
	}
	putFile(t, "spikes.csv", string(text))
	putFile(t, "light.csv", "time_s\n50000\n60000\n")
	_, stderr := mustRun(t, "analyze spikes.csv --events light.csv --all-pairs -o pairs.csv --unit-table units.csv --report report.html")
	require.Regexp(t, `probably one cell.*(a and twin|twin and a) \(duplicate, (9\d|100)% of spikes\)`, stderr)
	require.Equal(t, []string{"duplicate", "duplicate"}, columnOf(rowsOf(t, "pairs.csv"), "reason"))
	require.Equal(t, []string{"twin", "a"}, columnOf(rowsOf(t, "units.csv"), "suspected_duplicates"))
	report := fileText(t, "report.html")
	require.Contains(t, report, "events lie outside the recording")
	require.NotContains(t, report, "Activity locked to", "no event lies within the recording")

	sorterFolder(t, "private/phy")
	putFile(t, "private/phy/channel_positions.npy", "damaged")
	_, stderr = mustRun(t, "analyze private/phy --to 5 --report report.html")
	require.Contains(t, stderr, "channel_positions.npy")
	require.Contains(t, fileText(t, "report.html"), "channel_positions.npy: not a NumPy")
	require.NotContains(t, fileText(t, "report.html"), "private")

	text = []byte("time_s,unit\n")
	for i := range 3000 {
		text = fmt.Appendf(text, "%.2f,%d\n", 200*random.Float64(), i%3)
	}
	putFile(t, "coarse.csv", string(text))
	_, stderr = mustRun(t, "analyze coarse.csv")
	require.Contains(t, stderr, "grid")
}

func TestLabelsStayTextInEveryTable(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "=day.csv", strings.NewReplacer(",a\n", ",=1+1\n", ",b\n", ",@b\n").Replace(fileText(t, drivenPair(t))))
	putFile(t, "places.csv", "unit,area\nc,+CA1\n")
	mustRun(t, "analyze =day.csv --unit-info places.csv --unit-table units.csv --correlograms lags.csv --summary summary.csv")
	for name, want := range map[string]string{"units.csv": "'+CA1", "lags.csv": "'=1+1,'@b,", "summary.csv": "'=day.csv"} {
		require.Contains(t, fileText(t, name), want)
		require.NotRegexp(t, `(?m)(^|,)[=@+]`, fileText(t, name))
	}
}

func TestTheGuidesCommandsRun(t *testing.T) {
	guide := fileText(t, "../../docs/guide.md")
	t.Chdir(t.TempDir())
	for _, dir := range []string{"kilosort4", "day1/kilosort4", "day2/kilosort4"} {
		sorterFolder(t, dir)
	}
	commands := regexp.MustCompile(`(?m)^spikelink (.*)$`).FindAllStringSubmatch(guide, -1)
	require.GreaterOrEqual(t, len(commands), 5)
	for _, command := range commands {
		mustRun(t, strings.TrimSpace(command[1]))
	}
	require.Len(t, rowsOf(t, "edges.csv"), 1)
	require.Contains(t, fileText(t, "report.html"), "This gave 1 excitatory and 0 inhibitory putative connections.")
	require.Len(t, rowsOf(t, "results/summary.csv"), 2)
}

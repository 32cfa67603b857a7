package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sinks/table"
)

// pairRows indexes CSV rows by "source>target", and their cells by column.
func pairRows(t *testing.T, text string) map[string]map[string]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	rows := map[string]map[string]string{}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows[row["source"]+">"+row["target"]] = row
	}
	return rows
}

func TestAnalyzeMatchesTheReference(t *testing.T) {
	reference, err := os.ReadFile(shareddata.Path(t, "reference", "pairs.csv"))
	require.NoError(t, err)
	want := pairRows(t, string(reference))
	for _, method := range []string{"ace", "synaptic"} {
		stdout, _, err := execute(t, "analyze", shareddata.Path(t, "reference", "spikes.csv"), "--method", method, "--all-pairs")
		require.NoError(t, err)
		got := pairRows(t, stdout)
		require.Len(t, got, len(want))
		for pair, row := range want {
			require.Equal(t, row["n"], got[pair]["n"], pair)
			for _, column := range []string{"chi2", "p"} {
				expected, err := strconv.ParseFloat(row[column], 64)
				require.NoError(t, err)
				actual, err := strconv.ParseFloat(got[pair][column], 64)
				require.NoError(t, err)
				tolerance := 1e-6
				if column == "p" {
					// The reference gives six digits, and a small p must match them all.
					tolerance = min(tolerance, 1e-5*expected+1e-300)
				} else {
					tolerance *= expected
				}
				require.InDelta(t, expected, actual, tolerance, "%s of %s", column, pair)
			}
		}
	}
}

// drivenPair writes 20 minutes in which a drives b, and c fires on its own.
func drivenPair(t *testing.T) string {
	t.Helper()
	text, random := []byte("time_s,unit\n"), rand.New(rand.NewPCG(1, 2))
	for range 2400 {
		at := random.Float64() * 1199
		text = fmt.Appendf(text, "%.7f,a\n%.7f,b\n%.7f,c\n", at, at+0.003, random.Float64()*1199)
	}
	path := filepath.Join(t.TempDir(), "spikes.csv")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	return path
}

func TestAnalyzePrintsConnectionsAsCSV(t *testing.T) {
	stdout, _, err := execute(t, "analyze", drivenPair(t))
	require.NoError(t, err)
	require.True(t, strings.HasPrefix(stdout, "source,target,score,chi2,p,n,sign,delay_ms,strength,connected,strength_low,strength_high,p_score,distance_um\na,b,"), stdout)
	require.NotContains(t, stdout, "c,b,")
	require.NotContains(t, stdout, "false")
	require.Equal(t, "true", pairRows(t, stdout)["a>b"]["connected"])
}

func TestAnalyzeTakesTheWholeRecordingUnlessGivenAWindow(t *testing.T) {
	path, output := drivenPair(t), filepath.Join(t.TempDir(), "edges.json")
	for window, share := range map[string]float64{"": 1, "--window=5m": 0.25} {
		stdout, _, err := execute(t, append([]string{"analyze", path, "-o", output}, strings.Fields(window)...)...)
		require.NoError(t, err)
		require.Empty(t, stdout)
		text, err := os.ReadFile(output)
		require.NoError(t, err)
		var update message.Update
		require.NoError(t, json.Unmarshal(text, &update))
		require.InDelta(t, 1200*share, update.EndS-update.StartS, 0)
		require.InEpsilon(t, 7200*share, update.Spikes, 0.1)
		require.InDelta(t, 1200, update.EndS, 0)
		require.Equal(t, "b", update.Edges[0].Target)
	}
}

func TestAnalyzeWritesEachFormat(t *testing.T) {
	path := drivenPair(t)
	for _, extension := range table.Extensions() {
		output := filepath.Join(t.TempDir(), "edges"+extension)
		_, _, err := execute(t, "analyze", path, "-o", output)
		require.NoError(t, err)
		require.FileExists(t, output)
	}
}

func TestAnalyzeRefusesABadOutputAndKeepsTheRecording(t *testing.T) {
	path := drivenPair(t)
	before, err := os.ReadFile(path)
	require.NoError(t, err)
	for output, cause := range map[string]string{
		path:           "is the recording itself",
		path + ".xlsx": "must be one of .arrow, .csv",
		filepath.Join(t.TempDir(), "absent", "edges.csv"): "write ",
	} {
		_, _, err := execute(t, "analyze", path, "-o", output)
		require.ErrorContains(t, err, cause)
	}
	after, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, before, after)
}

func TestAnalyzeNeverPairsSeparateWells(t *testing.T) {
	path := drivenPair(t)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	// The driver and the driven unit are in different wells, and each well gets a bystander.
	plate := strings.NewReplacer("time_s,unit", "Time (s),Electrode", ",a\n", ",A1_11\n", ",b\n", ",B2_11\n", ",c\n", ",A1_12\n").Replace(string(text))
	require.NoError(t, os.WriteFile(path, []byte(plate+"1,B2_12\n2,B2_12\n3,B2_12\n7,C3_11\n"), 0o600))

	stdout, _, err := execute(t, "analyze", path, "--all-pairs")
	require.NoError(t, err)
	require.ElementsMatch(t, []string{"A1_11>A1_12", "A1_12>A1_11", "B2_11>B2_12", "B2_12>B2_11"}, slices.Collect(maps.Keys(pairRows(t, stdout))))
	require.NotContains(t, stdout, "true")
}

func TestAnalyzeReadsARealPlate(t *testing.T) {
	stdout, _, err := execute(t, "analyze", shareddata.Path(t, "formats", "axion", "meaRtools-DIV1"), "--all-pairs")
	require.NoError(t, err)
	wells := map[string]bool{}
	for pair, row := range pairRows(t, stdout) {
		well, _, _ := strings.Cut(row["source"], "_")
		require.True(t, strings.HasPrefix(row["target"], well+"_"), pair)
		wells[well] = true
	}
	require.Greater(t, len(wells), 10)
}

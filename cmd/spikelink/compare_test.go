package main

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// experimentFiles writes 32 min in which a drives b, but not from 660 to 1260 s,
// c drives d, and light drives e and then f.
func experimentFiles(t *testing.T) {
	t.Helper()
	const seconds = 1920
	random := rand.New(rand.NewPCG(15, 6))
	var spikes, light strings.Builder
	follow := func(unit string, cause, chance, latencyMS float64) {
		if random.Float64() < chance {
			fmt.Fprintf(&spikes, "%.5f,%s\n", cause+(latencyMS+0.4*random.NormFloat64())/1000, unit)
		}
	}
	for _, unit := range strings.Fields("a b c d e f") {
		for range 3 * seconds {
			at := 0.1 + (seconds-0.2)*random.Float64()
			follow(unit, at, 1, 0)
			if unit == "a" && (at < 660 || at > 1260) {
				follow("b", at, 0.1, 2)
			} else if unit == "c" {
				follow("d", at, 0.1, 2)
			}
		}
	}
	for at := 1.0; at < seconds-1; at += 0.5 + random.Float64() {
		fmt.Fprintf(&light, "%.5f,blue\n", at)
		follow("e", at, 0.5, 9)
		follow("f", at, 0.5, 13)
	}
	putFile(t, "spikes.csv", "time_s,unit\n"+spikes.String())
	putFile(t, "light.csv", "time_s,label\n"+light.String())
}

func cellsOf(t *testing.T, path string, columns ...string) (rows []string) {
	t.Helper()
	for _, row := range rowsOf(t, path) {
		var cells []string
		for _, column := range columns {
			cells = append(cells, row[column])
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return rows
}

func TestTheExperimentPagesCommandsRun(t *testing.T) {
	page := strings.ReplaceAll(fileText(t, "../../docs/experiments.md"), "\r", "")
	t.Chdir(t.TempDir())
	experimentFiles(t)
	putFile(t, "drug.csv", regexp.MustCompile("start_s,end_s,label\n[^`]*").FindString(page))
	commands := regexp.MustCompile(`(?m)^spikelink (.*)$`).FindAllStringSubmatch(page, -1)
	require.Len(t, commands, 5)
	for _, command := range commands {
		mustRun(t, command[1])
		if strings.Contains(command[1], "--events") {
			require.ElementsMatch(t, []string{"a b", "c d"}, cellsOf(t, "edges.csv", "source", "target"), command[1])
		}
	}
	require.ElementsMatch(t, []string{
		"a b baseline drug true", "c d baseline drug false", "e f baseline drug false",
		"a b baseline wash false", "c d baseline wash false", "e f baseline wash false",
	}, cellsOf(t, "changes.csv", "source", "target", "epoch_a", "epoch_b", "changed"))
	for column, want := range map[string]float64{"strength_a": 0.1, "strength_b": 0, "difference": -0.1, "difference_low": -0.115, "difference_high": -0.085, "p": 0} {
		got, err := strconv.ParseFloat(rowsOf(t, "changes.csv")[0][column], 64)
		require.NoError(t, err)
		require.InDelta(t, want, got, 0.015, column)
	}
	require.Equal(t, "a b drug wash true", cellsOf(t, "recovery.csv", "source", "target", "epoch_a", "epoch_b", "changed")[0])
	require.Contains(t, fileText(t, "changes.html"), `"causal"`)
	require.Contains(t, fileText(t, "changes.html"), "1 of 6 tests showed a change")

	stdout, _ := mustRun(t, "compare spikes.csv --epochs drug.csv --conditions drug --events light.csv")
	require.Equal(t, 2, strings.Count(stdout, ",true\n"), stdout)
	require.NotContains(t, stdout, "e,f")
}

func TestCompareNamesWhatIsWrong(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "spikes.csv", "time_s,unit\n1,a\n2,b\n11,a\n12,b\n")
	for name, rows := range map[string]string{"two": "0,10,x\n10,20,y", "one": "0,10,x\n10,20,x", "late": "0,20,x\n900,990,y", "overlap": "0,11,x\n10,20,y", "reversed": "10,0,x"} {
		putFile(t, name+".csv", "start_s,end_s,label\n"+rows+"\n")
	}
	for line, cause := range map[string]string{
		"": "give --epochs", "--epochs one.csv": "needs two labels", "--epochs late.csv": "check their time unit",
		"--epochs overlap.csv": "overlap", "--epochs reversed.csv": "reversed",
		"--epochs two.csv --conditions z": "the labels are x, y", "--epochs two.csv --conditions x,x": "twice",
		"--epochs two.csv -o two.csv": "another input", "--epochs two.csv -o spikes.csv": "the recording itself",
		"--epochs two.csv -o changes.json": ".csv or .tsv", "--epochs two.csv --exclude 0s:1ms": "give --events",
	} {
		_, _, err := execute(t, strings.Fields("compare spikes.csv "+line)...)
		require.ErrorContains(t, err, cause, line)
	}
}

package sources

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func checkTables(t *testing.T, tables map[string]reading) { checkTexts(t, "table", tables) }

// checkTexts opens each text as a file. Its name is the text.
func checkTexts(t *testing.T, format string, tables map[string]reading) {
	for text, c := range tables {
		c.files, c.path = files{"t.csv": text}, "t.csv"
		tables[text] = c
	}
	checkReadings(t, format, tables)
}

func TestTablesEqualTheCleanFile(t *testing.T) {
	tables := map[string]reading{
		"time_s,unit\n0.25,7\n1.5,3\n":                                                {},
		"Neuron ID\tSpike Time (s)\n3\t1.5\n7\t0.25":                                  {},
		"\xef\xbb\xbfZeit;Zelle\r\n0,25;7\r\n;\r\n1,5;3\r\n":                          {},
		"Spike times, by unit\n\nTIME,CLUSTER\n0.25,7\n1.5,3\n":                       {note: "1 row above"},
		"Spike times by unit\nt id\n0.25 7\n1.5 3\n":                                  {},
		"spikeTimeMs|cellId\n250|7\n1500|3\n":                                         {},
		"timestampus,unit\n250000,7\n1'500'000,3\n":                                   {},
		"time,unit\n(ms),\n250,7\n1500,3\n":                                           {},
		",amplitude,spike_times,spike_clusters,channel\n0,1.1,.25,7,4\n1,2,1.5,3,4\n": {},
		"time_s,sample,unit,spikes\n0.25,9,7,1\n1.5,10,3,1\n":                         {note: `column "time_s"`},
		"# time unit\n2.5e-01 7.0e+00\n1.5e+00 3.0e+00\n":                             {note: "read as seconds"},
		"#,t,unit\n1,0.25,7\n2,1.5,3\n":                                               {},
		"unit,time_s\n7,0.25\n#9,0.5\n3,1.5\n":                                        {note: "1 row marked as a comment"},
		"  time_s  unit\n0  0.25  7\n1  1.5  3\n":                                     {},
		"0.25,7\n1.5,3\n":           {note: "column 1 for the times"},
		"7;0,25\n3;1,5\n":           {note: "column 2 for the times"},
		"wer,wann\n7,0.25\n3,1.5\n": {},
		"unit,sample,sample_rate\n7,250,1000\n3,1500,1000\n":              {},
		"sample_index,unit\n250,7\n1500,3\n":                              {options: Options{SampleRate: 1000}},
		"time,unit\n250,7\n1500,3\n":                                      {options: Options{TimeUnit: "ms"}},
		"time_s,unit\n250,7\n1500,3\n":                                    {options: Options{TimeUnit: "samples", SampleRate: 1000}},
		"a,b,c\n9.5,7,0.25\n9.5,3,1.5\n":                                  {options: Options{TimeColumn: "C", UnitColumn: "2"}},
		"time_s,unit\n0.25,7\n1.5,3\n\n":                                  {options: Options{SampleRate: 1000}, warning: "--sample-rate is not used"},
		"time_s,unit\nNaN,1\n0.25,7\n,2\n1.5,3\n#N/A,3\ninf,4\n1e300,4\n": {warning: "left out 5 spikes"},
		"time_s,unit\n-1,1\n0.25,7\n-9999,2\n1.5,3\n":                     {warning: "at time -1, a placeholder"},
	}
	for text, c := range tables {
		c.spikes = "7@0.25 3@1.5"
		tables[text] = c
	}
	checkTables(t, tables)
}

func TestTablesWithOtherResults(t *testing.T) {
	checkTables(t, map[string]reading{
		"time_s,unit\n-1,a\n-0.75,a\n":           {spikes: "a@-1 a@-0.75"},
		"time_s,unit\n0.5,10\n0.5,9\n0.5,9.0\n":  {spikes: "9@0.5 9@0.5 10@0.5"},
		"5,1\n9,1\n20,2\n31,1\n":                 {options: Options{SampleRate: 10}, spikes: "1@0.5 1@0.9 2@2 1@3.1"},
		"tetrode,cluster,t\n1,1,0.5\n2,1,0.75\n": {options: Options{UnitColumn: "tetrode+cluster"}, spikes: "1:1@0.5 2:1@0.75"},
		"t,unit,channel\n0.5,1,4\n0.75,1,5\n":    {spikes: "1@0.5 1@0.75", warning: `--unit-column "channel+unit"`},
		"t,unit\n0.5,NaN\n":                      {spikes: "NaN@0.5", warning: "read as a name"},
		"t,unit\n0.5,\xe9\n0.75,e\u0301\n":       {spikes: "é@0.5 é@0.75", warning: "Windows-1252"},
		"t,unit\n0.5,A1_11\n0.75,B1_11\n":        {spikes: "A1_11@0.5 B1_11@0.75", warning: "2 wells, which would be paired"},
		"t,unit,trial\n0.5,1,1\n":                {spikes: "1@0.5", note: `"trial" do not overlap`},
	})
}

func TestDoubtfulTablesNameTheFlagOrTheLine(t *testing.T) {
	checkTables(t, map[string]reading{
		"time,unit\n250,7\n1500.0,3\n":             {refusal: "give --time-unit (s, ms, us or ns), or --sample-rate"},
		"sample,unit\n250,7\n":                     {refusal: "--sample-rate"},
		"time (min),unit\n0.5,7\n":                 {refusal: "--sample-rate"},
		"250,7\n1500,3\n":                          {refusal: "--time-column"},
		"0.5,7,0.1\n0.6,8,0.2\n":                   {refusal: "--time-column"},
		"source,target,weight\n1,2,0.5\n":          {refusal: "--time-column"},
		"start time,end time,unit\n0.5,0.6,1\n":    {refusal: `"start time", "end time": choose one with --time-column`},
		"time,unit,cluster\n0.5,1,2\n":             {refusal: "--unit-column"},
		"time,amplitude\n0.5,1.5\n":                {refusal: "--unit-column"},
		"Channel,Unit,Timestamp\n1,1,0.5\n2,1,1\n": {refusal: `line 3: unit 1 occurs with both "1" and "2" in column "Channel"`},
		"t,unit\n0.5,1\n":                          {options: Options{TimeColumn: "3"}, refusal: `the columns are "t", "unit"`},
		"time_s,unit\n0.5,1\nsoon,2\n":             {refusal: `t.csv line 3: the time "soon" is not a number`},
		"time_s,unit\n0.5,1\n0.6\n":                {refusal: `line 3: the row has no value in column "unit"`},
		"unit,time_s\n1,0.5\n2\n":                  {refusal: "line 3: the row has 1 value"},
		"unit,time_s\n1,0.5\nTotal,0.5\n":          {refusal: `line 3: "Total" begins a summary`},
		"time_s,unit\n":                            {refusal: "t.csv: it has no spikes"},
		"time_s,unit\n1.7e18,1\n":                  {refusal: "check --time-unit"},
		"PK\x03\x04":                               {refusal: "Excel"},
	})
}

func TestRowNumbersWithoutAHeader(t *testing.T) {
	var text, spikes strings.Builder
	for i := range 30 {
		fmt.Fprintf(&text, "%d,%v,%d\n", i, float64(i)/4, i%2)
		fmt.Fprintf(&spikes, "%d@%v ", i%2, float64(i)/4)
	}
	checkReadings(t, "table", map[string]reading{"pandas": {files: files{"t.csv": text.String()}, spikes: strings.TrimSpace(spikes.String())}})
}

func TestAFolderOfTables(t *testing.T) {
	others := files{"truth.csv": "source,target,weight\n1,2,0.5\n", "notes.txt": "times of each unit\nrate 0.5\n"}
	checkReadings(t, "table", map[string]reading{
		"beside others": {files: others.with(files{"day1.tsv": "0.5\t1\n"}), spikes: "1@0.5"},
		"named spikes":  {files: files{"spikes.csv": "t,unit\n0.5,1\n", "first.csv": "t,unit\n0.25,1\n"}, spikes: "1@0.5"},
		"two":           {files: files{"a.csv": "t,unit\n0.5,1\n", "b.csv": "t,unit\n0.5,1\n"}, refusal: "holds 2 recordings"},
		"none":          {files: others, refusal: "no recording found"},
		"missing":       {path: "absent.csv", refusal: "absent.csv: "},
	})
}

// train is a table of four units that each fire every 40 ms, with its times scaled.
func train(rows int, scale float64) string {
	var text strings.Builder
	text.WriteString("time,unit\n")
	for i := range rows {
		fmt.Fprintf(&text, "%.7f,u%d\n", (0.0105+float64(i)*0.01)*scale, i%4)
	}
	return text.String()
}

func TestImplausibleTimesAreWarnedOf(t *testing.T) {
	for _, c := range []struct{ text, warning string }{
		{train(400, 1), "^$"},
		{train(400, 1000), "implausibly low .* --time-unit"},
		{train(400, 0.001), "implausibly high .* --time-unit"},
		{train(400, 1) + "999999,u1\n", "a few reach .* to 999999 s"},
	} {
		r, err := Open(files{"t.csv": c.text}.writeTo(t, t.TempDir()), Options{})
		require.NoError(t, err)
		require.Regexp(t, c.warning, strings.Join(r.Warnings, "\n"))
	}
}

func TestATableAllocatesNothingForEachSpike(t *testing.T) {
	allocations := func(rows int) float64 {
		path := filepath.Join(files{"t.csv": train(rows, 1)}.writeTo(t, t.TempDir()), "t.csv")
		return testing.AllocsPerRun(1, func() {
			_, err := Open(path, Options{})
			require.NoError(t, err)
		})
	}
	require.Less(t, allocations(101_000)-allocations(1000), 2000.0)
}

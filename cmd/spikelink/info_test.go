package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/info"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
)

func TestInfoGivesEachSamplesExpectedReading(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(shareddata.Path(t, "formats"), "*", "*", "expected.json"))
	require.NoError(t, err)
	more, err := filepath.Glob(filepath.Join(shareddata.Path(t, "more-formats"), "*", "*", "expected.json"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	require.NotEmpty(t, more)
	refusals := map[string]string{"YutaMouse42-short-clu": "9 labels .* 10 times", "aibs-gzip-trimmed": "spike_times_index"}
	for _, file := range append(files, more...) {
		folder := filepath.Dir(file)
		t.Run(filepath.Base(folder), func(t *testing.T) {
			var want struct {
				info.Report
				Refusal string `json:"expect_error"`
			}
			text, err := os.ReadFile(file)
			require.NoError(t, err)
			require.NoError(t, json.Unmarshal(text, &want))

			args := []string{"info", folder, "--json", "--all-units"}
			stdout, stderr, err := execute(t, args...)
			if want.Refusal != "" {
				require.Error(t, err)
				require.Regexp(t, refusals[filepath.Base(folder)], err.Error())
				return
			}
			if want.TimeUnit != "" { // the files do not state it
				require.Regexp(t, "(give|check) --time-unit", fmt.Sprint(err, stderr))
				stdout, _, err = execute(t, append(args, "--time-unit", want.TimeUnit)...)
			}
			require.NoError(t, err)
			var got info.Report
			require.NoError(t, json.Unmarshal([]byte(stdout), &got))
			require.Equal(t, []int{want.Units, want.Spikes, want.Wells}, []int{got.Units, got.Spikes, got.Wells})
			require.InDeltaSlice(t, []float64{want.First, want.Last, want.SampleRate}, []float64{got.First, got.Last, got.SampleRate}, 1e-9)
			if filepath.Base(folder) == "mcs-timestamps" { // sampled at 500 Hz
				require.Regexp(t, "2 ms grid", got.Warnings)
			} else {
				require.Empty(t, got.Warnings)
			}
		})
	}
}

func TestInfoWarnsOfACoarseGrid(t *testing.T) {
	text := []byte("time_s,unit\n")
	for i := range 100 {
		text = fmt.Appendf(text, "%.3f,%d\n", float64(i*9+i*i%7)*0.005, i%2)
	}
	path := filepath.Join(t.TempDir(), "spikes.csv")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	stdout, stderr, err := execute(t, "info", path, "--json")
	require.NoError(t, err)
	require.Contains(t, stdout, "5 ms grid")
	require.Contains(t, stderr, "5 ms grid")
}

func TestInfoDescribesTheSelection(t *testing.T) {
	path := filepath.Join(t.TempDir(), "spikes.csv")
	require.NoError(t, os.WriteFile(path, []byte("time_s,unit,quality\n1,7,good\n1,7,good\n2,8,noise\n3,9,mua\nNaN,9,mua\n99,9,mua\n"), 0o600))
	stdout, stderr, err := execute(t, "info", path, "--list", "--from", "1", "--to", "1m")
	require.NoError(t, err)
	require.Equal(t, "Path           "+path+`
Format         table, with times in s
Units          2 (1 good, 1 mua)
Spikes         3
Duplicates     1, which analysis merges
Invalid times  1, left out
Time           1 to 3 s
Rates          0.5 to 1 Hz, median 0.75

UNIT  SPIKES  RATE (Hz)  LABEL
7     2       1          good
9     1       0.5        mua
`, stdout)
	require.Contains(t, stderr, "left out 1 noise cluster with 1 spike (8); --all-units keeps them")
	require.Contains(t, stderr, "left out 1 spike whose time is missing")
}

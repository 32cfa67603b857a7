package sources

import (
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/pythontest"
)

var seeds = flag.Int("seeds", 150, "how many files scipy, NumPy and h5py write")

func TestWhatPythonWritesReadsBackExactly(t *testing.T) {
	folder := t.TempDir()
	pythontest.Run(t, "h5py, scipy", "testdata/named.py", folder, strconv.Itoa(*seeds))
	list, err := os.ReadFile(filepath.Join(folder, "files.json"))
	require.NoError(t, err)
	var written []struct {
		Name, TimeUnit string
		Trains         map[string][]int64
	}
	require.NoError(t, json.Unmarshal(list, &written))
	require.Len(t, written, *seeds)
	for _, file := range written {
		t.Run(file.Name, func(t *testing.T) {
			options := Options{TimeUnit: file.TimeUnit}
			if file.TimeUnit == "samples" {
				options.SampleRate = 20000
			}
			r, err := Open(filepath.Join(folder, file.Name), options)
			require.NoError(t, err)
			trains := map[string][]int64{}
			for i, unit := range r.Unit {
				trains[r.Labels[unit]] = append(trains[r.Labels[unit]], r.Time[i])
			}
			require.Len(t, r.Labels, len(file.Trains), r.Notes)
			for unit, times := range file.Trains {
				require.Len(t, trains[unit], len(times), "unit %s of %v: %v", unit, r.Labels, r.Notes)
				require.Equal(t, times, trains[unit], r.Notes)
			}
		})
	}
}

package nwb_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/pythontest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources"
)

func TestUnitsTables(t *testing.T) {
	folder := t.TempDir()
	pythontest.Run(t, "h5py", "testdata/write.py", folder)
	open := func(t *testing.T, name string, options sources.Options) *sources.Recording {
		r, err := sources.Open(filepath.Join(folder, name), options)
		require.NoError(t, err)
		require.Equal(t, "nwb", r.Format)
		return r
	}

	for _, name := range []string{"plain.nwb", "renamed.h5", "matlab.nwb", "gaps.nwb", "padded.nwb", "matrix.nwb", "elsewhere.nwb"} {
		t.Run(name, func(t *testing.T) {
			r := open(t, name, sources.Options{})
			require.Equal(t, []string{"7", "9"}, r.Labels)
			require.Equal(t, []uint32{0, 0, 1}, r.Unit)
			require.Equal(t, []int64{250e6, 500e6, 1e9}, r.Time)
			require.Equal(t, name == "gaps.nwb", r.Invalid == 1)
		})
	}
	t.Run("time unit", func(t *testing.T) {
		require.Equal(t, []int64{250e3, 500e3, 1e6}, open(t, "plain.nwb", sources.Options{TimeUnit: "ms"}).Time)
	})
	t.Run("second table", func(t *testing.T) {
		require.Equal(t, []string{"8", "10"}, open(t, "two.nwb", sources.Options{Segment: 2}).Labels)
	})
	t.Run("repeated ids", func(t *testing.T) {
		r := open(t, "repeats.nwb", sources.Options{})
		require.Equal(t, []string{"7", "7#3"}, r.Labels)
		require.Contains(t, strings.Join(r.Warnings, "\n"), "repeats an id in 2 rows")
	})
	t.Run("names and wells", func(t *testing.T) {
		r := open(t, "named.nwb", sources.Options{})
		require.Equal(t, []string{"A1:2", "B1:2"}, r.Labels)
		require.Equal(t, []string{"A1", "B1"}, r.Groups())
	})
	t.Run("electrodes", func(t *testing.T) {
		r := open(t, "placed.nwb", sources.Options{})
		require.Equal(t, sources.UnitInfo{X: 8, Y: 30, Placed: true, Probe: "a", Shank: "a", Area: "CA1", Cluster: "7"}, r.Info(0))
		require.Equal(t, sources.UnitInfo{Y: 60, Placed: true, Probe: "b", Shank: "b", Area: "DG", Cluster: "9"}, r.Info(1))
	})
	t.Run("trials", func(t *testing.T) {
		r := open(t, "placed.nwb", sources.Options{Events: "trials:cue_time", Epochs: "intervals/trials:side"})
		require.Equal(t, []message.Mark{{Time: 100e6, Label: "trials"}, {Time: 800e6, Label: "trials"}}, r.Events)
		require.Equal(t, []message.Mark{{Label: "1"}, {Time: 250e6}, {Time: 500e6, Label: "2"}, {Time: 750e6, Label: "1"}, {Time: 1e9}}, r.Epochs)
		_, err := sources.Open(r.Path, sources.Options{Events: "flashes"})
		require.ErrorContains(t, err, "whose intervals are: trials")
	})
	t.Run("labels", func(t *testing.T) {
		r := open(t, "labels.nwb", sources.Options{AllUnits: true})
		require.Equal(t, []string{"mua", "noise"}, []string{r.Quality(0), r.Quality(1)})
	})

	for name, want := range map[string]string{
		"two.nwb":      "--segment (1 for /processing/a, 2 for /processing/b)",
		"none.nwb":     "no units table",
		"no_times.nwb": "no spike_times column",
		"no_index.nwb": `"/units/spike_times_index": not found`,
		"falls.nwb":    "falls from 2 to 1 at row 1",
		"short.nwb":    "short of the end of spike_times (3 values)",
		"long.nwb":     "past the end of spike_times (3 values)",
		"ragged.nwb":   "has 2 rows, but id has 3",
		"one.nwb":      "NWB 1",
	} {
		_, err := sources.Open(filepath.Join(folder, name), sources.Options{})
		require.ErrorContains(t, err, name)
		require.ErrorContains(t, err, want)
	}
}

package sonata_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/pythontest"
	"github.com/spikelink/spikelink/sources"
)

func TestSpikeFiles(t *testing.T) {
	folder := t.TempDir()
	pythontest.Run(t, "h5py", "testdata/write.py", folder)
	for _, c := range []struct {
		name, timeUnit string
		units          []string
		times          []int64
		refusal        string
	}{
		{name: "mixed.h5", units: []string{"a:0", "a:4", "b:4", "b:0"}, times: []int64{1e6, 2e6, 3e9, 4e9}},
		{name: "old.h5", units: []string{"0", "4"}, times: []int64{1e6, 2e6}},
		{name: "output", units: []string{"a:0", "a:4"}, times: []int64{1e6, 2e6}},
		{name: "odd_unit.h5", timeUnit: "us", units: []string{"a:0", "a:4"}, times: []int64{1e3, 2e3}},
		{name: "odd_unit.h5", refusal: `units of "beats": give the unit with --time-unit`},
		{name: "ragged.h5", refusal: "has 2 values, but timestamps has 3"},
		{name: "cut_spikes.h5", refusal: "cut short"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r, err := sources.Open(filepath.Join(folder, c.name), sources.Options{TimeUnit: c.timeUnit})
			if c.refusal != "" {
				require.ErrorContains(t, err, c.refusal)
				return
			}
			require.NoError(t, err)
			require.Equal(t, "sonata", r.Format)
			require.Equal(t, c.times, r.Time)
			for i, unit := range r.Unit {
				require.Equal(t, c.units[i], r.Labels[unit])
			}
		})
	}
}

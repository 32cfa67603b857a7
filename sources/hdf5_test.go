package sources

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/pythontest"
)

func arrayFiles(t testing.TB) string {
	folder := t.TempDir()
	pythontest.Run(t, "h5py", "testdata/arrays.py", folder)
	return folder
}

func TestElectrodeArraysAndOldLibraries(t *testing.T) {
	const pickled = "a@0.25 b@0.5 b@0.75 a@1.5 a@1.75 b@2"
	folder := arrayFiles(t)
	for name, want := range map[string]struct{ format, spikes, places string }{
		"mcs.h5":         {"mcs", "12@0.25 31@0.5 12@1.5", "12(0,200) 31(400,0)"},
		"mcs-cutouts.h5": {"mcs", "12@0.25 31@0.5 12@1.5", "12(0,200) 31(400,0)"},
		"mcs-plate.h5":   {"mcs", "0:12@0.25 1:12@0.5 0:12@1.5", "0:12(0,200) 1:12(0,200)"},
		"maxone.h5":      {"maxwell", "5@0.25", "5(35,35)"},
		"maxtwo.h5":      {"maxwell", "well000:5@0.25 well001:5@0.25", "well000:5(35,35) well001:5(70,35)"},
		"scan.h5":        {"maxwell", "5@0.25 5#4@1.25", "5(35,35) 5#4(70,35)"},
		"counts.h5":      {"hdf5", "a@0.25 c@0.5 a@1.5", "a(100,10) c(300,30)"},
		"cells.mat":      {"matlab", "1@0.25 2@0.5 1@1.5 1@1.75", ""},
		"attributes.h5":  {"hdf5", "0@0.25 0@1.5 0@1.75", ""},
		"old.h5":         {"hdf5", "1@0.25 2@0.5 1@1.5", ""},
		"pickle2.npy":    {"npz", pickled, ""},
		"pickle3.npy":    {"npz", pickled, ""},
		"pickle4.npy":    {"npz", pickled, ""},
	} {
		r, err := Open(filepath.Join(folder, name), Options{})
		require.NoError(t, err)
		require.Equal(t, want.format, r.Format, name)
		require.Equal(t, want.spikes, spikesOf(r), name)
		require.Equal(t, want.places, placesOf(r), name)
		require.Equal(t, name == "mcs-plate.h5" || name == "maxtwo.h5", len(r.Groups()) == 2, name)
	}
	_, err := Open(filepath.Join(folder, "mcs-streams.h5"), Options{Variable: "TimeStampStream/Stream_1"})
	require.NoError(t, err)

	require.NoError(t, os.Truncate(filepath.Join(folder, "mcs.h5"), 3000))
	for name, want := range map[string]string{
		"mcs-streams.h5": "choose one with --variable", "mcs.h5": "cut short", "nested.h5": "nested more than 64 deep",
		"links.h5": "too many cells and fields", "absurd.h5": "inflate to 1125899906842624 values", "bomb.h5": "no spike times compress so well",
	} {
		_, err := Open(filepath.Join(folder, name), Options{})
		require.ErrorContains(t, err, want, name)
	}
}

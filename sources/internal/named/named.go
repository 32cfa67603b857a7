// Package named reads the files in which labs keep arrays under names of their
// own choosing: MATLAB, NumPy and HDF5. Package search finds the spikes in them.
package named

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
	"github.com/spikelink/spikelink/sources/internal/matfile"
	"github.com/spikelink/spikelink/sources/internal/npy"
	"github.com/spikelink/spikelink/sources/internal/search"
)

// The formats. A folder of wave_clus files, one for each channel, is one MATLAB recording.
var (
	MATLAB = format.Format{Name: "matlab", Claim: claimMATLAB, Recognises: isMATLAB, Read: readMATLAB, ReadsParts: true}
	NumPy  = format.Format{Name: "npz", Claim: format.ClaimIf(opener(openNumPy).holds, ".npz"), Recognises: isNumPy, Read: opener(openNumPy).read}
	HDF5   = format.Format{Name: "hdf5", Claim: format.ClaimIf(opener(hdf5.ReadView).holds, hdf5.Extensions...), Recognises: hdf5.Is, Read: opener(hdf5.ReadView).read}
)

type opener func(path string, use func(root *arrays.Array) error) error

func (open opener) read(path string, b *format.Builder) error {
	return open(path, func(root *arrays.Array) error { return search.Read(root, "", b) })
}

func (open opener) holds(file string) (found bool) {
	b := format.NewBuilder(format.Options{})
	b.Used(file)
	_ = open(file, func(root *arrays.Array) error { // What cannot be read is not claimed.
		found = search.Holds(root, b)
		return nil
	})
	return found
}

var isArray = format.Begins("\x93NUMPY")

func isNumPy(file string) bool { return format.Extension(file) == ".npz" || isArray(file) }

// openNumPy names a lone array after its file.
func openNumPy(path string, use func(root *arrays.Array) error) error {
	if !isArray(path) {
		return npy.ReadArchive(path, use)
	}
	array, err := npy.View(path)
	if err != nil {
		return err
	}
	array.Name = strings.ReplaceAll(array.Name, ".", "_")
	return use(arrays.NewParent(arrays.Group, []*arrays.Array{array}))
}

var (
	sessionSpikes = regexp.MustCompile(`\.spikes\.cellinfo\.mat$`)
	waveClusFile  = regexp.MustCompile(`^times_(.+)\.mat$`)
)

func isMATLAB(file string) bool {
	return format.Begins("MATLAB 5.0", "MATLAB 7.3")(file) || filepath.Ext(strings.ToLower(file)) == ".mat" && !format.Begins("#")(file)
}

// claimMATLAB passes over the many other files of a CellExplorer or wave_clus session.
func claimMATLAB(file string) string {
	folder, name := filepath.Dir(file), filepath.Base(file)
	switch {
	case !strings.EqualFold(filepath.Ext(name), ".mat"):
		return ""
	case sessionSpikes.MatchString(name):
		return file
	case waveClusFile.MatchString(name):
		return folder
	case len(format.NamesIn(folder, sessionSpikes))+len(format.NamesIn(folder, waveClusFile)) == 0 && opener(matfile.Read).holds(file):
		return file
	}
	return ""
}

func readMATLAB(path string, b *format.Builder) error {
	if !format.IsFolder(path) {
		return opener(matfile.Read).read(path, b)
	}
	for _, name := range format.NamesIn(path, waveClusFile) {
		file, channel := filepath.Join(path, name), waveClusFile.FindStringSubmatch(name)[1]
		b.Used(file)
		if err := matfile.Read(file, func(root *arrays.Array) error { return search.Read(root, channel+":", b) }); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
	}
	return nil
}

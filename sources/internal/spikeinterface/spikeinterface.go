// Package spikeinterface reads sortings that SpikeInterface saved, as an NPZ
// file or as a NumPy folder.
package spikeinterface

import (
	"archive/zip"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// Format is a saved SpikeInterface sorting.
var Format = format.Format{Name: "spikeinterface", Claim: claim, Read: read}

const (
	infoFile  = "numpysorting_info.json"
	cacheFile = "sorting_cached.npz"
)

var (
	members = []string{infoFile, cacheFile, "spikes.npy", "si_folder.json", "npz.json", "provenance.json"}
	// qualityProperties are in rising order of authority.
	qualityProperties = []string{"KSLabel", "decoder_label", "quality"}
)

func claim(file string) string {
	folder := filepath.Dir(file)
	if slices.Contains(members, filepath.Base(file)) && (format.Exists(folder, infoFile) || format.Exists(folder, cacheFile)) {
		return folder
	}
	if format.Extension(file) == ".npz" && isSorting(file) {
		return file
	}
	return ""
}

func isSorting(file string) bool {
	archive, err := zip.OpenReader(file)
	if err != nil {
		return false
	}
	defer func() { _ = archive.Close() }()
	times, _ := fs.Glob(archive, "spike_indexes*.npy")
	_, err = fs.Stat(archive, "unit_ids.npy")
	return err == nil && len(times) > 0
}

func read(path string, b *format.Builder) error {
	var ids []string
	var err error
	switch {
	case !format.IsFolder(path):
		_, err = readNPZ(path, b)
		return err
	case format.Exists(path, cacheFile):
		ids, err = readNPZ(filepath.Join(path, cacheFile), b)
	default:
		ids, err = readFolder(path, b)
	}
	if err != nil {
		return err
	}
	for _, id := range ids {
		b.Info(b.Unit(id)).Cluster = id
	}
	for _, name := range qualityProperties {
		if file := filepath.Join(path, "properties", name+".npy"); format.Exists(file) {
			if err := readQualities(file, ids, b); err != nil {
				b.Warnf("some unit labels are not known, so noise may be kept: %v", err)
			}
		}
	}
	return nil
}

func readQualities(file string, ids []string, b *format.Builder) error {
	b.Used(file)
	array, err := npy.Open(file)
	if err != nil {
		return err
	}
	defer array.Close()
	verdicts, err := array.Labels()
	for i, verdict := range verdicts {
		if len(verdicts) == len(ids) && verdict != "" && verdict != "nan" {
			b.SetQuality(b.Unit(ids[i]), verdict)
		}
	}
	return err
}

// Package alf reads the International Brain Laboratory's ALF files.
package alf

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
	"github.com/spikelink/spikelink/sources/internal/phy"
)

// Format is a folder with spikes.times.npy and spikes.clusters.npy.
var Format = format.Format{Name: "alf", Claim: claim, Read: read}

// A name is [_namespace_]object.attribute[_timescale][.extra].npy.
var (
	member       = regexp.MustCompile(`^(_[^_.]+_)?(spikes|clusters|templates|channels)\.\w+\.`)
	timesName    = regexp.MustCompile(`^(_[^_.]+_)?spikes\.times(_\w+)?(\..+)?\.npy$`)
	clustersName = regexp.MustCompile(`^(_[^_.]+_)?spikes\.clusters(\..+)?\.npy$`)
	revisionName = regexp.MustCompile(`^#.+#$`)
)

// claim returns the folder, or a file of times where the folder has several.
func claim(file string) string {
	folder, name := filepath.Dir(file), filepath.Base(file)
	if !member.MatchString(name) {
		return ""
	}
	switch times := timesFiles(folder); {
	case len(times) == 1:
		return folder
	case slices.Contains(times, name):
		return file
	}
	return ""
}

// timesFiles prefers the session's own clock to other timescales.
func timesFiles(folder string) []string {
	all := format.NamesIn(folder, timesName)
	main := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return strings.Contains(name, ".times_") })
	if len(main) > 0 {
		return main
	}
	return all
}

func read(path string, b *format.Builder) error {
	folder, times := filepath.Dir(path), filepath.Base(path)
	if format.IsFolder(path) {
		names := timesFiles(path)
		if len(names) != 1 {
			return errors.New("there is no spikes.times.npy here")
		}
		folder, times = path, names[0]
	}
	clusters, err := clustersFile(folder, times)
	if err != nil {
		return err
	}
	clock, err := b.Clock(format.Seconds)
	if err != nil {
		return err
	}
	if revisions := format.NamesIn(folder, revisionName); len(revisions) > 0 {
		b.Notef("read the original sorting; name a revision's folder to read that: %s", format.List(revisions))
	}
	if err := npy.ReadSpikes(filepath.Join(folder, times), filepath.Join(folder, clusters), clock, b); err != nil {
		return err
	}
	if err := readPositions(folder, filepath.Join(folder, clusters), b); err != nil {
		b.Warnf("the units' positions are not known: %v", err)
	}
	phy.ReadLabels(folder, b)
	return nil
}

// clustersFile prefers the same extra parts as the times have. Downloaded files
// each have their own identifier there, so a sole file is taken as it is.
func clustersFile(folder, times string) (string, error) {
	names := format.NamesIn(folder, clustersName)
	if twin := strings.Replace(times, "spikes.times", "spikes.clusters", 1); slices.Contains(names, twin) {
		return twin, nil
	}
	switch len(names) {
	case 0:
		return "", errors.New("there is no spikes.clusters.npy beside the times")
	case 1:
		return names[0], nil
	}
	return "", fmt.Errorf("several files could hold the clusters for %s: %s", times, format.List(names))
}

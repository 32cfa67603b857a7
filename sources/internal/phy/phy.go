// Package phy reads the folder that Kilosort writes and Phy curates.
package phy

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// Format is a Kilosort or Phy folder.
var Format = format.Format{Name: "phy", Claim: claim, Read: read}

var (
	member   = regexp.MustCompile(`^(.*\.npy|params\.py|cluster_\w+\.[ct]sv|phy\.log|rez\d?\.mat)$`)
	rateLine = regexp.MustCompile(`(?m)^[ \t]*sample_rate[ \t]*=([^#;\n]*)`)
	// NumPy 2 prints a number as np.float64(30000.0).
	wrapping = regexp.MustCompile(`^[\w.]*\(|[)'"_]`)
)

func claim(file string) string {
	if folder := filepath.Dir(file); member.MatchString(filepath.Base(file)) && format.Exists(folder, "spike_times.npy") {
		return folder
	}
	return ""
}

func read(folder string, b *format.Builder) error {
	times := filepath.Join(folder, "spike_times.npy")
	if !format.Exists(times) {
		return errors.New("there is no spike_times.npy here")
	}
	b.Used(filepath.Join(folder, "params.py"))
	rate, rateErr := sampleRate(filepath.Join(folder, "params.py"))
	clock, err := b.Clock(format.Samples(rate))
	if err != nil && rateErr != nil {
		return fmt.Errorf("%w: give the sample rate in Hz with --sample-rate", rateErr)
	} else if err != nil {
		return err
	}
	units := filepath.Join(folder, "spike_clusters.npy")
	if templates := filepath.Join(folder, "spike_templates.npy"); !format.Exists(units) && format.Exists(templates) {
		units = templates
		b.Notef("there is no spike_clusters.npy, so units are the templates, without any merges or splits")
	}
	if err := npy.ReadSpikes(times, units, clock, b); err != nil {
		return err
	}
	if err := readPositions(folder, units, b); err != nil {
		b.Warnf("the units' positions are not known: %v", err)
	}
	ReadLabels(folder, b)
	return nil
}

// sampleRate reads params.py as text. It is never run.
func sampleRate(path string) (float64, error) {
	text, err := textfile.ReadAll(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, errors.New("there is no params.py")
	} else if err != nil {
		return 0, err
	}
	lines := rateLine.FindAllSubmatch(text, -1)
	if lines == nil {
		return 0, fmt.Errorf("%s: there is no sample_rate line", path)
	}
	value := strings.TrimSpace(string(lines[len(lines)-1][1]))
	rate, err := strconv.ParseFloat(wrapping.ReplaceAllString(value, ""), 64)
	if err != nil {
		return 0, fmt.Errorf("%s: sample_rate is %s, not a number", path, textfile.Quote([]byte(value)))
	}
	return rate, nil
}

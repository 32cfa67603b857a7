package spikeinterface

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"strconv"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

type npz struct {
	path string
	fs.FS
}

// readNPZ returns the sorting's unit ids.
func readNPZ(path string, b *format.Builder) ([]string, error) {
	b.Used(path)
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	defer func() { _ = archive.Close() }()
	z := npz{path, archive}
	ids, err := z.labels("unit_ids")
	if err != nil {
		return nil, err
	}
	rate, err := z.number("sampling_frequency")
	if err != nil && b.SampleRate == 0 {
		return nil, fmt.Errorf("%w: give the sample rate in Hz with --sample-rate", err)
	}
	clock, err := b.Clock(format.Samples(rate))
	if err != nil {
		return nil, err
	}
	if !z.has("num_segment") { // written before segments existed
		return ids, z.addSpikes("", clock, b)
	}
	count, err := z.number("num_segment")
	if err != nil {
		return nil, err
	}
	for segment := range int(count) {
		// A missing segment is an error even if it is not wanted, which bounds this loop.
		if suffix := "_seg" + strconv.Itoa(segment); b.StartSegment(segment+1) || !z.has("spike_indexes"+suffix) {
			if err := z.addSpikes(suffix, clock, b); err != nil {
				return nil, err
			}
		}
	}
	return ids, nil
}

func (z npz) addSpikes(suffix string, clock format.Clock, b *format.Builder) error {
	times, err := z.open("spike_indexes" + suffix)
	if err != nil {
		return err
	}
	defer times.Close()
	units, err := z.open("spike_labels" + suffix)
	if err != nil {
		return err
	}
	defer units.Close()
	return npy.AddSpikes(times, units, clock, b)
}

func (z npz) has(member string) bool {
	_, err := fs.Stat(z, member+".npy")
	return err == nil
}

func (z npz) open(member string) (*npy.Array, error) {
	info, err := fs.Stat(z, member+".npy")
	if err != nil {
		return nil, fmt.Errorf("%s: it has no %s", z.path, member)
	}
	file, err := z.Open(member + ".npy")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", z.path, err)
	}
	return npy.New(z.path+": "+member, file, info.Size())
}

func (z npz) labels(member string) ([]string, error) {
	array, err := z.open(member)
	if err != nil {
		return nil, err
	}
	defer array.Close()
	return array.Labels()
}

func (z npz) number(member string) (float64, error) {
	values, err := z.labels(member)
	if err != nil {
		return 0, err
	}
	if len(values) == 1 {
		if value, err := strconv.ParseFloat(values[0], 64); err == nil {
			return value, nil
		}
	}
	return 0, fmt.Errorf("%s: %s is not one number", z.path, member)
}

package spikeinterface

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// readFolder returns the sorting's unit ids.
func readFolder(folder string, b *format.Builder) ([]string, error) {
	b.Used(filepath.Join(folder, infoFile), filepath.Join(folder, "spikes.npy"))
	var info struct {
		Rate float64           `json:"sampling_frequency"`
		IDs  []json.RawMessage `json:"unit_ids"`
	}
	if err := format.ReadJSON(filepath.Join(folder, infoFile), &info); err != nil {
		return nil, err
	}
	clock, err := b.Clock(format.Samples(info.Rate))
	if err != nil {
		return nil, err
	}
	ids, units := make([]string, len(info.IDs)), make([]uint32, len(info.IDs))
	for i, id := range info.IDs {
		if json.Unmarshal(id, &ids[i]) != nil {
			ids[i] = textfile.Label(id)
		}
		units[i] = b.Unit(ids[i])
	}
	spikes, err := npy.Open(filepath.Join(folder, "spikes.npy"))
	if err != nil {
		return nil, err
	}
	defer spikes.Close()
	return ids, addRecords(spikes, units, clock, b)
}

func addRecords(spikes *npy.Array, units []uint32, clock format.Clock, b *format.Builder) error {
	sample, sampleErr := spikes.Numbers("sample_index")
	unit, unitErr := spikes.Numbers("unit_index")
	segment, segmentErr := spikes.Numbers("segment_index")
	if err := cmp.Or(sampleErr, unitErr, segmentErr); err != nil {
		return err
	}
	current, wanted := int64(-1), false
	for spikes.Next() {
		if index, _ := spikes.Int(segment); index < max(current, 0) {
			return fmt.Errorf("%s: its spikes are not in order of segment", spikes.Name)
		} else if index > current {
			current, wanted = index, b.StartSegment(int(index)+1)
		}
		position, _ := spikes.Int(unit)
		if uint64(position) >= uint64(len(units)) {
			return fmt.Errorf("%s: a unit_index is %d, but %s lists %s", spikes.Name, position, infoFile, format.Count(len(units), "unit"))
		}
		if wanted {
			spikes.Add(sample, units[position], clock, b)
		}
	}
	return spikes.Err()
}

// Package maxwell reads the threshold crossings in the HDF5 files of MaxWell's MaxOne and MaxTwo.
package maxwell

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

// Format has a unit for each channel, and a group for each well.
var Format = format.Format{Name: "maxwell", Claim: format.ClaimIf(is, hdf5.Extensions...), Recognises: is, Read: read}

// oldRate is that of the first files, which are all of MaxOne and do not state it.
const oldRate = 20000

func is(file string) bool {
	return hdf5.Has(file, func(root *arrays.Array) bool {
		return root.Get("data_store") != nil || root.Get("proc0", "spikeTimes", "frameno") != nil
	})
}

// part is what one well gave in one recording.
type part struct {
	spikes, mapping *arrays.Array
	rate            float64
	well, recording string
}

func read(path string, b *format.Builder) error {
	return hdf5.ReadView(path, func(root *arrays.Array) error {
		stored, err := root.Get("data_store").Members()
		if err != nil {
			return err
		}
		var parts []part
		if old := root.Get("proc0", "spikeTimes"); old != nil {
			parts = []part{{spikes: old, mapping: root.Get("mapping"), rate: oldRate}}
		}
		wells, recordings := map[string]bool{}, map[string]bool{}
		for _, data := range stored {
			p := part{data.Get("spikes"), data.Get("settings", "mapping"), data.Get("settings", "sampling").Scalar(),
				fmt.Sprintf("well%03.0f", data.Get("well_id").Scalar()), data.Get("recording_id").Label()}
			if p.spikes != nil {
				parts, wells[p.well], recordings[p.recording] = append(parts, p), true, true
			}
		}
		if len(parts) == 0 {
			return errors.New("this MaxWell file has no spikes: sort its voltages, and name the sorter's folder")
		}
		electrodes := map[string]string{}
		for _, p := range parts {
			if len(recordings) > 1 {
				b.SetPart("recording_id", []byte(p.recording))
			}
			if len(wells) <= 1 {
				p.well = ""
			}
			if err := p.read(electrodes, b); err != nil {
				return err
			}
		}
		return nil
	})
}

// read keeps a channel apart from itself in an earlier recording, if it was then
// routed to another electrode. electrodes has the first of each channel.
func (p part) read(electrodes map[string]string, b *format.Builder) error {
	clock, err := b.Clock(format.Samples(p.rate))
	frames := p.spikes.Get("frameno")
	if err := cmp.Or(err, b.Expect(int64(frames.Len()))); err != nil {
		return err
	}
	routed, places := p.routing()
	var units []uint32
	known := map[int64]uint32{}
	err = p.spikes.Get("channel").Each(func(_ int, channel arrays.Value) {
		unit, ok := known[channel.Int]
		if !ok {
			name, electrode := channel.String(), routed[channel.String()]
			if p.well != "" {
				name = format.InWell(p.well, name)
			}
			if first, seen := electrodes[name]; !seen {
				electrodes[name] = electrode
			} else if first != electrode && b.Segment == 0 {
				name += "#" + cmp.Or(electrode, "unrouted")
			}
			unit = b.Unit(name)
			b.SetGroup(unit, p.well)
			if known[channel.Int] = unit; b.Segment == 0 || !b.Info(unit).Placed || p.recording == fmt.Sprint(b.Segment-1) {
				*b.Info(unit) = places[channel.String()]
			}
		}
		units = append(units, unit)
	})
	if err != nil {
		return fmt.Errorf("the channels of its spikes cannot be read: %w", err)
	} else if len(units) != frames.Len() {
		return fmt.Errorf("it has %d channels for %d spikes", len(units), frames.Len())
	}
	return frames.Each(func(i int, frame arrays.Value) { b.AddValue(units[i], frame, clock) })
}

// routing gives each channel's electrode, and where that lies.
func (p part) routing() (electrodes map[string]string, places map[string]unitinfo.Info) {
	electrodes, places = map[string]string{}, map[string]unitinfo.Info{}
	channels, ids := p.mapping.Get("channel").Labels(), p.mapping.Get("electrode").Labels()
	x, y := p.mapping.Get("x").Floats(), p.mapping.Get("y").Floats()
	for i := range min(len(channels), len(ids), len(x), len(y)) {
		var info unitinfo.Info
		if info.Place(x[i], y[i]); ids[i] != "-1" {
			electrodes[channels[i]], places[channels[i]] = ids[i], info
		}
	}
	return electrodes, places
}

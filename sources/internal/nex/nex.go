// Package nex reads the neurons in NeuroExplorer's .nex and .nex5 files.
package nex

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/records"
)

// Format has a unit for each neuron variable.
var Format = format.Format{Name: "nex", Claim: format.ClaimIf(is, ".nex", ".nex5"), Recognises: is, Read: read}

var is = format.Begins("NEX1", "NEX5")

// The kinds of variable that hold spike times. Waveforms repeat those of a neuron.
const neuron, waveform = 0, 3

var (
	// Plexon ends the name of a channel's unsorted spikes in U, or in i.
	unsortedName = regexp.MustCompile(`\d(U|i)$|(?i)unsorted`)
	// axionName begins with a well, as in D3_31.
	axionName = regexp.MustCompile(`^([A-H]\d{1,2})_[1-8][1-8]`)
)

type variable struct {
	kind, offset, count int64
	name                string
	timeBytes           int
}

func read(path string, b *format.Builder) error {
	return records.Read(path, func(f *records.File) error {
		rate, all, err := readHeaders(f)
		if err != nil {
			return err
		}
		clock, err := b.Clock(format.Samples(rate))
		if err != nil {
			return err
		}
		units := slices.DeleteFunc(slices.Clone(all), func(v variable) bool { return v.kind != neuron || v.count == 0 })
		if len(units) == 0 {
			units = slices.DeleteFunc(all, func(v variable) bool { return v.kind != waveform })
			b.Notef("it has no neurons, so the times of its waveforms are read")
		}
		isPlate := !slices.ContainsFunc(units, func(v variable) bool { return !axionName.MatchString(v.name) })
		uses, room := map[string]int{}, f.Size
		for i, v := range units {
			// Variables do not share their bytes, which bounds the work.
			if v.count < 0 || v.count > room/int64(v.timeBytes) {
				return fmt.Errorf("it is cut short or damaged: %q claims %d spikes, which it has no room for", v.name, v.count)
			}
			room -= v.count * int64(v.timeBytes)
			name := cmp.Or(v.name, strconv.Itoa(i+1))
			if uses[name]++; uses[name] > 1 {
				name += "#" + strconv.Itoa(uses[name])
			}
			unit := b.Unit(name)
			channel, mayBeNinth := strings.CutSuffix(v.name, "i") // if an eighth came before it
			if b.SetSorted(unit, !unsortedName.MatchString(strings.TrimSuffix(v.name, "_wf")) || mayBeNinth && uses[channel+"h"] > 0); isPlate {
				b.SetGroup(unit, axionName.FindStringSubmatch(v.name)[1])
			}
			if err := v.read(f, unit, clock, b); err != nil {
				return err
			}
		}
		return nil
	})
}

func readHeaders(f *records.File) (rate float64, all []variable, err error) {
	header, err := f.Next("its header", 356)
	if err != nil {
		return 0, nil, err
	}
	rate, count, newer := header.Float64(264), header.Uint32(280), string(header[:4]) == "NEX5"
	size := 244
	if string(header[:4]) == "NEX1" {
		size, err = 208, f.MoveTo("its header", 544)
	} else if !newer {
		err = errors.New("it does not begin as a NeuroExplorer file does")
	}
	for ; count > 0 && err == nil; count-- {
		if header, err = f.Next("its list of variables", size); err != nil {
			break
		}
		v := variable{header.Uint32(0), header.Uint32(72), header.Uint32(76), header.Text(8, 64), 4}
		if newer {
			v.offset, v.count, v.timeBytes = header.Int64(72), header.Int64(80), 4<<(header[88]&1)
		}
		all = append(all, v)
	}
	return rate, all, err
}

func (v variable) read(f *records.File, unit uint32, clock format.Clock, b *format.Builder) error {
	what := "the spikes of " + strconv.Quote(v.name)
	if err := f.MoveTo(what, v.offset); err != nil {
		return err
	}
	for range v.count {
		stamp, err := f.Next(what, v.timeBytes)
		if err != nil {
			return err
		}
		t := int64(int32(stamp.Uint32(0)))
		if v.timeBytes == 8 {
			t = stamp.Int64(0)
		}
		b.AddInt(unit, t, clock)
	}
	return nil
}

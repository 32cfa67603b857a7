// Package blackrock reads the spikes in Blackrock's and Ripple's .nev files, versions 2.1 to 3.0.
package blackrock

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/records"
)

// Format has a unit for each electrode and class.
var Format = format.Format{Name: "blackrock", Claim: format.ClaimIf(is, ".nev"), Recognises: is, Read: read}

var is = format.Begins("NEURALEV", "BREVENTS")

const (
	headerBytes = 336
	// Packets with other ids hold digital inputs, comments and the like.
	lastElectrode = 10000
	// Ripple's systems mark stimulation with the ids from here on.
	firstStimulator = 5121
	noiseClass      = 255
)

func read(path string, b *format.Builder) error {
	if !is(path) {
		return errors.New("it does not begin as a Blackrock .nev file does")
	}
	return records.Read(path, func(f *records.File) error {
		header, err := f.Next("its header", headerBytes)
		if err != nil {
			return err
		}
		major, start, size, rate := header[8], header.Uint32(12), header.Uint32(16), header.Uint32(20)
		timeBytes, last := 4, int64(firstStimulator-1)
		if major == 3 {
			timeBytes, last = 8, lastElectrode
		}
		if major < 2 || major > 3 {
			return fmt.Errorf("it is a .nev file of version %d.%d, and 2.1 to 3.0 are read", major, header[9])
		} else if size < int64(timeBytes)+4 || size > records.MaxBytes || start < headerBytes {
			return fmt.Errorf("its header is damaged: it claims packets of %d bytes from byte %d", size, start)
		}
		clock, err := b.Clock(format.Samples(float64(rate)))
		if err == nil {
			err = f.MoveTo("its headers", start)
		}
		classes := records.Classes{B: b, Invalid: func(class int64) bool { return class == noiseClass }}
		parts := resets{b: b, least: rate / 2}
		for err == nil && f.Left() >= size {
			var packet records.Record
			if packet, err = f.Next("a packet", int(size)); err != nil {
				break
			}
			t, id := packet.Uint32(0), packet.Uint16(timeBytes)
			if t == 1<<32-1 && major == 2 { // It continues the packet before.
				continue
			} else if major == 3 {
				t = packet.Int64(0)
			}
			if 1 <= id && id <= last {
				parts.follow(t)
				b.AddInt(classes.Unit(id, int64(packet[timeBytes+2])), t, clock)
			}
		}
		return cmp.Or(err, f.CheckEnd("blackrock", b))
	})
}

// resets divides spikes where the clock was set back, as it is when a recording
// is paused or several processors are synchronised. Packets are otherwise in order.
type resets struct {
	b                     *format.Builder
	least, previous, part int64
}

func (r *resets) follow(t int64) {
	if r.previous-t > max(r.least, r.previous/2) && r.previous < 1<<32-1<<26 {
		if r.part++; r.part == 1 {
			r.b.StartParts("the file's resets", []byte("0"))
		}
		r.b.SetPart("the file's resets", fmt.Append(nil, r.part))
	}
	r.previous = t
}

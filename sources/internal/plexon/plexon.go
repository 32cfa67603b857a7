// Package plexon reads the spikes in Plexon's .plx files.
package plexon

import (
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/records"
)

// Format has a unit for each channel and class.
var Format = format.Format{Name: "plexon", Claim: format.ClaimIf(is, ".plx"), Recognises: is, Read: read}

var is = format.Begins("PLEX")

const (
	headerBytes, spikeChannelBytes, otherChannelBytes, blockBytes = 7504, 1020, 296, 16
	spikeBlock, eventBlock, continuousBlock                       = 1, 4, 5
)

func read(path string, b *format.Builder) error {
	if !is(path) {
		return errors.New("it does not begin as a Plexon .plx file does")
	}
	return records.Read(path, func(f *records.File) error {
		header, err := f.Next("its header", headerBytes)
		if err != nil {
			return err
		}
		// A tetrode's spike is stored once for each wire, unless a block holds them all.
		wires := int64(1)
		if header.Uint32(4) >= 103 && header[200] <= 4 && header[201] <= 1 {
			wires = max(int64(header[200]), 1)
		}
		if wires > 1 {
			b.Notef("each %d channels are the wires of one electrode, which is named by its first", wires)
		}
		clock, err := b.Clock(format.Samples(float64(int32(header.Uint32(136)))))
		if err == nil {
			err = f.MoveTo("its channels' headers", headerBytes+spikeChannelBytes*header.Uint32(140)+otherChannelBytes*(header.Uint32(144)+header.Uint32(148)))
		}
		if err != nil {
			return err
		}
		return readBlocks(f, wires, clock, b)
	})
}

func readBlocks(f *records.File, wires int64, clock format.Clock, b *format.Builder) error {
	// Offline Sorter gives invalidated waveforms the class -1, or 255.
	classes := records.Classes{B: b, Invalid: func(class int64) bool { return class < 0 || class == 255 }}
	latest := map[uint32]int64{}
	for f.Left() >= blockBytes {
		block, err := f.Next("a block", blockBytes)
		if err != nil {
			return err
		}
		kind, t, channel := block.Uint16(0), block.Uint16(2)<<32|block.Uint32(4), block.Uint16(8)
		class, samples := int64(int16(block.Uint16(10))), block.Uint16(12)*block.Uint16(14)
		if kind > continuousBlock {
			return fmt.Errorf("it is damaged: the block at byte %d is of no known type", f.At-blockBytes)
		} else if 2*samples > f.Left() {
			f.At -= blockBytes
			break
		}
		if kind == spikeBlock {
			unit := classes.Unit(channel-(channel-1)%wires, class)
			if before, seen := latest[unit]; wires == 1 || !seen || before != t {
				b.AddInt(unit, t, clock)
			}
			latest[unit] = t
		}
		if err := f.MoveTo("a block", f.At+2*samples); err != nil {
			return err
		}
	}
	return f.CheckEnd("plexon", b)
}

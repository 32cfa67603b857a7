package intan

import (
	"bytes"
	"encoding/binary"
	"strconv"

	"github.com/spikelink/spikelink/internal/bridge"
)

// A record is the magic number, a channel's name, a uint32 sample number and an id.
const (
	magic       = "\x0f\x71\xe2\x3a"
	nameAt      = 4
	sampleAt    = 9
	idAt        = 13
	recordBytes = 14
)

const (
	idThreshold = 1
	idArtefact  = 128
)

type decoder struct {
	sink      bridge.Sink
	feed      bridge.Feed
	rate      float64
	artefacts bool
	counter   bridge.Counter
}

// decode takes the whole records in data, and returns the bytes that may begin the next.
func (d *decoder) decode(data []byte) (rest []byte) {
	skipped := 0
	for len(data) >= recordBytes {
		if !isRecord(data) {
			data, skipped = data[1:], skipped+1
			continue
		}
		d.spike(data[:recordBytes])
		data = data[recordBytes:]
	}
	d.skip(skipped)
	return data
}

// isRecord also looks for a record that was cut short by the next.
func isRecord(data []byte) bool {
	name := bytes.TrimRight(data[nameAt:sampleAt], "\x00")
	unprintable := func(r rune) bool { return r < ' ' || r > '~' }
	return string(data[:nameAt]) == magic && len(name) > 0 && !bytes.ContainsFunc(name, unprintable) &&
		!bytes.Contains(data[sampleAt+1:min(len(data), recordBytes+len(magic)-1)], []byte(magic))
}

func (d *decoder) skip(n int) {
	if n > 0 {
		d.sink.Report("bytes that are not spike records were left out: check that --address is RHX's spike port", n, nil)
	}
}

func (d *decoder) spike(record []byte) {
	sample, id := d.counter.Extend(binary.LittleEndian.Uint32(record[sampleAt:]), d.rate), record[idAt]
	if id == idArtefact && !d.artefacts {
		d.sink.Count("probable artefacts were left out; --all-units keeps them", nil)
		return
	}
	unit := string(bytes.TrimRight(record[nameAt:sampleAt], "\x00"))
	if id != idThreshold {
		unit += ":" + strconv.Itoa(int(id))
	}
	d.feed.Sample(unit, sample, d.rate)
}

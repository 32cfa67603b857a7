package openephys

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/zeromq"
)

// The Event Broadcaster's topics are a little-endian uint16.
const (
	topicTTL   = "\x00\x00"
	topicSpike = "\x01\x00"
)

const (
	rawSpikeType = 2
	// rawSpikeBytes is a raw spike up to its thresholds and waveform.
	rawSpikeBytes = 26
)

// broadcastSpike is the Event Broadcaster's JSON, and what a raw spike is read into.
type broadcastSpike struct {
	Stream     string  `json:"stream"`
	Electrode  string  `json:"electrode"`
	SampleRate float64 `json:"sample_rate"`
	Sample     *int64  `json:"sample_number"`
	SortedID   uint16  `json:"sorted_id"`
}

// broadcast takes a spike of the Event Broadcaster, which sends all streams.
func (d *decoder) broadcast(m zeromq.Message) error {
	const oldTimestampBytes = 8
	if m.Frames == 3 && len(m.Body) == oldTimestampBytes {
		return errOld
	}
	s, err := parseBroadcast(m.Body)
	if err != nil || !d.keeps(s.Stream, s.SortedID) {
		return err
	}
	rate := cmp.Or(d.SampleRate, s.SampleRate)
	if rate == 0 {
		return bridge.SetupError("the Event Broadcaster's spikes state no sample rate: set its format to JSON, or give --sample-rate")
	}
	feed, err := d.sink.Feed(s.Stream)
	if err != nil {
		return err
	}
	if d.spiking == nil {
		d.spiking = map[string]bridge.Feed{}
	}
	d.working, d.spiking[s.Stream] = true, feed
	feed.Sample(unitName(s.Electrode, s.SortedID), *s.Sample, rate)
	return nil
}

func parseBroadcast(body []byte) (broadcastSpike, error) {
	if len(body) > 0 && body[0] == rawSpikeType {
		return parseRaw(body)
	}
	var s broadcastSpike
	if err := json.Unmarshal(body, &s); err != nil {
		return s, fmt.Errorf("a spike is neither raw nor JSON: %w", err)
	}
	if s.Sample == nil || s.Electrode == "" {
		return s, errors.New("a spike lacks sample_number or electrode, as those of GUI 0.5 do")
	}
	return s, nil
}

// parseRaw names streams and electrodes by number, as raw spikes have no names.
func parseRaw(body []byte) (broadcastSpike, error) {
	if len(body) < rawSpikeBytes {
		return broadcastSpike{}, fmt.Errorf("a raw spike has %d bytes, fewer than %d", len(body), rawSpikeBytes)
	}
	number := func(at int) string { return strconv.Itoa(int(binary.LittleEndian.Uint16(body[at:]))) }
	node, stream, electrode := number(2), number(4), number(6)
	return broadcastSpike{
		Stream: stream, Electrode: node + "." + electrode,
		Sample: new(int64(binary.LittleEndian.Uint64(body[8:]))), SortedID: binary.LittleEndian.Uint16(body[24:]),
	}, nil
}

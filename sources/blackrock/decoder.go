package blackrock

import (
	"fmt"
	"strconv"
	"time"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

const (
	// spikeWords is a spike without its waveform. A digital input's packet is shorter.
	spikeWords = 4
	// lastUnit is the highest sorted id. Noise is 255, or 30 and 31 in 3.11.
	lastUnit = 5
	strobed  = 2
	// spikeDelay is how long after a heartbeat an earlier spike may come. Its
	// waveform takes at most 4.3 ms to complete, and the rest is for queues.
	spikeDelay     = int64(100 * time.Millisecond)
	heartbeatEvery = int64(10 * time.Millisecond)
)

// Run levels at which a device acquires.
const (
	levelRunning  = 50
	levelStressed = 60
)

type decoder struct {
	options
	sink bridge.Sink
	feed bridge.Feed

	unclaimed unclaimed
	recent    recent
	packets   []packet
	stream
}

// stream is what is known of the present device.
type stream struct {
	// device has no rate until one is identified.
	device  device
	counter bridge.Counter
	monitor monitor
	// newest is the latest packet's time as it was sent.
	newest uint64
	// heartbeat is the latest one's time, and beating is whether there was one.
	heartbeat int64
	beating   bool
	port      uint32
}

func (o options) newDecoder(sink bridge.Sink) (*decoder, error) {
	feed, err := sink.Feed("")
	return &decoder{options: o, sink: sink, feed: feed}, err
}

func (d *decoder) adopt(found device) {
	d.feed.End("another device took over")
	d.stream = stream{device: found}
	clock := "30 kHz ticks"
	if found.rate == geminiRate {
		clock = "nanoseconds"
	}
	d.sink.Log().Info().Stringer("address", found.address).Stringer("protocol", found.layout).Str("clock", clock).Msg("found a device")
}

func (d *decoder) packet(p packet) {
	d.monitor.received++
	switch {
	case p.is(typeHeartbeat):
		d.beat(p)
	case p.is(typeMonitor) && p.words() > 0:
		if lost := d.monitor.lost(p); lost > 0 {
			d.sink.Report(problemLost, lost, nil)
		}
	case p.is(typeRunLevel) && p.words() > 4:
		if level := p.word(4); level != levelRunning && level != levelStressed {
			d.feed.End("the device stopped or was reset")
			d.stream = stream{device: d.device, newest: d.newest}
		}
	case p.channel == channelGroups || p.channel >= channelSystem:
	case p.words() >= spikeWords:
		d.spike(p)
	// The digital port is channel 23 past the electrodes, whose number varies
	// but is even. The next channel is the serial port.
	case p.words() > 0 && p.channel%2 == 1:
		d.digital(p)
	}
}

func (d *decoder) time(p packet) (int64, bool) {
	count := int64(min(p.time, nanos.Max))
	if d.device.layout == v311 {
		count = d.counter.Extend(uint32(p.time), d.device.rate)
	}
	t, ok := nanos.FromSample(count, d.device.rate)
	if ok {
		d.newest = p.time
	} else {
		d.sink.Report("packets with an impossible time were left out", 1, fmt.Errorf("time %d", p.time))
	}
	return t, ok
}

// beat moves time only if the heartbeat before agrees, as a watermark is trusted however far it jumps.
func (d *decoder) beat(p packet) {
	t, ok := d.time(p)
	if !ok {
		return
	}
	interval := t - d.heartbeat
	if d.beating && interval > heartbeatEvery*19/10 {
		// A lost datagram can take the monitor's count with it, and leave only this sign.
		d.sink.Report("heartbeats were lost, and perhaps spikes with them", int((interval+heartbeatEvery/2)/heartbeatEvery-1), nil)
	}
	if d.beating && 0 < interval && interval <= int64(time.Second) {
		d.feed.Watermark(t - spikeDelay)
	}
	d.heartbeat, d.beating = t, true
}

func (d *decoder) spike(p packet) {
	if p.kind > lastUnit || p.kind == 0 && d.sortedOnly {
		return
	}
	if t, ok := d.time(p); ok {
		d.feed.Spike(strconv.Itoa(int(p.channel))+":"+strconv.Itoa(int(p.kind)), t)
	}
}

// digital takes the port's value, the bits that changed and the kind of event.
// Protocol 3.11 promises only the first.
func (d *decoder) digital(p packet) {
	value := p.word(0)
	var labels []string
	switch {
	case p.words() < 3:
		labels = d.ttl.Edges(value, value^d.port)
	case p.word(2) == strobed:
		labels = d.ttl.Word(value)
	default:
		labels = d.ttl.Edges(value, p.word(1))
	}
	d.port = value
	if t, ok := d.time(p); ok {
		for _, label := range labels {
			d.feed.Event(label, t)
		}
	}
}

package blackrock

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"net/netip"
	"slices"
)

const (
	// maxUnclaimed is the most bytes that wait for a device to be identified:
	// four seconds of 256 continuous channels, where 30 ms will do.
	maxUnclaimed = 64 << 20
	// datagramCost stands for the memory that holding even an empty one takes.
	datagramCost = 256
	// A device that was being read must be silent for a second before another replaces it.
	intervalsToAdopt, intervalsToReplace = 2, 100
	// sameStream is how many seconds from the device's clock a cut datagram may begin.
	sameStream = 10
)

const (
	problemLost      = "packets were lost: use a wired link, and on Linux raise net.core.rmem_max to 8388608"
	problemRepeated  = "repeated datagrams were left out"
	problemTruncated = "datagrams were truncated, and only their whole packets were read"
	problemForeign   = "foreign datagrams were left out: they are from a second device, or of no protocol that is known"
)

type datagram struct {
	from netip.Addr
	data []byte
}

// unclaimed holds the datagrams since the last one from the known device, if
// there is one. They are foreign unless they show that another has taken its place.
type unclaimed struct {
	datagrams []datagram
	bytes     int
	senders   map[netip.Addr]*evidence
}

// receive may not keep the datagram's memory.
func (d *decoder) receive(g datagram) {
	if d.claim(g) {
		d.dropUnclaimed()
		return
	}
	u := &d.unclaimed
	if u.bytes > maxUnclaimed {
		d.dropUnclaimed()
	}
	if u.senders == nil {
		u.senders = map[netip.Addr]*evidence{}
	}
	if u.senders[g.from] == nil {
		u.senders[g.from] = new(evidence)
	}
	g.data = bytes.Clone(g.data)
	u.datagrams, u.bytes = append(u.datagrams, g), u.bytes+len(g.data)+datagramCost
	intervals := intervalsToAdopt
	if d.device.rate != 0 {
		intervals = intervalsToReplace
	}
	if found, ok := u.senders[g.from].add(g, intervals); ok {
		d.adopt(found)
		u.datagrams = slices.DeleteFunc(u.datagrams, d.claim)
		d.dropUnclaimed()
	}
}

func (d *decoder) dropUnclaimed() {
	if all := d.unclaimed.datagrams; len(all) > 0 {
		problem, last := problemForeign, all[len(all)-1]
		if d.device.rate == 0 {
			problem = "datagrams were left out, as no device's heartbeats came to show their protocol and clock"
		}
		d.sink.Report(problem, len(all), fmt.Errorf("%d bytes from %s", len(last.data), last.from))
	}
	d.unclaimed = unclaimed{}
}

// claim reads a datagram if it is the known device's.
func (d *decoder) claim(g datagram) bool {
	if d.device.rate == 0 || g.from != d.device.address {
		return false
	}
	packets, exact := d.device.layout.split(d.packets[:0], g.data)
	d.packets = packets
	if !exact && !d.beginsNearClock(g.data) {
		return false
	}
	if d.recent.repeats(g.data) {
		d.sink.Report(problemRepeated, 1, nil)
		return true
	}
	if !exact {
		d.sink.Report(problemTruncated, 1, nil)
	}
	for _, p := range packets {
		d.packet(p)
	}
	return true
}

func (d *decoder) beginsNearClock(data []byte) bool {
	first, _, _ := d.device.layout.next(data)
	return first.time != 0 && float64(min(first.time-d.newest, d.newest-first.time)) < sameStream*d.device.rate
}

// recent remembers the latest datagrams by their hashes. They hold times, so no two are rightly equal.
type recent struct {
	hashes [64]uint64
	next   int
}

var seed = maphash.MakeSeed()

func (r *recent) repeats(data []byte) bool {
	hash := maphash.Bytes(seed, data)
	if slices.Contains(r.hashes[:], hash) {
		return true
	}
	r.hashes[r.next], r.next = hash, (r.next+1)%len(r.hashes)
	return false
}

// monitor compares the packets that came with the device's own count of those it sent.
type monitor struct {
	// begun is false until a count has begun at a monitor packet.
	begun    bool
	received int
	number   uint32
}

// lost takes a monitor packet that has been counted as received. If monitor
// packets were themselves lost, so were their counts, and the result is too low.
func (m *monitor) lost(p packet) (n int) {
	sent, number := int(p.word(0)), uint32(0)
	if p.words() > 1 { // later protocols number them
		number = p.word(1)
	}
	switch skipped := int(number) - int(m.number) - 1; {
	case !m.begun || sent == 0:
	case skipped > 0:
		n = max(sent-m.received, 0) + skipped
	case m.received > sent:
		n = 1
	default:
		n = sent - m.received
	}
	*m = monitor{begun: true, number: number}
	return n
}

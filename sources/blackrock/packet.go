package blackrock

import "encoding/binary"

// Channels that are not inputs, and the types of the system's packets.
const (
	channelGroups = 0
	channelSystem = 0x8000
	// lastChannel is well above the inputs of the largest system.
	lastChannel = 2047

	typeHeartbeat = 0x00
	typeMonitor   = 0x01
	typeRunLevel  = 0x12
)

// packet is one of those that a datagram holds back to back.
type packet struct {
	time          uint64
	channel, kind uint16
	body          []byte
}

func (p packet) is(systemType uint16) bool { return p.channel == channelSystem && p.kind == systemType }
func (p packet) words() int                { return len(p.body) / 4 }
func (p packet) word(i int) uint32         { return binary.LittleEndian.Uint32(p.body[4*i:]) }

// layout is a version of the packet header.
type layout int

const (
	v311 layout = iota
	v40
	v41
	layouts
)

func (l layout) String() string { return [...]string{"3.11", "4.0", "4.1 or later"}[l] }

// next splits off a datagram's first packet, if it is whole and could be a device's.
func (l layout) next(data []byte) (p packet, rest []byte, ok bool) {
	le := binary.LittleEndian
	var header, words int
	switch {
	case l == v311 && len(data) >= 8:
		p, header, words = packet{time: uint64(le.Uint32(data)), channel: le.Uint16(data[4:]), kind: uint16(data[6])}, 8, int(data[7])
	case l == v40 && len(data) >= 16:
		p, header, words = packet{time: le.Uint64(data), channel: le.Uint16(data[8:]), kind: uint16(data[10])}, 16, int(le.Uint16(data[11:]))
	case l == v41 && len(data) >= 16:
		p, header, words = packet{time: le.Uint64(data), channel: le.Uint16(data[8:]), kind: le.Uint16(data[10:])}, 16, int(le.Uint16(data[12:]))
	default:
		return p, data, false
	}
	end := header + 4*words
	if end > len(data) || p.channel&^channelSystem > lastChannel || p.channel == channelGroups && p.kind == 0 || p.channel < channelSystem && p.kind > 255 {
		return p, data, false
	}
	p.body = data[header:end]
	return p, data[end:], true
}

// split appends a datagram's packets, and reports whether they fill it exactly.
func (l layout) split(packets []packet, data []byte) (_ []packet, exact bool) {
	for {
		p, rest, ok := l.next(data)
		if !ok {
			return packets, false
		}
		if packets, data = append(packets, p), rest; len(data) == 0 {
			return packets, true
		}
	}
}

package blackrock

import "net/netip"

// A device's clock counts one of these in a second. No packet says which.
const (
	tickRate   = 30_000
	geminiRate = 1_000_000_000
)

// device is what must be known to read a sender's datagrams.
type device struct {
	address netip.Addr
	layout  layout
	rate    float64
}

// evidence is what a sender's datagrams show when they are read in each layout.
type evidence [layouts]struct {
	exact int
	// Both come every 10 ms.
	heartbeats, monitors cadence
}

// add returns the device once one layout fits more datagrams than any other, and
// so many intervals have shown its clock. Heartbeats alone read the same in 4.0 and 4.1.
func (e *evidence) add(d datagram, intervals int) (found device, ok bool) {
	for l := range layouts {
		packets, exact := l.split(nil, d.data)
		if !exact {
			continue
		}
		e[l].exact++
		for _, p := range packets {
			if p.is(typeHeartbeat) {
				e[l].heartbeats.add(p.time)
			} else if p.is(typeMonitor) {
				e[l].monitors.add(p.time)
			}
		}
	}
	for l := range layouts {
		clock := e[l].heartbeats
		if e[l].monitors.agreed > clock.agreed {
			clock = e[l].monitors
		}
		if clock.agreed >= intervals && e[l].exact > max(e[(l+1)%layouts].exact, e[(l+2)%layouts].exact) {
			return device{d.from, l, clock.rate}, true
		}
	}
	return found, false
}

// cadence finds a clock's rate from the intervals between packets.
type cadence struct {
	last uint64
	rate float64
	// agreed counts the intervals since one pointed to the other rate.
	agreed int
}

func (c *cadence) add(time uint64) {
	var guess float64
	// An interval is 300 ticks or 10^7 ns. The ranges allow for a hundred lost in a row.
	switch interval := time - c.last; {
	case c.last == 0:
	case interval == 0:
		return
	case 100 <= interval && interval <= tickRate:
		guess = tickRate
	case geminiRate/300 <= interval && interval <= geminiRate:
		guess = geminiRate
	}
	if guess != 0 {
		if guess != c.rate {
			c.rate, c.agreed = guess, 0
		}
		c.agreed++
	}
	c.last = time
}

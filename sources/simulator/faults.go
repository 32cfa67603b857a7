package simulator

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// Faults is a set of the things that make false edges in real recordings. They
// apply to the cortex scenario.
type Faults uint8

// The faults. A unit that Duplicates or Splits makes from cell "5" is labelled "5b".
const (
	// Duplicates counts 30 to 70% of a cell's spikes in a second unit too, at a
	// fixed offset of up to 0.6 ms, in one cell in four.
	Duplicates Faults = 1 << iota
	// Splits gives the later spikes of a cell's bursts to a second unit, in one cell in four.
	Splits
	// DeadTime loses a spike within 0.8 to 1.6 ms after another in its group of eight.
	DeadTime
	// Rhythm adds bouts of 65 Hz, with a phase for each cell.
	Rhythm
	// Volleys makes five cells in eight liable to fire together, once a second,
	// each at its own latency of up to 2 ms.
	Volleys
)

var faultNames = []string{"duplicates", "splits", "dead-time", "rhythm", "volleys"}

// String lists the faults, with commas between them.
func (f Faults) String() string {
	var names []string
	for i, name := range faultNames {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

// UnmarshalText reads what String writes.
func (f *Faults) UnmarshalText(text []byte) error {
	*f = 0
	for name := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' || r == ' ' }) {
		i := slices.Index(faultNames, name)
		if i < 0 {
			return fmt.Errorf("%q is not one of %s", name, strings.Join(faultNames, ", "))
		}
		*f |= 1 << i
	}
	return nil
}

const (
	sampleRate    = 30_000
	detectorUnits = 8
	rhythmHz      = 65
	rhythmDepth   = 0.9
	// A bout of rhythm takes the first part of each period.
	boutLength, boutPeriod = 400 * ms, time.Second
	volleyChance           = 0.4
	volleyJitter           = 150 * time.Microsecond
)

// cellFaults is how the faults touch one cell.
type cellFaults struct {
	// twin is the cell's second unit, if it has one. It gets the later spikes of
	// bursts or, if copied is not zero, that share of all spikes after offset.
	twin   uint32
	copied float64
	offset time.Duration
	phase  float64
	// volleyLatency is zero for a cell that takes no part.
	volleyLatency time.Duration
}

// detector is a group of units that share their dead time.
type detector struct{ deadTime, ready time.Duration }

func (n *Network) makeFaults() {
	// A generator of their own leaves the wiring the same with every fault.
	random := rand.New(rand.NewPCG(n.wiring.Uint64(), 4))
	for i := range n.cells {
		f := &n.cells[i].faults
		f.phase = 2 * math.Pi * random.Float64()
		if i%8 < 5 {
			f.volleyLatency = Range[time.Duration]{1, 2 * ms}.draw(random)
		}
		// Duplicated cells are of both kinds, and split ones burst.
		duplicated := n.params.Faults&Duplicates != 0 && (i%8 == 0 || i%8 == 5)
		if duplicated {
			f.copied, f.offset = Range[float64]{0.3, 0.7}.draw(random), Range[time.Duration]{0, 600 * time.Microsecond}.draw(random)
		}
		if duplicated || n.params.Faults&Splits != 0 && i%4 == 2 {
			f.twin, n.labels = uint32(len(n.labels)), append(n.labels, n.labels[i]+"b")
		}
		if n.params.Faults&DeadTime != 0 && i%detectorUnits == 0 {
			n.detectors = append(n.detectors, detector{deadTime: Range[time.Duration]{800 * time.Microsecond, 1600 * time.Microsecond}.draw(random)})
		}
	}
}

// rhythm is the rhythm's effect on a cell's rate, as a part of its highest value.
func (n *Network) rhythm(c *cell, at time.Duration) float64 {
	swing := 0.0
	if n.params.Faults&Rhythm != 0 && at%boutPeriod < boutLength {
		swing = rhythmDepth * math.Cos(2*math.Pi*rhythmHz*at.Seconds()+c.faults.phase)
	}
	return (1 + swing) / (1 + rhythmDepth)
}

// startVolley may begin a volley at the end of the present step.
func (n *Network) startVolley(end time.Duration) {
	if n.params.Faults&Volleys == 0 || n.firing.Float64() >= n.step.Seconds() {
		return
	}
	for i := range n.cells {
		if latency := n.cells[i].faults.volleyLatency; latency > 0 && n.firing.Float64() < volleyChance {
			n.drive(uint32(i), end+latency+n.exponential(volleyJitter))
		}
	}
}

// sort reports a cell's spike as a sorter would: on a sample, and perhaps in its twin.
func (n *Network) sort(index uint32, at time.Duration, lateInBurst bool) {
	report := func(unit uint32, at time.Duration) {
		sample := math.Ceil(at.Seconds() * sampleRate)
		n.fired = append(n.fired, event{time.Duration(math.Ceil(sample / sampleRate * 1e9)), unit})
	}
	f := &n.cells[index].faults
	if f.twin != 0 && f.copied == 0 && lateInBurst {
		index = f.twin
	}
	report(index, at)
	if f.copied > 0 && n.noise.Float64() < f.copied {
		report(f.twin, at+f.offset)
	}
}

// detects takes spikes in time order, and reports false for those that dead time loses.
func (n *Network) detects(spike event) bool {
	if n.detectors == nil || int(spike.unit) >= len(n.cells) {
		return true
	}
	d := &n.detectors[spike.unit/detectorUnits]
	if spike.time < d.ready {
		return false
	}
	d.ready = spike.time + d.deadTime
	return true
}

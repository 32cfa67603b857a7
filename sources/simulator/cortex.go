package simulator

import (
	"math"
	"slices"
	"time"
)

// CortexScenario names the cortex-like population. It is not one of Scenarios.
const CortexScenario = "cortex"

const (
	// One unit in four is a fast, inhibitory cell, and they make one synapse in three.
	fastEvery, inhibitoryEvery = 4, 3
	// So many of the other cells' spontaneous spikes begin a burst, of one to three more.
	burstChance, burstSpikes = 0.25, 3
	// Each wait has a fixed part and an exponential one, of this mean.
	burstInterval, burstJitter = 3 * ms, 3 * ms / 2
	synapseJitter              = 400 * time.Microsecond
	inhibitionDecay            = 4 * ms
	// All rates swing together by this share, over seconds.
	gainSwing = 0.5
	never     = time.Duration(math.MaxInt64)
)

func cortexParams() Params {
	return Params{
		Cortex: true, Units: 96, Duration: 30 * time.Minute, Connected: 90.0 / (96 * 95),
		Refractory: Range[time.Duration]{2 * ms, 3 * ms},
		Delay:      Range[time.Duration]{700 * time.Microsecond, 1800 * time.Microsecond},
		Weight:     Range[float64]{0.02, 0.1},
	}
}

// cell is what a unit of the cortex has beside its refractory period and synapses.
type cell struct {
	// Candidate spikes come at the cell's highest rate, and are thinned.
	candidate, meanWait time.Duration
	// inBurst is the next spike of a burst that has burstLeft more, and driven
	// the next that a synapse or a volley evokes.
	inBurst, driven time.Duration
	burstLeft       int
	inhibition      []arrival
	faults          cellFaults
}

// arrival is an inhibitory spike, with the share of firing that it stops at first.
type arrival struct {
	time  time.Duration
	depth float64
}

func isFast(unit int) bool { return unit%fastEvery == 0 }

func (n *Network) makeCells() {
	n.cells = make([]cell, len(n.units))
	for i := range n.cells {
		hz := Range[float64]{1, 8}.draw(n.wiring) / (1 + burstChance*(1+burstSpikes)/2)
		if isFast(i) {
			hz = Range[float64]{10, 25}.draw(n.wiring)
		}
		c := &n.cells[i]
		c.meanWait = time.Duration(float64(time.Second) / (hz * (1 + gainSwing) * (1 + rhythmDepth)))
		c.candidate, c.inBurst, c.driven = n.exponential(c.meanWait), never, never
		n.units[i].next = c.candidate
	}
	n.makeFaults()
}

// cortexSynapse gives a synapse its source's sign, and reports whether that sign is due.
func (n *Network) cortexSynapse(source int, s *synapse) bool {
	if isFast(source) {
		s.weight = -Range[float64]{0.5, 0.9}.draw(n.wiring)
	}
	return (n.synapses%inhibitoryEvery == inhibitoryEvery-1) == isFast(source)
}

func (n *Network) exponential(mean time.Duration) time.Duration {
	return time.Duration(n.firing.ExpFloat64() * float64(mean))
}

// drive makes a cell fire at a time to come, unless it is refractory then.
func (n *Network) drive(index uint32, at time.Duration) {
	n.cells[index].driven = min(n.cells[index].driven, at)
	n.units[index].next = min(n.units[index].next, at)
}

// stepCell decides on each of a cell's possible spikes before end.
func (n *Network) stepCell(index uint32, end time.Duration) {
	u, c := &n.units[index], &n.cells[index]
	for ; u.next < end; u.next = min(c.candidate, c.inBurst, c.driven) {
		at, chance, late := u.next, 1.0, false
		switch at {
		case c.driven:
			c.driven = never
		case c.inBurst:
			c.inBurst, c.burstLeft, chance, late = never, c.burstLeft-1, c.uninhibited(at), true
		default:
			c.candidate += 1 + n.exponential(c.meanWait)
			chance = gain(at) * n.rhythm(c, at) * c.uninhibited(at)
		}
		fires := at >= u.ready && n.firing.Float64() < chance
		if fires && chance < 1 && !late && c.burstLeft == 0 && !isFast(int(index)) && n.firing.Float64() < burstChance {
			c.burstLeft = 1 + n.firing.IntN(burstSpikes)
		}
		if c.burstLeft > 0 && c.inBurst == never {
			c.inBurst = at + burstInterval + n.exponential(burstJitter)
		}
		if fires {
			u.ready = at + u.refractory
			n.sort(index, at+Range[time.Duration]{0, n.params.Noise}.draw(n.noise), late)
			n.transmit(u, at)
		}
	}
}

func (n *Network) transmit(u *unit, at time.Duration) {
	for _, s := range u.synapses {
		if target := &n.cells[s.target]; s.weight < 0 {
			target.inhibition = append(target.inhibition, arrival{at + s.delay, -s.weight})
		} else if n.firing.Float64() < s.weight {
			n.drive(s.target, at+s.delay+n.exponential(synapseJitter)+n.exponential(synapseJitter))
		}
	}
}

// uninhibited is the share of a cell's firing that inhibition leaves.
func (c *cell) uninhibited(at time.Duration) float64 {
	c.inhibition = slices.DeleteFunc(c.inhibition, func(a arrival) bool { return at-a.time > 8*inhibitionDecay })
	share := 1.0
	for _, a := range c.inhibition {
		if a.time <= at {
			share *= 1 - a.depth*math.Exp(float64(a.time-at)/float64(inhibitionDecay))
		}
	}
	return share
}

// gain is the slow swing that all cells share, as a part of its highest value.
func gain(at time.Duration) float64 {
	t := 2 * math.Pi * at.Seconds()
	return (1 + gainSwing*(math.Sin(t/0.9)+math.Sin(t/7.3)+math.Sin(t/61))/3) / (1 + gainSwing)
}

package simulator

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// Connection passes each of Source's spikes to Target with probability Weight,
// after Delay. In the cortex, a negative Weight is the share of Target's firing
// that a spike stops at first.
type Connection struct {
	Source, Target string
	Weight         float64
	Delay          time.Duration
}

type synapse struct {
	target uint32
	weight float64
	delay  time.Duration
}

// Wiring returns the present connections, by source and then by target.
func (n *Network) Wiring() []Connection {
	var all []Connection
	for source := range n.units {
		for _, s := range n.units[source].synapses {
			all = append(all, n.describe(source, s))
		}
	}
	return all
}

// Connect switches a connection on, in place of any between the same units.
// A delay of 1 ms to 10 s is always allowed.
func (n *Network) Connect(c Connection) error {
	source, target, ok := n.pair(c.Source, c.Target)
	switch {
	case !ok:
		return fmt.Errorf("cannot connect %q to %q: they must be two of the units 0 to %d", c.Source, c.Target, len(n.units)-1)
	case !(0 <= c.Weight && c.Weight <= 1):
		return fmt.Errorf("weight is %v: it must be from 0 to 1", c.Weight)
	case c.Delay < n.step || c.Delay > longestDelay:
		return fmt.Errorf("delay is %v: it must be from %v to %v", c.Delay, n.step, longestDelay)
	}
	n.Disconnect(c.Source, c.Target)
	n.units[source].insert(synapse{target, c.Weight, c.Delay})
	return nil
}

// Disconnect switches a connection off, and reports whether there was one.
// Spikes that are on their way still arrive.
func (n *Network) Disconnect(source, target string) bool {
	from, to, ok := n.pair(source, target)
	if !ok {
		return false
	}
	u := &n.units[from]
	at, found := u.find(to)
	if found {
		u.synapses = slices.Delete(u.synapses, at, at+1)
	}
	return found
}

// Rewire switches a random connection off and a new random one on. It reports
// false, and changes nothing, when no pair or every pair is connected.
func (n *Network) Rewire() (off, on Connection, ok bool) {
	wiring := n.Wiring()
	if len(wiring) == 0 || len(wiring) == n.params.pairs() {
		return off, on, false
	}
	off, on = wiring[n.wiring.IntN(len(wiring))], n.connectAtRandom()
	return off, on, n.Disconnect(off.Source, off.Target)
}

// connectAtRandom needs some pair to be unconnected.
func (n *Network) connectAtRandom() Connection {
	// Either sign will do once the cells of the one that is due seem to be full.
	const patience = 1000
	for tries := 0; ; tries++ {
		source, target := n.wiring.IntN(len(n.units)), n.wiring.IntN(len(n.units))
		u := &n.units[source]
		if _, taken := u.find(uint32(target)); !taken && source != target {
			s := synapse{uint32(target), n.params.Weight.draw(n.wiring), n.params.Delay.draw(n.wiring)}
			if n.params.Cortex && !n.cortexSynapse(source, &s) && tries < patience {
				continue
			}
			u.insert(s)
			n.synapses++
			return n.describe(source, s)
		}
	}
}

func (n *Network) describe(source int, s synapse) Connection {
	return Connection{n.labels[source], n.labels[s.target], s.weight, s.delay}
}

func (n *Network) pair(source, target string) (from, to uint32, ok bool) {
	from, knownSource := n.index(source)
	to, knownTarget := n.index(target)
	return from, to, knownSource && knownTarget && from != to
}

func (n *Network) index(label string) (uint32, bool) {
	i, err := strconv.Atoi(label)
	return uint32(i), err == nil && 0 <= i && i < len(n.units) && n.labels[i] == label
}

func (u *unit) find(target uint32) (int, bool) {
	return slices.BinarySearchFunc(u.synapses, target, func(s synapse, t uint32) int { return cmp.Compare(s.target, t) })
}

func (u *unit) insert(s synapse) {
	at, _ := u.find(s.target)
	u.synapses = slices.Insert(u.synapses, at, s)
}

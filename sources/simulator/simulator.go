// Package simulator generates spikes from a network with known wiring, as in
// the experiments of the ACE paper (Krempl, Kottke and Pham).
//
// Each unit fires after a refractory period and an exponential wait. A
// connection passes a spike on with some probability, after a fixed delay. A
// refractory target ignores it; any other fires, which restarts its clock.
//
// The cortex scenario has bursts, inhibition and weak synapses instead, and can
// add the faults of real recordings.
package simulator

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/spikelink/spikelink/message"
)

// Network is a running simulation. Its units are labelled "0", "1" and so on.
// It is not safe for concurrent use.
type Network struct {
	params Params
	labels []string
	units  []unit
	// Separate generators let scenarios that share a seed differ only in what
	// they change.
	wiring, firing, noise *rand.Rand

	// step is no longer than any delay or refractory period, so within a step
	// a unit fires at most once and cannot affect another.
	step, now time.Duration
	// arrivals[k] holds the spikes that reach their targets k steps from now.
	arrivals [][]event
	// fired holds the spikes that Advance has not yet returned.
	fired []event

	// synapses counts those made at random. Only the cortex has cells and detectors.
	synapses  int
	cells     []cell
	detectors []detector
}

type unit struct {
	refractory, latency time.Duration
	// The unit is refractory before ready, and fires at next unless driven sooner.
	ready, next time.Duration
	// synapses are in order of target.
	synapses []synapse
}

type event struct {
	time time.Duration
	unit uint32
}

// Generate returns a whole recording of params.Duration, in time order, and
// the wiring behind it.
func Generate(params Params, seed uint64) (message.Batch, []Connection, error) {
	if params.Duration <= 0 {
		return message.Batch{}, nil, fmt.Errorf("duration is %v: it must be positive", params.Duration)
	}
	n, err := New(params, seed)
	if err != nil {
		return message.Batch{}, nil, err
	}
	return n.Advance(params.Duration), n.Wiring(), nil
}

// New returns a network at time zero. Equal arguments give equal spikes,
// however the calls to Advance divide them.
func New(params Params, seed uint64) (*Network, error) {
	if err := params.validate(); err != nil {
		return nil, err
	}
	n := &Network{
		params:   params,
		labels:   make([]string, params.Units),
		units:    make([]unit, params.Units),
		wiring:   rand.New(rand.NewPCG(seed, 1)),
		firing:   rand.New(rand.NewPCG(seed, 2)),
		noise:    rand.New(rand.NewPCG(seed, 3)),
		step:     min(params.Refractory.Min, params.Delay.Min, ms),
		arrivals: make([][]event, 1),
	}
	for i := range n.units {
		n.labels[i] = strconv.Itoa(i)
		u := &n.units[i]
		u.refractory, u.latency = params.Refractory.draw(n.wiring), params.Latency.draw(n.wiring)
		// A random phase keeps the units from starting in step.
		u.next = Range[time.Duration]{0, u.refractory}.draw(n.firing) + n.wait(u)
	}
	if params.Cortex {
		n.makeCells()
	}
	for range params.connections() {
		n.connectAtRandom()
	}
	return n, nil
}

// Advance returns, in time order, the spikes before until that it has not
// returned yet. All batches share their Labels.
func (n *Network) Advance(until time.Duration) message.Batch {
	batch := message.Batch{Labels: slices.Clip(n.labels)}
	for {
		// Short stretches keep the sorting in cache.
		stop := min(until, n.now+50*ms)
		for n.now < stop {
			n.runStep()
		}
		n.release(stop, &batch)
		if stop == until {
			return batch
		}
	}
}

func (n *Network) release(until time.Duration, batch *message.Batch) {
	slices.SortFunc(n.fired, func(a, b event) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.unit, b.unit))
	})
	due := 0
	for ; due < len(n.fired) && n.fired[due].time < until; due++ {
		if spike := n.fired[due]; n.detects(spike) {
			batch.Unit, batch.Time = append(batch.Unit, spike.unit), append(batch.Time, int64(spike.time))
		}
	}
	n.fired = slices.Delete(n.fired, 0, due)
}

func (n *Network) runStep() {
	due := n.arrivals[0]
	for _, a := range due {
		if u := &n.units[a.unit]; u.ready <= a.time {
			u.next = min(u.next, a.time)
		}
	}
	end := n.now + n.step
	for i := range n.units {
		switch {
		case n.units[i].next >= end:
		case n.params.Cortex:
			n.stepCell(uint32(i), end)
		default:
			n.fire(uint32(i))
		}
	}
	n.startVolley(end)
	n.arrivals = append(slices.Delete(n.arrivals, 0, 1), due[:0])
	n.now = end
}

func (n *Network) fire(index uint32) {
	u := &n.units[index]
	at := u.next
	u.ready = at + u.refractory
	u.next = u.ready + n.wait(u)
	n.fired = append(n.fired, event{at + Range[time.Duration]{0, n.params.Noise}.draw(n.noise), index})
	for _, s := range u.synapses {
		if n.firing.Float64() >= s.weight {
			continue
		}
		slot := int((at + s.delay - n.now) / n.step)
		for slot >= len(n.arrivals) {
			n.arrivals = append(n.arrivals, nil)
		}
		n.arrivals[slot] = append(n.arrivals[slot], event{at + s.delay, s.target})
	}
}

func (n *Network) wait(u *unit) time.Duration {
	return time.Duration(n.firing.ExpFloat64() * float64(u.latency))
}

func (r Range[T]) draw(random *rand.Rand) T {
	// The conversion stops a fused multiply-add, which would differ by platform.
	return r.Min + T(float64(random.Float64()*float64(r.Max-r.Min)))
}

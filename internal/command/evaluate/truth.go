// Package evaluate measures scored pairs against known wiring.
package evaluate

import (
	"math"
	"time"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/simulator"
)

// Synapse is what is known of one true connection.
type Synapse struct {
	// Weight is negative for inhibition. Either field is NaN where unknown.
	Weight, DelayMS float64
	// unknown marks a pair that may or may not be connected, and is not scored.
	unknown bool
}

// Truth holds the true connections, and any pairs that are not known. Every other ordered pair is unconnected.
type Truth map[message.Link]Synapse

// TruthOf returns a simulated network's truth.
func TruthOf(wiring []simulator.Connection) Truth {
	truth := make(Truth, len(wiring))
	for _, c := range wiring {
		truth[message.Link{Source: c.Source, Target: c.Target}] = Synapse{Weight: c.Weight, DelayMS: float64(c.Delay) / float64(time.Millisecond)}
	}
	return truth
}

func (t Truth) lookup(e message.Edge) (Synapse, bool) {
	synapse, ok := t[message.Link{Source: e.Source, Target: e.Target}]
	return synapse, ok && !synapse.unknown
}

func (t Truth) ignores(e message.Edge) bool {
	return t[message.Link{Source: e.Source, Target: e.Target}].unknown
}

// connections counts the pairs that are known to be connected.
func (t Truth) connections() (n int) {
	for _, synapse := range t {
		if !synapse.unknown {
			n++
		}
	}
	return n
}

func known(value float64) bool { return !math.IsNaN(value) }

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
}

// Truth holds the true connections. Every other ordered pair is unconnected.
type Truth map[message.Link]Synapse

// TruthOf returns a simulated network's truth.
func TruthOf(wiring []simulator.Connection) Truth {
	truth := make(Truth, len(wiring))
	for _, c := range wiring {
		truth[message.Link{Source: c.Source, Target: c.Target}] = Synapse{c.Weight, float64(c.Delay) / float64(time.Millisecond)}
	}
	return truth
}

func (t Truth) lookup(e message.Edge) (Synapse, bool) {
	synapse, ok := t[message.Link{Source: e.Source, Target: e.Target}]
	return synapse, ok
}

func known(value float64) bool { return !math.IsNaN(value) }

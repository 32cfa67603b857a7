package processor

import (
	"github.com/spikelink/spikelink/processor/internal/dependence"
	"github.com/spikelink/spikelink/processor/internal/method"
	"github.com/spikelink/spikelink/processor/internal/synaptic"
)

// methods is where a method is registered.
var methods = map[Method]func(Settings) method.Method{
	Synaptic: func(s Settings) method.Method { return synaptic.New(s.Bins, s.MaxLag) },
	ACE:      func(s Settings) method.Method { return dependence.New(s.Bins) },
}

// scoring is the settings with the method that they name.
type scoring struct {
	Settings
	method method.Method
}

func newScoring(s Settings) scoring { return scoring{s, methods[s.Method](s)} }

// threshold returns the lowest score of a connection among so many pairs.
func (s scoring) threshold(pairs int) float64 {
	if s.Threshold > 0 {
		return s.Threshold
	}
	return s.method.Threshold(max(s.Alpha/float64(max(pairs, 1)), 1e-300))
}

// floorScore returns the lowest score that can matter to an update.
func (s scoring) floorScore(pairs int) float64 { return s.method.Floor(s.threshold(pairs), pairs) }

package simulator

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	ms = time.Millisecond
	// shortest bounds delays and refractory periods, which set the time step.
	shortest       = 100 * time.Microsecond
	longestDelay   = 10 * time.Second
	maxUnits       = 100_000
	maxConnections = 20_000_000
)

// Range is the interval [Min, Max) that a value is drawn from, uniformly.
// Equal bounds give that one value.
type Range[T time.Duration | float64] struct{ Min, Max T }

// String returns the range as "min..max".
func (r Range[T]) String() string { return fmt.Sprintf("%v..%v", r.Min, r.Max) }

func (r Range[T]) within(low, high T) bool {
	return low <= r.Min && r.Min <= r.Max && r.Max <= high
}

// Params describe a network. Start from Scenario.
type Params struct {
	Units int
	// Duration is the length of the recording that Generate makes.
	Duration time.Duration
	// Refractory and Latency give each unit its refractory period and the mean
	// of the exponential wait that follows it.
	Refractory, Latency Range[time.Duration]
	// Connected is the share of ordered pairs that are connected.
	Connected float64
	// Delay and Weight give each connection its delay and its probability of
	// passing a spike on.
	Delay  Range[time.Duration]
	Weight Range[float64]
	// Noise is the most by which a spike is reported late.
	Noise time.Duration
	// Cortex picks the cortex-like population, which has no use for Latency, and
	// whose Weight is that of its excitatory synapses.
	Cortex bool
	Faults Faults
}

var scenarios = []struct {
	name   string
	change func(*Params)
}{
	{"ST", func(*Params) {}},
	{"NU_L", func(p *Params) { p.Units = 50 }},
	{"NU_H", func(p *Params) { p.Units = 200 }},
	{"LA_L", func(p *Params) { p.Latency = Range[time.Duration]{1 * ms, 10 * ms} }},
	{"LA_H", func(p *Params) { p.Latency = Range[time.Duration]{25 * ms, 50 * ms} }},
	{"CO_L", func(p *Params) { p.Connected = 0.005 }},
	{"CO_H", func(p *Params) { p.Connected = 0.02 }},
	{"DE_L", func(p *Params) { p.Delay = Range[time.Duration]{2 * ms, 5 * ms} }},
	{"DE_H", func(p *Params) { p.Delay = Range[time.Duration]{9 * ms, 120 * ms} }},
	{"NO_M", func(p *Params) { p.Noise = 3 * ms }},
	{"NO_H", func(p *Params) { p.Noise = 5 * ms }},
}

// Scenarios names the paper's scenarios, the standard one first.
func Scenarios() []string {
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	return names
}

// Scenario returns the parameters of one of Scenarios, or of CortexScenario.
func Scenario(name string) (Params, error) {
	if strings.EqualFold(name, CortexScenario) {
		return cortexParams(), nil
	}
	p := Params{
		Units:      100,
		Duration:   30 * time.Second,
		Refractory: Range[time.Duration]{7 * ms, 11 * ms},
		Latency:    Range[time.Duration]{10 * ms, 25 * ms},
		Connected:  0.01,
		Delay:      Range[time.Duration]{5 * ms, 9 * ms},
		Weight:     Range[float64]{0, 1},
	}
	for _, s := range scenarios {
		if strings.EqualFold(s.name, name) {
			s.change(&p)
			return p, nil
		}
	}
	return Params{}, fmt.Errorf("scenario is %q: it must be one of %s", name, strings.Join(append(Scenarios(), CortexScenario), ", "))
}

func (p Params) validate() error {
	var problems []error
	require := func(ok bool, name string, value any, allowed string) {
		if !ok {
			problems = append(problems, fmt.Errorf("%s is %v: it must be %s", name, value, allowed))
		}
	}
	require(2 <= p.Units && p.Units <= maxUnits, "units", p.Units, fmt.Sprintf("from 2 to %d", maxUnits))
	require(p.Refractory.within(shortest, time.Hour), "refractory", p.Refractory, "a rising range within 100us..1h")
	require(p.Latency.within(0, time.Hour), "latency", p.Latency, "a rising range within 0s..1h")
	require(0 <= p.Connected && p.Connected <= 1, "connected", p.Connected, "a share from 0 to 1")
	require(p.Delay.within(shortest, longestDelay), "delay", p.Delay, "a rising range within 100us..10s")
	require(p.Weight.within(0, 1), "weight", p.Weight, "a rising range within 0..1")
	require(0 <= p.Noise && p.Noise <= time.Second, "noise", p.Noise, "from 0 to 1s")
	require(p.Faults == 0 || p.Cortex, "faults", p.Faults, "left out, unless the scenario is "+CortexScenario)
	if problems == nil {
		require(p.connections() <= maxConnections, "connected", p.Connected,
			fmt.Sprintf("low enough to give %d units at most %d connections", p.Units, maxConnections))
	}
	return errors.Join(problems...)
}

func (p Params) pairs() int { return p.Units * (p.Units - 1) }

func (p Params) connections() int { return int(p.Connected*float64(p.pairs()) + 0.5) }

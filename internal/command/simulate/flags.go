package simulate

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/sources/simulator"
)

// Flags are a scenario and changes to its parameters.
type Flags struct {
	scenario string
	given    simulator.Params
	set      *pflag.FlagSet
}

// BindFlags adds --scenario and a flag for each parameter, whose help shows the
// standard scenario's value.
func BindFlags(set *pflag.FlagSet) *Flags {
	f := &Flags{set: set}
	f.given, _ = simulator.Scenario("ST")
	set.StringVar(&f.scenario, "scenario", "ST", "`name` of the scenario to start from: "+simulator.CortexScenario+", or the paper's "+strings.Join(simulator.Scenarios(), ", "))
	bindParams(set, &f.given)
	return f
}

func bindParams(set *pflag.FlagSet, p *simulator.Params) {
	durations := func(r *simulator.Range[time.Duration]) pflag.Value {
		return rangeValue[time.Duration]{r, time.ParseDuration, "5ms..9ms"}
	}
	parseFloat := func(text string) (float64, error) { return strconv.ParseFloat(text, 64) }
	set.IntVar(&p.Units, "units", p.Units, "number of units")
	set.DurationVar(&p.Duration, "duration", p.Duration, "length of the recording; with --live it has no end unless this is given")
	set.Var(durations(&p.Refractory), "refractory", "each unit's refractory period")
	set.Var(durations(&p.Latency), "latency", "each unit's mean exponential wait after its refractory period")
	set.Float64Var(&p.Connected, "connected", p.Connected, "`share` of the ordered pairs that are connected")
	set.Var(durations(&p.Delay), "delay", "each connection's delay")
	set.Var(rangeValue[float64]{&p.Weight, parseFloat, "0.2..0.8"}, "weight", "each connection's probability of passing a spike on")
	set.DurationVar(&p.Noise, "noise", p.Noise, "the most by which a spike is reported late")
	set.Var(faultsValue{&p.Faults}, "faults", "with --scenario cortex, any of "+(^simulator.Faults(0)).String())
}

// Params returns the scenario with the flags that were given.
func (f *Flags) Params() (simulator.Params, error) {
	params, err := simulator.Scenario(f.scenario)
	own := pflag.NewFlagSet("", pflag.ContinueOnError)
	bindParams(own, &params)
	f.set.Visit(func(given *pflag.Flag) {
		if own.Lookup(given.Name) != nil {
			err = errors.Join(err, own.Set(given.Name, given.Value.String()))
		}
	})
	return params, err
}

// faultsValue is a flag that takes a list of faults.
type faultsValue struct{ *simulator.Faults }

func (faultsValue) Type() string { return "list" }

func (v faultsValue) Set(text string) error { return v.UnmarshalText([]byte(text)) }

// rangeValue is a flag that takes "min..max" or a single value.
type rangeValue[T time.Duration | float64] struct {
	*simulator.Range[T]
	parse   func(string) (T, error)
	example string
}

func (rangeValue[T]) Type() string { return "range" }

func (v rangeValue[T]) Set(text string) error {
	low, high, isRange := strings.Cut(text, "..")
	if !isRange {
		high = low
	}
	var badLow, badHigh error
	v.Min, badLow = v.parse(low)
	v.Max, badHigh = v.parse(high)
	if badLow != nil || badHigh != nil {
		return errors.New("expected a range such as " + v.example + ", or one value")
	}
	return nil
}

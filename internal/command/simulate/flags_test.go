package simulate

import (
	"io"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/sources/simulator"
)

func parsed(args ...string) (simulator.Params, error) {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	flags := BindFlags(set)
	if err := set.Parse(args); err != nil {
		return simulator.Params{}, err
	}
	return flags.Params()
}

func TestFlagsOverrideTheScenario(t *testing.T) {
	want, err := simulator.Scenario("DE_H")
	require.NoError(t, err)
	want.Units, want.Weight = 7, simulator.Range[float64]{Min: 0.25, Max: 0.25}
	want.Latency = simulator.Range[time.Duration]{Min: 500 * time.Microsecond, Max: time.Second}
	got, err := parsed("--units=7", "--scenario=de_h", "--weight=0.25", "--latency=0.5ms..1s")
	require.NoError(t, err)
	require.Equal(t, want, got)

	got, err = parsed("--scenario=NU_H", "--units=100")
	require.NoError(t, err)
	require.Equal(t, standard(t), got, "a flag counts even at its default value")

	_, err = parsed("--delay=5-9")
	require.ErrorContains(t, err, "such as 5ms..9ms")
	_, err = parsed("--scenario=none")
	require.ErrorContains(t, err, "one of ST")
}

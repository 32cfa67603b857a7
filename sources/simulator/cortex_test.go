package simulator

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestCortex(t *testing.T) {
	params, err := Scenario("cortex")
	require.NoError(t, err)
	params.Duration = time.Minute
	clean, wiring, err := Generate(params, 1)
	require.NoError(t, err)
	require.Len(t, clean.Labels, 96)
	require.Len(t, wiring, 90)
	require.Len(t, slices.DeleteFunc(slices.Clone(wiring), func(c Connection) bool { return c.Weight > 0 }), 30)
	require.InEpsilon(t, 24*17.5+72*4.5, float64(clean.Len())/60, 0.15)

	require.NoError(t, params.Faults.UnmarshalText([]byte("duplicates,splits,dead-time,rhythm,volleys")))
	faulty, sameWiring, err := Generate(params, 1)
	require.NoError(t, err)
	require.Equal(t, wiring, sameWiring)
	require.Len(t, faulty.Labels, 96+24+24)
	require.True(t, slices.IsSorted(faulty.Time))

	network, err := New(params, 1)
	require.NoError(t, err)
	require.Equal(t, faulty.Time, slices.Concat(network.Advance(7001*ms).Time, network.Advance(time.Minute).Time))

	require.ErrorContains(t, params.Faults.UnmarshalText([]byte("drift")), "duplicates, splits")
	params.Cortex, params.Faults = false, Rhythm
	_, err = New(params, 1)
	require.ErrorContains(t, err, "faults is rhythm")
}

package nanos

import (
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]int64{
		"1.2504": 1_250_400_000, "-0.5": -500_000_000, "3": 3e9, "3.": 3e9, ".25": 25e7, "1e-3": 1e6,
		"0.0000000015": 2, "0.00000000149": 1, "1797848000.123456789": 1797848000_123456789,
	} {
		got, ok := Parse([]byte(text), 1e9)
		assert.True(t, ok, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "-", "NaN", "inf", "1e30", "99999999999", "1.2.3", "1,5"} {
		_, ok := Parse([]byte(text), 1e9)
		assert.False(t, ok, text)
	}
}

func TestFromSample(t *testing.T) {
	for _, c := range []struct {
		sample int64
		rate   float64
		want   int64
	}{{1, 30000, 33333}, {2, 30000, 66667}, {-2, 30000, -66667}, {1 << 61, 1e9, 1 << 61}, {1, 24414.0625, 40960}} {
		got, ok := FromSample(c.sample, c.rate)
		assert.True(t, ok)
		assert.Equal(t, c.want, got)
	}
	for _, rate := range []float64{0, -1, math.NaN(), math.Inf(1), 1e-30} {
		_, ok := FromSample(5, rate)
		assert.False(t, ok, rate)
	}
}

func FuzzParseAgreesWithFloats(f *testing.F) {
	for _, seed := range []string{"1.25", "-7", "1e3", "0.0000000005"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := Parse([]byte(text), 1e9)
		if !ok {
			return
		}
		want, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		require.InDelta(t, want*1e9, float64(got), 1+math.Abs(want)*1e-6)
	})
}

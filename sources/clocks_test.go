package sources

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNamedTrials(t *testing.T) {
	const trials = "trial,unit,time_s\n10,a,0.25\n2,a,0.75\n2,b,0.125\n10,b,0.5\n"
	checkTables(t, map[string]reading{
		trials:        {spikes: "b@0.125 a@0.75 a@2.25 b@2.5", note: `laid the 2 parts in column "trial" end to end`},
		trials + "\n": {options: Options{Segment: 2}, spikes: "a@0.25 b@0.5"},
		trials + " ":  {options: Options{Segment: 3}, refusal: "it has 2 segments"},
		"session,unit,time_s\npre,a,0.25\npre,a,0.5\npost,b,0.3\npost,b,0.6\n": {spikes: "a@0.25 a@0.5 b@2.3 b@2.6"},
		"trial,unit,time_s\n1,a,-1.5\n1,a,0.5\n2,a,-1.25\n2,a,0.25\n":          {spikes: "a@-1.5 a@0.5 a@1.75 a@3.25"},
		"trial,unit,time_s\n1,a,0.25\n1,a,0.5\n2,a,5.25\n2,a,5.5\n":            {spikes: "a@0.25 a@0.5 a@5.25 a@5.5", note: "not shifted"},
		"unit,time_s\na,0.5\na,0\na,0\na,0\na,0\nb,0.25\n":                     {spikes: "b@0.25 a@0.5", note: "padding"},
		"time_s,area,unit\n0.5,CA1,1\n0.6,PFC,1\n":                             {refusal: `--unit-column "area+unit"`},
	})
}

type spike struct {
	unit int
	time float64
}

// openSpikes writes 100 s of five units in some order, on a clock of its own, and reads them.
func openSpikes(t *testing.T, order func(a, b spike) int, clock func(float64) float64, more string, options Options) *Recording {
	random, spikes := rand.New(rand.NewPCG(1, 2)), make([]spike, 2000)
	for i := range spikes {
		spikes[i] = spike{random.IntN(5), 100 * random.Float64()}
	}
	slices.SortStableFunc(spikes, order)
	text := []byte("time,unit\n" + more)
	for _, s := range spikes {
		text = fmt.Appendf(text, "%.6f,%d\n", clock(s.time), s.unit)
	}
	r, err := Open(files{"t.csv": string(text)}.writeTo(t, t.TempDir()), options)
	require.NoError(t, err)
	return r
}

func byTime(a, b spike) int { return cmp.Compare(a.time, b.time) }

func TestAClockThatRestartsUnannounced(t *testing.T) {
	byUnit := func(a, b spike) int { return cmp.Or(a.unit-b.unit, byTime(a, b)) }
	byBlock := func(a, b spike) int { return cmp.Or(int(a.time/25)-int(b.time/25), byUnit(a, b)) }
	steady, restarting := func(t float64) float64 { return t }, func(t float64) float64 { return t - 25*float64(int(t/25)) }
	for _, order := range []func(a, b spike) int{byTime, byUnit, byBlock} {
		r := openSpikes(t, order, restarting, "", Options{})
		require.Contains(t, strings.Join(r.Warnings, ""), "4 parts were laid end to end")
		require.InDelta(t, 100, r.Duration().Seconds(), 0.5)
		require.InDelta(t, 500, openSpikes(t, order, restarting, "", Options{Segment: 4}).Len(), 60)
	}
	shuffled, backwards := func(_, _ spike) int { return 0 }, func(a, b spike) int { return byTime(b, a) }
	for _, order := range []func(a, b spike) int{byTime, byUnit, byBlock, shuffled, backwards} {
		r := openSpikes(t, order, steady, "", Options{})
		require.Empty(t, r.Warnings)
		require.Less(t, r.Time[r.Len()-1], int64(100e9))
	}
}

func TestStrayTimesNameTheFlag(t *testing.T) {
	later := func(t float64) float64 { return t + 1000 }
	require.Regexp(t, "--from 1000 leaves out the 2 spikes before", openSpikes(t, byTime, later, "0.5,1\n0.6,2\n", Options{}).Warnings)
	require.Regexp(t, "--to 1100 leaves out the 1 spike after", openSpikes(t, byTime, later, "2310.5,1\n", Options{}).Warnings)
}

func TestSampleNumbersThatWrap(t *testing.T) {
	for _, top := range []int64{1 << 31, 1 << 32} {
		r := openSpikes(t, byTime, func(t float64) float64 { return float64((int64(t*1e4)+1<<32-5e5)%(1<<32) + top - 1<<32) }, "", Options{SampleRate: 1e4})
		require.Regexp(t, "wrapped", r.Notes)
		require.InDelta(t, float64(top)/1e4-50, float64(r.Time[0])/1e9, 0.5)
		require.InDelta(t, 100, r.Duration().Seconds(), 0.5)
	}
}

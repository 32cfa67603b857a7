package wire

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

func randomBatch(random *rand.Rand, spikes, units int) message.Batch {
	b := message.Batch{Recording: `r"1`, Watermark: new(-random.Int64N(nanos.Max)), End: true}
	for unit := range units {
		b.Labels = append(b.Labels, fmt.Sprint([]string{"", "tt", "\x1b\\é", strings.Repeat("x", 200)}[unit%4], unit))
	}
	for range spikes {
		b.Unit = append(b.Unit, uint32(random.IntN(units)))
		b.Time = append(b.Time, (random.Int64N(nanos.Max)-nanos.Max/2)>>random.IntN(62))
	}
	return b
}

func TestSpikesSurviveEncoding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range [][2]int{{0, 1}, {1, 1}, {bulk - 1, 50}, {bulk, 50}, {60_000, 60_000}} {
		b := randomBatch(random, size[0], size[1])
		contentType, data, err := EncodeSpikes(b)
		require.NoError(t, err)
		require.Equal(t, contentType == JSON, json.Valid(data))
		got, err := DecodeSpikes(contentType, data)
		require.NoError(t, err)
		require.Equal(t, describe(b), describe(got))
	}
}

func TestSplitSpikes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, limit := range []int{400, 4000, 40_000} {
		b := randomBatch(random, 2000, 1000)
		before := describe(b)
		var joined message.Batch
		require.NoError(t, SplitSpikes(b, limit, func(contentType string, data []byte) error {
			require.LessOrEqual(t, len(data), limit)
			require.True(t, !joined.End && joined.Watermark == nil, "a piece came after the last")
			piece, err := DecodeSpikes(contentType, data)
			for i, unit := range piece.Unit {
				joined.Add(piece.Labels[unit], piece.Time[i])
			}
			joined.Recording, joined.Watermark, joined.End = piece.Recording, piece.Watermark, piece.End
			return err
		}))
		require.True(t, slices.IsSorted(joined.Time))
		require.Equal(t, slices.Sorted(strings.FieldsSeq(before)), slices.Sorted(strings.FieldsSeq(describe(joined))))
		require.Equal(t, before, describe(b), "the caller's batch was changed")
	}
	require.ErrorContains(t, SplitSpikes(randomBatch(random, 1, 1), 20, nil), "max_payload")
}

func TestCheckBatch(t *testing.T) {
	for want, b := range map[string]message.Batch{
		"1 units for 0 times": {Unit: []uint32{0}},
		"there are 0 labels":  {Unit: []uint32{0}, Time: []int64{0}},
		"label is empty":      {Labels: []string{""}, Unit: []uint32{0}, Time: []int64{0}},
		"spike 0: ":           {Labels: []string{"a"}, Unit: []uint32{0}, Time: []int64{nanos.Max}},
		"watermark: ":         {Watermark: new(int64(-nanos.Max))},
		"bytes of UTF-8":      {Recording: "\xff"},
	} {
		require.ErrorContains(t, CheckBatch(b), want)
	}
}

// rigMessages holds the same spikes of 100 units in each form that producers send.
func rigMessages(t testing.TB, spikes int) map[string][]byte {
	var ids, names, times, counts []string
	var b message.Batch
	for i := range spikes {
		unit, sample := i*37%100, 30_000_000+3*i
		ids, names = append(ids, fmt.Sprint(unit)), append(names, fmt.Sprintf(`"tt-%d"`, unit))
		times, counts = append(times, fmt.Sprint(float64(sample)/30000)), append(counts, fmt.Sprint(sample))
		b.Add(fmt.Sprint(unit), int64(sample)*1e5/3)
	}
	list := func(values []string) string { return "[" + strings.Join(values, ", ") + "]" }
	table := func(kind arrow.DataType, units []string) []byte {
		return streamOf(t, recordOf(t, nil, col{"unit", kind, list(units)}, col{"time", float64s, list(times)}), 1)
	}
	own, err := encodeArrow(b)
	require.NoError(t, err)
	return map[string][]byte{
		"json-seconds":  fmt.Appendf(nil, `{"unit": %s, "time": %s}`, list(ids), list(times)),
		"json-samples":  fmt.Appendf(nil, `{"unit": %s, "sample": %s, "sample_rate": 30000}`, list(ids), list(counts)),
		"json-labels":   fmt.Appendf(nil, `{"unit": %s, "time": %s}`, list(names), list(times)),
		"arrow-seconds": table(int64s, ids),
		"arrow-labels":  table(texts, names),
		"arrow-client":  own,
	}
}

func TestDecodingAllocatesNothingForEachSpike(t *testing.T) {
	allocations := func(data []byte) float64 {
		return testing.AllocsPerRun(3, func() {
			_, err := DecodeSpikes("", data)
			require.NoError(t, err)
		})
	}
	few, many := rigMessages(t, 1000), rigMessages(t, 10_000)
	for form := range few {
		require.InDelta(t, allocations(few[form]), allocations(many[form]), 10, form)
	}
}

func BenchmarkDecodeSpikes(b *testing.B) {
	const spikes = 10_000
	for form, data := range rigMessages(b, spikes) {
		b.Run(form, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := DecodeSpikes("", data); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/spikes, "ns/spike")
			b.ReportMetric(float64(len(data))/spikes, "bytes/spike")
		})
	}
}

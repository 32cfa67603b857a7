package wire

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/stretchr/testify/require"
)

var (
	int8s    = arrow.PrimitiveTypes.Int8
	int64s   = arrow.PrimitiveTypes.Int64
	uint64s  = arrow.PrimitiveTypes.Uint64
	float64s = arrow.PrimitiveTypes.Float64
	texts    = arrow.BinaryTypes.String
	booleans = arrow.FixedWidthTypes.Boolean
)

// col is a column whose values are written as JSON.
type col struct {
	name   string
	kind   arrow.DataType
	values string
}

type metadata = map[string]string

func recordOf(t testing.TB, meta metadata, columns ...col) arrow.Record {
	var fields []arrow.Field
	var arrays []arrow.Array
	var rows int64
	for _, c := range columns {
		values, _, err := array.FromJSON(memory.DefaultAllocator, c.kind, strings.NewReader(c.values), array.WithUseNumber())
		require.NoError(t, err)
		fields, arrays, rows = append(fields, arrow.Field{Name: c.name, Type: c.kind, Nullable: true}), append(arrays, values), int64(values.Len())
	}
	return array.NewRecord(arrow.NewSchema(fields, new(arrow.MetadataFrom(meta))), arrays, rows)
}

func streamOf(t testing.TB, record arrow.Record, copies int, options ...ipc.Option) []byte {
	var out bytes.Buffer
	writer := ipc.NewWriter(&out, append(options, ipc.WithSchema(record.Schema()))...)
	for range copies {
		require.NoError(t, writer.Write(record))
	}
	require.NoError(t, writer.Close())
	return out.Bytes()
}

type arrowCase struct {
	want    string
	meta    metadata
	columns []col
}

var (
	twoUnits = col{"unit", int64s, `[3, 7]`}
	twoTimes = col{"time", float64s, `[1.2504, 1.2511]`}
	samples  = col{"sample", int64s, `[37512, 37533]`}
)

const twoSpikes = "3@1250400000 7@1251100000"

var goodArrow = []arrowCase{
	{twoSpikes, nil, []col{twoUnits, twoTimes}},
	{twoSpikes, nil, []col{twoTimes, {"waveform", arrow.ListOf(float64s), `[[1, 2], null]`}, {"Unit", texts, `["3", "7"]`}}},
	{twoSpikes, nil, []col{{"unit", arrow.BinaryTypes.LargeString, `["3", "7"]`}, twoTimes}},
	{twoSpikes, nil, []col{{"unit", &arrow.DictionaryType{IndexType: int8s, ValueType: texts}, `["3", "7"]`}, twoTimes}},
	{twoSpikes, nil, []col{{"unit", float64s, `[3, 7]`}, {"time", arrow.FixedWidthTypes.Duration_us, `[1250400, 1251100]`}}},
	{twoSpikes, metadata{"sample_rate": "30000.0"}, []col{{"unit", uint64s, `[3, 7]`}, {"sample", uint64s, samples.values}}},
	{twoSpikes, nil, []col{{"unit", arrow.PrimitiveTypes.Uint16, `[3, 7]`}, samples, {"sample_rate", int64s, `[30000, 30000]`}}},
	{"3@500000000 7@2000000000", nil, []col{twoUnits, {"time", arrow.PrimitiveTypes.Float32, `[0.5, 2]`}}},
	{"r1: " + twoSpikes + " watermark@2000000000 end", metadata{"recording": "r1", "watermark": "2", "end": "True"}, []col{twoUnits, twoTimes}},
	{"r1: " + twoSpikes + " watermark@2000000000 end", nil, []col{
		twoUnits, twoTimes, {"recording", texts, `["r1", "r1"]`}, {"watermark", float64s, `[null, 2]`}, {"end", booleans, `[false, true]`},
	}},
	{"end", metadata{"end": "true", "pandas": "{}"}, []col{{"unit", int64s, `[]`}, {"time", float64s, `[]`}}},
}

var badArrow = []arrowCase{
	{"NaN or out of range in row 1", nil, []col{twoUnits, {"time", float64s, `[1, "NaN"]`}}},
	{"NaN or out of range in row 0", nil, []col{twoUnits, {"time", float64s, `["+Inf", 1]`}}},
	{"null, NaN or out of range in row 1", nil, []col{twoUnits, {"time", float64s, `[1, null]`}}},
	{"out of range in row 0", nil, []col{twoUnits, {"time", int64s, `[1766316000000, 1]`}}},
	{"out of range in row 1", metadata{"sample_rate": "1e9"}, []col{twoUnits, {"sample", uint64s, `[1, 18446744073709551615]`}}},
	{`"unit" is null in row 0`, nil, []col{{"unit", texts, `[null, "a"]`}, twoTimes}},
	{"label is empty", nil, []col{{"unit", texts, `["", "a"]`}, twoTimes}},
	{"unit 1.5 is not an integer", nil, []col{{"unit", float64s, `[1, 1.5]`}, twoTimes}},
	{"units are of type bool", nil, []col{{"unit", booleans, `[true, false]`}, twoTimes}},
	{"times are of type utf8", nil, []col{twoUnits, {"time", texts, `["1", "2"]`}}},
	{`"unit" needs "time"`, nil, []col{twoUnits}},
	{`"time" needs "unit"`, nil, []col{twoTimes}},
	{`"sample" needs "sample_rate"`, nil, []col{twoUnits, samples}},
	{"send one of them", nil, []col{twoUnits, twoTimes, samples}},
	{"two columns are named", nil, []col{twoUnits, twoUnits, twoTimes}},
	{`unknown field "neuron"`, nil, []col{{"neuron", int64s, `[1]`}}},
	{"several values", nil, []col{twoUnits, twoTimes, {"recording", texts, `["a", "b"]`}}},
	{"several values", metadata{"sample_rate": "1"}, []col{twoUnits, samples, {"sample_rate", int64s, `[2, 2]`}}},
	{"positive number of Hz", nil, []col{twoUnits, samples, {"sample_rate", float64s, `[-1, -1]`}}},
	{`column "end": it cannot be of type int64`, nil, []col{twoUnits, twoTimes, {"end", int64s, `[0, 1]`}}},
	{`column "watermark": it is NaN`, nil, []col{twoUnits, twoTimes, {"watermark", float64s, `["NaN", 1]`}}},
	{`metadata "watermark" cannot be "NaN"`, metadata{"watermark": "NaN"}, []col{twoUnits, twoTimes}},
	{`metadata "sample_rate" cannot be "fast"`, metadata{"sample_rate": "fast"}, []col{twoUnits, samples}},
}

func TestArrow(t *testing.T) {
	for _, c := range goodArrow {
		for _, options := range [][]ipc.Option{nil, {ipc.WithZstd()}, {ipc.WithLZ4()}} {
			// With no header, as from a client that cannot set one.
			b, ok := requireSound(t, "", streamOf(t, recordOf(t, c.meta, c.columns...), 1, options...))
			require.True(t, ok, c)
			require.Equal(t, c.want, describe(b))
		}
	}
}

func TestArrowBatchesAreJoined(t *testing.T) {
	b, err := DecodeSpikes(Arrow, streamOf(t, recordOf(t, nil, twoUnits, twoTimes), 2))
	require.NoError(t, err)
	require.Equal(t, twoSpikes+" "+twoSpikes, describe(b))
}

func TestBadArrow(t *testing.T) {
	for _, c := range badArrow {
		_, err := DecodeSpikes(Arrow, streamOf(t, recordOf(t, c.meta, c.columns...), 1))
		require.ErrorContains(t, err, c.want)
	}
	_, err := DecodeSpikes(Arrow, []byte(`{"unit": 3, "time": 1.2504}`))
	require.ErrorContains(t, err, "Arrow")
	_, err = DecodeSpikes(Arrow, bytes.Repeat(streamOf(t, recordOf(t, nil, twoUnits, twoTimes), 1), 2))
	require.ErrorContains(t, err, "more follows the end")
}

func TestCompressedArrowCannotPassTheSpikeLimit(t *testing.T) {
	const rows = MaxSpikes/2 + 1
	zeros := plainColumn(int8s, rows, make([]byte, rows))
	schema := arrow.NewSchema([]arrow.Field{{Name: "unit", Type: int8s}, {Name: "time", Type: int8s}}, nil)
	_, err := DecodeSpikes(Arrow, streamOf(t, array.NewRecord(schema, []arrow.Array{zeros, zeros}, rows), 2, ipc.WithZstd()))
	require.ErrorIs(t, err, errTooManySpikes)
}

// Among the words overwritten are the number of rows and each column's and buffer's length.
func TestAbsurdAndRaggedLengthsNeverChangeTheSpikeCount(t *testing.T) {
	intact := streamOf(t, recordOf(t, nil, col{"unit", texts, `["3", "7"]`}, twoTimes), 1)
	for at := 0; at+8 <= len(intact); at += 4 {
		for _, length := range []uint64{1, 3, 1 << 31, 1 << 40, math.MaxInt64, math.MaxUint64} {
			data := bytes.Clone(intact)
			binary.LittleEndian.PutUint64(data[at:], length)
			if b, ok := requireSound(t, Arrow, data); ok {
				require.Equal(t, 2, b.Len(), "%d at byte %d", length, at)
			}
		}
	}
}

func TestTruncatedArrow(t *testing.T) {
	record := recordOf(t, nil, twoUnits, twoTimes)
	const endMarker = 8 // which writers may leave out
	data, schemaEnd := streamOf(t, record, 1), len(streamOf(t, record, 0))-endMarker
	for size := range len(data) - endMarker {
		if _, err := DecodeSpikes(Arrow, data[:size]); size != schemaEnd {
			require.Error(t, err, "cut to %d bytes", size)
		}
	}
}

func FuzzArrow(f *testing.F) {
	for _, c := range append(goodArrow, badArrow...) {
		f.Add(streamOf(f, recordOf(f, c.meta, c.columns...), 1))
	}
	f.Add(streamOf(f, recordOf(f, nil, twoUnits, twoTimes), 2, ipc.WithZstd()))
	f.Add(streamOf(f, recordOf(f, nil, twoUnits, twoTimes), 2, ipc.WithLZ4()))
	f.Fuzz(func(t *testing.T, data []byte) { requireSound(t, Arrow, data) })
}

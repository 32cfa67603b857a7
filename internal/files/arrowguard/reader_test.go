package arrowguard

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/stretchr/testify/require"
)

var labelType = &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}

type sampleColumn struct {
	name    string
	kind    arrow.DataType
	json    string
	skipped bool
}

// sampleColumns puts skipped types among decoded ones, so that a miscounted
// buffer spoils a column that is compared.
var sampleColumns = []sampleColumn{
	{"time", arrow.PrimitiveTypes.Float64, `[0.5, null, 2]`, false},
	{"unit", labelType, `["a", null, "b"]`, false},
	{"struct", arrow.StructOf(arrow.Field{Name: "x", Type: arrow.BinaryTypes.StringView}, arrow.Field{Name: "y", Type: labelType}),
		`[{"x": "longer than twelve bytes", "y": "p"}, {"x": "", "y": "q"}, {"x": "z", "y": "p"}]`, true},
	{"view", arrow.BinaryTypes.StringView, `["short", null, "longer than twelve bytes"]`, false},
	{"null", arrow.Null, `[null, null, null]`, true},
	{"text", arrow.BinaryTypes.String, `["", "é", "three"]`, false},
	{"map", arrow.MapOf(arrow.BinaryTypes.String, arrow.PrimitiveTypes.Int8), `[[{"key": "k", "value": 1}], [], null]`, true},
	{"large", arrow.BinaryTypes.LargeString, `["x", null, "yy"]`, false},
	{"dense", arrow.DenseUnionOf([]arrow.Field{{Name: "i", Type: arrow.PrimitiveTypes.Int8}}, []int8{0}), `[[0, 1], [0, 2], [0, 3]]`, true},
	{"flag", arrow.FixedWidthTypes.Boolean, `[true, false, null]`, false},
	{"sparse", arrow.SparseUnionOf([]arrow.Field{{Name: "i", Type: arrow.PrimitiveTypes.Int8}}, []int8{0}), `[[0, 1], [0, 2], [0, 3]]`, true},
	{"list", arrow.ListOf(arrow.PrimitiveTypes.Float32), `[[1, 2], [], null]`, false},
	{"runs", arrow.RunEndEncodedOf(arrow.PrimitiveTypes.Int32, arrow.BinaryTypes.String), `["r", "r", "s"]`, true},
	{"labels", arrow.LargeListOf(labelType), `[["m"], ["n", "m"], []]`, false},
	{"date", arrow.FixedWidthTypes.Date32, `[1, 2, 3]`, true},
	{"waveform", arrow.FixedSizeListOf(2, arrow.PrimitiveTypes.Uint16), `[[1, 2], [3, 4], [5, 6]]`, false},
	{"listview", arrow.ListViewOf(arrow.PrimitiveTypes.Int8), `[[1], [], [2, 3]]`, true},
	{"stamp", arrow.FixedWidthTypes.Timestamp_us, `[1, 2, 3]`, false},
	{"span", arrow.FixedWidthTypes.Duration_ms, `[1, 2, 3]`, false},
	{"decimal", &arrow.Decimal128Type{Precision: 9, Scale: 3}, `["1.250", null, "-2"]`, false},
}

var codecs = map[string][]ipc.Option{"plain": nil, "lz4": {ipc.WithLZ4()}, "zstd": {ipc.WithZstd()}}

func recordOf(t testing.TB, columns ...sampleColumn) arrow.Record {
	var fields []arrow.Field
	var arrays []arrow.Array
	for _, c := range columns {
		values, _, err := array.FromJSON(memory.DefaultAllocator, c.kind, strings.NewReader(c.json))
		require.NoError(t, err, c.name)
		fields, arrays = append(fields, arrow.Field{Name: c.name, Type: c.kind, Nullable: true}), append(arrays, values)
	}
	metadata := arrow.MetadataFrom(map[string]string{"recording": "r1"})
	return array.NewRecord(arrow.NewSchema(fields, &metadata), arrays, -1)
}

func streamOf(t testing.TB, options []ipc.Option, records ...arrow.Record) []byte {
	var out bytes.Buffer
	w := ipc.NewWriter(&out, append([]ipc.Option{ipc.WithSchema(records[0].Schema())}, options...)...)
	for _, record := range records {
		require.NoError(t, w.Write(record))
	}
	require.NoError(t, w.Close())
	return out.Bytes()
}

func fileOf(t testing.TB, options []ipc.Option, records ...arrow.Record) []byte {
	out, err := os.Create(filepath.Join(t.TempDir(), "sample.arrow"))
	require.NoError(t, err)
	w, err := ipc.NewFileWriter(out, append([]ipc.Option{ipc.WithSchema(records[0].Schema())}, options...)...)
	require.NoError(t, err)
	for _, record := range records {
		require.NoError(t, w.Write(record))
	}
	require.NoError(t, errors.Join(w.Close(), out.Close()))
	data, err := os.ReadFile(out.Name())
	require.NoError(t, err)
	return data
}

func openBytes(data []byte, limits Limits) (*Reader, error) {
	return Open(bytes.NewReader(data), int64(len(data)), limits)
}

func TestReadsWhatArrowWrites(t *testing.T) {
	want := recordOf(t, sampleColumns...)
	for codec, options := range codecs {
		for layout, data := range map[string][]byte{"stream": streamOf(t, options, want, want), "file": fileOf(t, options, want, want)} {
			t.Run(codec+" "+layout, func(t *testing.T) {
				seeking, err := openBytes(data, Limits{})
				require.NoError(t, err)
				sequential, err := NewReader(bytes.NewBuffer(data), Limits{})
				require.NoError(t, err)
				for _, r := range []*Reader{seeking, sequential, seeking, sequential} {
					got, err := r.Read()
					require.NoError(t, err)
					require.Equal(t, want.Schema().Metadata(), got.Schema().Metadata())
					for i, c := range sampleColumns {
						require.Equal(t, c.name, got.ColumnName(i))
						if c.skipped {
							require.Equal(t, arrow.NULL, got.Column(i).DataType().ID(), c.name)
						} else {
							require.True(t, array.Equal(want.Column(i), got.Column(i)), "%s is %v", c.name, got.Column(i))
						}
					}
				}
				for _, r := range []*Reader{seeking, sequential} {
					_, err = r.Read()
					require.Equal(t, io.EOF, err)
				}
			})
		}
	}
}

package arrowguard

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"runtime"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
)

// touch accesses every value, as a caller would.
func touch(column arrow.Array) {
	if column.DataType().ID() == arrow.NULL {
		return
	}
	for i := range column.Len() {
		if column.IsNull(i) {
			continue
		}
		if list, ok := column.(array.ListLike); ok {
			from, to := list.ValueOffsets(i)
			array.NewSlice(list.ListValues(), from, to)
		} else {
			column.GetOneForMarshal(i)
		}
	}
	if list, ok := column.(array.ListLike); ok {
		touch(list.ListValues())
	}
}

// readAll fails the test if anything panics, even where Read recovers.
func readAll(t testing.TB, data []byte, limits Limits) (rows int64, err error) {
	r, err := openBytes(data, limits)
	for err == nil {
		var record arrow.Record
		if record, err = r.Read(); err == nil {
			rows += record.NumRows()
			for _, column := range record.Columns() {
				touch(column)
			}
		}
	}
	require.NotErrorIs(t, err, errPanic)
	if errors.Is(err, io.EOF) {
		return rows, nil
	}
	return rows, err
}

func allocated() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}

func smallRecord(t testing.TB) arrow.Record {
	return recordOf(t, slices.DeleteFunc(slices.Clone(sampleColumns), func(c sampleColumn) bool {
		return !slices.Contains([]string{"time", "unit", "view", "list", "waveform"}, c.name)
	})...)
}

func TestNoFlipPanicsOrAllocatesMuch(t *testing.T) {
	record := smallRecord(t)
	for codec, options := range codecs {
		for layout, data := range map[string][]byte{"stream": streamOf(t, options, record), "file": fileOf(t, options, record)} {
			t.Run(codec+" "+layout, func(t *testing.T) {
				for at := range data {
					before := allocated()
					for bit := range 8 {
						data[at] ^= 1 << bit
						_, _ = readAll(t, data, Limits{})
						data[at] ^= 1 << bit
					}
					require.Less(t, allocated()-before, uint64(32<<20), "byte %d", at)
				}
			})
		}
	}
}

func TestTruncationIsNeverTakenForData(t *testing.T) {
	file := fileOf(t, codecs["zstd"], smallRecord(t))
	for length := range file {
		_, err := readAll(t, file[:length], Limits{})
		require.Error(t, err, "file cut to %d bytes", length)
	}
	// A stream may end after any whole message: its schema, its dictionary or its batch.
	stream := streamOf(t, nil, smallRecord(t))
	var accepted []int64
	for length := range stream {
		if rows, err := readAll(t, stream[:length], Limits{}); err == nil {
			accepted = append(accepted, rows)
		}
	}
	require.Equal(t, []int64{0, 0, 3}, accepted)
}

func zeros(rows int) arrow.Record {
	schema := arrow.NewSchema([]arrow.Field{{Name: "wide", Type: arrow.PrimitiveTypes.Int64}, {Name: "narrow", Type: arrow.PrimitiveTypes.Int8}}, nil)
	return array.NewRecord(schema, []arrow.Array{arrowfile.Numbers(make([]int64, rows)), arrowfile.Numbers(make([]int8, rows))}, -1)
}

func TestLimitsCountDecodedBytes(t *testing.T) {
	const megabyte = 1 << 20
	for codec, options := range codecs {
		data := streamOf(t, options, zeros(megabyte), zeros(megabyte))
		rows, err := readAll(t, data, Limits{Batch: 11 * megabyte, Total: 22 * megabyte})
		require.NoError(t, err, codec)
		require.EqualValues(t, 2*megabyte, rows)
		_, err = readAll(t, data, Limits{Batch: 8 * megabyte})
		require.ErrorIs(t, err, ErrLimit, codec)
		_, err = readAll(t, data, Limits{Total: 16 * megabyte})
		require.ErrorIs(t, err, ErrLimit, codec)
	}
}

func TestUnselectedColumnsCostNothing(t *testing.T) {
	r, err := openBytes(fileOf(t, codecs["zstd"], zeros(1<<20)), Limits{Batch: 4 << 20})
	require.NoError(t, err)
	r.Select(1, 0)
	r.Select(0)
	record, err := r.Read()
	require.NoError(t, err)
	require.EqualValues(t, 1, record.NumCols())
	require.Equal(t, "narrow", record.ColumnName(0))
	require.Len(t, record.Column(0).(*array.Int8).Int8Values(), 1<<20)
}

func growingDictionaries(t testing.TB) []arrow.Record {
	return []arrow.Record{
		recordOf(t, sampleColumn{name: "unit", kind: labelType, json: `["a", "b"]`}),
		recordOf(t, sampleColumn{name: "unit", kind: labelType, json: `["a", "b", "c"]`}),
		recordOf(t, sampleColumn{name: "unit", kind: labelType, json: `["z"]`}),
	}
}

func TestDictionariesGrowAndAreReplaced(t *testing.T) {
	records := growingDictionaries(t)
	r, err := openBytes(streamOf(t, []ipc.Option{ipc.WithDictionaryDeltas(true)}, records...), Limits{})
	require.NoError(t, err)
	for _, want := range records {
		got, err := r.Read()
		require.NoError(t, err)
		require.True(t, array.RecordEqual(want, got), "got %v", got)
	}
}

func TestBadValuesAreNamed(t *testing.T) {
	indexes := func(index int8) []byte {
		column := array.NewDictionaryArray(labelType, arrowfile.Numbers([]int8{0, index}), arrowfile.Strings([]string{"a", "b"}))
		return streamOf(t, nil, array.NewRecord(arrow.NewSchema([]arrow.Field{{Name: "unit", Type: labelType}}, nil), []arrow.Array{column}, -1))
	}
	text := streamOf(t, nil, recordOf(t, sampleColumn{name: "text", kind: arrow.BinaryTypes.String, json: `["abc", "de"]`}))
	nested := arrow.PrimitiveTypes.Int8
	for range maxDepth + 1 {
		nested = arrow.ListOf(nested)
	}
	var deep bytes.Buffer
	require.NoError(t, ipc.NewWriter(&deep, ipc.WithSchema(arrow.NewSchema([]arrow.Field{{Name: "deep", Type: nested}}, nil))).Close())

	for _, c := range []struct {
		data    []byte
		problem string
	}{
		{indexes(2), `column "unit": an index lies outside`},
		{indexes(-1), `column "unit": an index lies outside`},
		{bytes.Replace(text, []byte{3, 0, 0, 0, 5, 0, 0, 0}, []byte{9, 0, 0, 0, 5, 0, 0, 0}, 1), `column "text": its offsets`},
		{deep.Bytes(), "nested more than"},
		{[]byte("time_s,unit\n0.5,3\n"), "not an Arrow"},
		{[]byte("FEA1...."), "Feather version 1"},
		{binary.LittleEndian.AppendUint32([]byte{255, 255, 255, 255}, maxMetadata), "cut short"},
	} {
		_, err := readAll(t, c.data, Limits{})
		require.ErrorContains(t, err, c.problem)
	}
}

func FuzzRead(f *testing.F) {
	for _, options := range codecs {
		f.Add(streamOf(f, options, smallRecord(f)))
		f.Add(fileOf(f, options, smallRecord(f)))
	}
	for _, c := range sampleColumns {
		f.Add(streamOf(f, nil, recordOf(f, c)))
	}
	f.Add(streamOf(f, []ipc.Option{ipc.WithDictionaryDeltas(true)}, growingDictionaries(f)...))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = readAll(t, data, Limits{Total: 1 << 20})
	})
}

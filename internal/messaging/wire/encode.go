package wire

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/spikelink/spikelink/message"
)

// bulk is the number of spikes from which Arrow is smaller than JSON by enough
// to be worth a message that a person cannot read.
const bulk = 256

// EncodeSpikes returns a message that DecodeSpikes reads back to the same
// spikes, to the nanosecond. The batch has passed CheckBatch.
func EncodeSpikes(b message.Batch) (contentType string, data []byte, err error) {
	if b.Len() < bulk {
		return JSON, encodeJSON(b), nil
	}
	data, err = encodeArrow(b)
	return Arrow, data, err
}

// SplitSpikes calls send with messages of at most limit bytes that together
// hold the batch. The marks come first, so that none is late, and the last
// message carries the watermark and the end.
func SplitSpikes(b message.Batch, limit int, send func(contentType string, data []byte) error) error {
	marks := takeMarks(&b, limit)
	for ; b.HasMarks(); marks = takeMarks(&b, limit) {
		if err := SplitSpikes(marks, limit, send); err != nil {
			return err
		}
	}
	// A spike takes 10 bytes, or 12 among very many units. Labels come on top.
	step := min(max(limit/12, 1), MaxUnits)
	for from := 0; ; {
		if from == 0 && step < b.Len() {
			b = InOrder(b)
		}
		to := min(from+step, b.Len())
		piece := b.Slice(from, to)
		if from == 0 {
			piece.Events, piece.Epochs = marks.Events, marks.Epochs
		}
		if to == b.Len() {
			piece.Watermark, piece.End = b.Watermark, b.End
		}
		contentType, data, err := EncodeSpikes(piece)
		switch {
		case err != nil:
			return err
		case len(data) > limit && piece.Len() > 1:
			step = piece.Len() / 2
			continue
		case len(data) > limit:
			return fmt.Errorf("a message of %d bytes does not fit the broker's max_payload", len(data))
		}
		if err := send(contentType, data); err != nil || to == b.Len() {
			return err
		}
		from = to
	}
}

// InOrder sorts a copy by time, so that no piece makes the next one's spikes late.
func InOrder(b message.Batch) message.Batch {
	if slices.IsSorted(b.Time) {
		return b
	}
	order := make([]int, b.Len())
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(b.Time[i], b.Time[j]), cmp.Compare(i, j)) })
	sorted := b
	sorted.Unit, sorted.Time = make([]uint32, b.Len()), make([]int64, b.Len())
	for to, from := range order {
		sorted.Unit[to], sorted.Time[to] = b.Unit[from], b.Time[from]
	}
	return sorted
}

func encodeJSON(b message.Batch) []byte {
	data := append(make([]byte, 0, 64+24*b.Len()), '{')
	if b.Recording != "" {
		data = append(appendString(append(data, `"recording":`...), b.Recording), ',')
	}
	if b.Len() > 0 {
		data = append(data, `"unit":[`...)
		for _, unit := range b.Unit {
			data = append(appendString(data, b.Labels[unit]), ',')
		}
		data = append(data[:len(data)-1], `],"time":[`...)
		for _, t := range b.Time {
			data = append(appendSeconds(data, t), ',')
		}
		data = append(data[:len(data)-1], "],"...)
	}
	if len(b.Events) > 0 {
		data = append(appendMarks(append(data, `"events":`...), b.Events), ',')
	}
	if len(b.Epochs) > 0 {
		data = append(appendMarks(append(data, `"epochs":`...), b.Epochs), ',')
	}
	if b.Watermark != nil {
		data = append(appendSeconds(append(data, `"watermark":`...), *b.Watermark), ',')
	}
	if b.End {
		data = append(data, `"end":true`...)
	}
	return append(bytes.TrimSuffix(data, []byte(",")), '}')
}

func appendString(data []byte, text string) []byte {
	for _, c := range []byte(text) {
		if c < ' ' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(text) // a string always encodes
			return append(data, quoted...)
		}
	}
	return append(append(append(data, '"'), text...), '"')
}

// appendSeconds writes nanoseconds as an exact decimal.
func appendSeconds(data []byte, t int64) []byte {
	if t < 0 {
		data, t = append(data, '-'), -t
	}
	data = strconv.AppendInt(data, t/1e9, 10)
	if t%1e9 == 0 {
		return data
	}
	point := len(data)
	data = strconv.AppendInt(data, 1e9+t%1e9, 10) // the leading 1 keeps the zeros after it
	data[point] = '.'
	return bytes.TrimRight(data, "0")
}

func encodeArrow(b message.Batch) ([]byte, error) {
	metadata := map[string]string{"sample_rate": "1000000000"}
	if b.Recording != "" {
		metadata["recording"] = b.Recording
	}
	if len(b.Events) > 0 {
		metadata["events"] = string(appendMarks(nil, b.Events))
	}
	if len(b.Epochs) > 0 {
		metadata["epochs"] = string(appendMarks(nil, b.Epochs))
	}
	if b.Watermark != nil {
		metadata["watermark"] = string(appendSeconds(nil, *b.Watermark))
	}
	if b.End {
		metadata["end"] = "true"
	}
	units, samples := unitColumn(b), plainColumn(arrow.PrimitiveTypes.Int64, b.Len(), arrow.Int64Traits.CastToBytes(b.Time))
	schema := arrow.NewSchema([]arrow.Field{{Name: "unit", Type: units.DataType()}, {Name: "sample", Type: samples.DataType()}}, new(arrow.MetadataFrom(metadata)))
	out := bytes.NewBuffer(make([]byte, 0, 4096+12*b.Len()))
	writer := ipc.NewWriter(out, ipc.WithSchema(schema))
	if err := writer.Write(array.NewRecord(schema, []arrow.Array{units, samples}, int64(b.Len()))); err != nil {
		return nil, fmt.Errorf("encode spikes: %w", err)
	}
	err := writer.Close()
	return out.Bytes(), err
}

// unitColumn is a dictionary of only the labels that the batch uses.
func unitColumn(b message.Batch) arrow.Array {
	labels := array.NewStringBuilder(memory.DefaultAllocator)
	entry := make([]int32, len(b.Labels)) // a label's place in the dictionary, plus 1
	for _, unit := range b.Unit {
		if entry[unit] == 0 {
			labels.Append(b.Labels[unit])
			entry[unit] = int32(labels.Len())
		}
	}
	var indices arrow.Array
	if labels.Len() < 1<<15 {
		indices = plainColumn(arrow.PrimitiveTypes.Int16, b.Len(), arrow.Int16Traits.CastToBytes(entries[int16](b.Unit, entry)))
	} else {
		indices = plainColumn(arrow.PrimitiveTypes.Int32, b.Len(), arrow.Int32Traits.CastToBytes(entries[int32](b.Unit, entry)))
	}
	dataType := &arrow.DictionaryType{IndexType: indices.DataType(), ValueType: arrow.BinaryTypes.String}
	return array.NewDictionaryArray(dataType, indices, labels.NewArray())
}

func entries[T int16 | int32](units []uint32, entry []int32) []T {
	indices := make([]T, len(units))
	for i, unit := range units {
		indices[i] = T(entry[unit] - 1)
	}
	return indices
}

func plainColumn(dataType arrow.DataType, rows int, values []byte) arrow.Array {
	return array.MakeFromData(array.NewData(dataType, rows, []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0))
}

package table

import (
	"io"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
)

const rowsPerBatch = 1 << 16

func (t Table) writeArrow(w io.Writer) error {
	header, err := t.header()
	if err != nil {
		return err
	}
	columns := t.columns()
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = arrow.Field{Name: c.name, Type: c.arrowType, Nullable: c.optional}
	}
	metadata := arrow.NewMetadata([]string{"spikelink.update"}, []string{string(header)})
	schema := arrow.NewSchema(fields, &metadata)
	out, err := arrowfile.NewWriter(w, schema)
	if err != nil {
		return err
	}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	for pairs := range slices.Chunk(t.Pairs, rowsPerBatch) {
		for i, c := range columns {
			for row := range pairs {
				c.appendTo(builder.Field(i), &pairs[row])
			}
		}
		if err := out.Write(builder.NewRecord()); err != nil {
			return err
		}
	}
	return out.Close()
}

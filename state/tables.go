package state

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/files/arrowguard"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// table is one file of a checkpoint.
type table struct {
	file string
	// fields gives the columns, where a histogram's counts have the given type.
	fields func(s *snapshot.State, count arrow.DataType) []arrow.Field
	write  func(e *encoder, emit emitFunc) error
	// read is called with each batch, whose columns are known to match fields.
	read func(d *decoder, batch arrow.Record) error
}

// emitFunc writes one batch, and keeps none of its memory.
type emitFunc func(columns ...arrow.Array) error

// tables is in the order of writing and reading. Units come first, as the
// others refer to them. Pairs come next, so that their rows are released soon.
var tables = []table{
	{"units.arrow", unitFields, (*encoder).writeUnits, (*decoder).readUnits},
	{"pairs.arrow", pairFields, (*encoder).writePairs, (*decoder).readPairs},
	{"window.arrow", spikeFields, (*encoder).writeWindow, (*decoder).readWindow},
	{"pending.arrow", spikeFields, (*encoder).writePending, (*decoder).readPending},
	{"announced.arrow", linkFields, (*encoder).writeAnnounced, (*decoder).readAnnounced},
}

// labelType is the type of a column that names units. Its dictionary is the
// unit column of units.arrow, so an index is a row of that table.
var labelType = &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String}

// encoder writes one state's tables.
type encoder struct {
	state *snapshot.State
	// slots lists the slots in use, and codes maps a slot to its place in that list, or to -1.
	slots  []int
	codes  []int32
	labels arrow.Array
	count  arrow.DataType
}

func newEncoder(state *snapshot.State) *encoder {
	e := &encoder{state: state, codes: make([]int32, len(state.Units)), count: countType(state.Rows)}
	var labels []string
	for slot, unit := range state.Units {
		e.codes[slot] = -1
		if unit.Label != "" {
			e.codes[slot] = int32(len(e.slots))
			e.slots, labels = append(e.slots, slot), append(labels, unit.Label)
		}
	}
	e.labels = arrowfile.Strings(labels)
	return e
}

func (e *encoder) code(slot uint32) (int32, error) {
	if int(slot) >= len(e.codes) || e.codes[slot] < 0 {
		return 0, fmt.Errorf("the state refers to slot %d, which holds no unit", slot)
	}
	return e.codes[slot], nil
}

func (e *encoder) labelColumn(codes []int32) arrow.Array {
	return array.NewDictionaryArray(labelType, arrowfile.Numbers(codes), e.labels)
}

func (e *encoder) writeTable(w io.Writer, t table) (File, error) {
	sum := &checksummer{w: w}
	schema := arrow.NewSchema(t.fields(e.state, e.count), nil)
	out, err := arrowfile.NewWriter(sum, schema)
	if err != nil {
		return File{}, err
	}
	var rows int64
	err = t.write(e, func(columns ...arrow.Array) error {
		rows += int64(columns[0].Len())
		return out.Write(array.NewRecord(schema, columns, -1))
	})
	if err == nil {
		err = out.Close()
	}
	return File{Name: t.file, Rows: rows, Bytes: sum.bytes, CRC32: sum.crc32}, err
}

// decoder builds a state from its tables.
type decoder struct {
	state *snapshot.State
	// slots and strides have an entry for each row of units.arrow.
	slots, strides []int
}

func readTables(dir string, m manifest) (*snapshot.State, error) {
	d := &decoder{state: &snapshot.State{
		Rig: m.Rig, Shard: m.Shard, Shards: m.Shards,
		Recording: m.Recording, Seq: m.Seq, End: m.End, Progress: m.Progress,
		DelayBins: m.DelayBins, LagBins: m.LagBins, FirstLagMS: m.FirstLagMS,
		Units: make([]snapshot.Unit, m.Slots),
	}}
	for i, t := range tables {
		file, err := openPart(dir, t.file)
		if err != nil {
			return nil, err
		}
		err = d.readTable(file, m.Files[i].Bytes, t)
		_ = file.Close()
		if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
			return nil, err
		}
		if err != nil {
			return nil, damaged(file.Name(), err)
		}
	}
	return d.state, nil
}

func (d *decoder) readTable(file io.ReaderAt, size int64, t table) error {
	// Nothing is compressed, so no batch is much larger than its file.
	in, err := arrowguard.Open(file, size, arrowguard.Limits{Batch: 4 * size})
	if err != nil {
		return err
	}
	hasColumns := func(count arrow.DataType) bool {
		return in.Schema().Equal(arrow.NewSchema(t.fields(d.state, count), nil))
	}
	if !hasColumns(arrow.PrimitiveTypes.Uint16) && !hasColumns(arrow.PrimitiveTypes.Uint32) {
		return errors.New("it has the wrong columns")
	}
	for {
		batch, err := in.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for _, column := range batch.Columns() {
			if column.NullN() > 0 {
				return errors.New("it has null values")
			}
		}
		if err := t.read(d, batch); err != nil {
			return err
		}
	}
}

// codesOf returns a label column as rows of units.arrow.
func (d *decoder) codesOf(column arrow.Array) ([]int32, error) {
	labels := column.(*array.Dictionary)
	if labels.Dictionary().Len() != len(d.slots) {
		return nil, errors.New("its labels are not those of units.arrow")
	}
	return valuesOf[int32](labels.Indices()), nil
}

func valuesOf[T arrow.NumericType](column arrow.Array) []T {
	if column.Len() == 0 {
		return nil
	}
	return arrow.GetValues[T](column.Data(), 1)
}

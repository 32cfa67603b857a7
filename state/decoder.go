package state

import (
	"errors"
	"io"
	"io/fs"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/internal/files/arrowguard"
	"github.com/spikelink/spikelink/internal/model/packed"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// gone stands for the slot of a unit that an earlier checkpoint had, and this one has not.
const gone = -1

// decoder builds today's state from the tables of any format.
type decoder struct {
	state    *snapshot.State
	manifest manifest
	slots    map[string]int
	// nextSlot is the least that a further row of units.arrow may have.
	nextSlot int
	// hasRow marks the sources whose histograms have been read. The newest come first.
	hasRow map[int]bool

	// file is being read, and columnSlots has the slots of each of its columns' labels.
	file        File
	columnSlots map[int][]int

	narrow []uint16
	packer packed.Packer
}

func readTables(dir string, m manifest, files []File) (*snapshot.State, error) {
	d := &decoder{manifest: m, slots: map[string]int{}, hasRow: map[int]bool{}, state: &snapshot.State{
		Rig: m.Rig, Shard: m.Shard, Shards: m.Shards,
		Recording: m.Recording, Seq: m.Seq, End: m.End, Progress: m.Progress,
		DelayBins: m.DelayBins, LagBins: m.LagBins, FirstLagMS: m.FirstLagMS,
		Units: make([]snapshot.Unit, m.Slots),
	}}
	for _, d.file = range files {
		file, err := openPart(dir, d.file.Name)
		if err != nil {
			return nil, err
		}
		err = d.readTable(file, tables[tableOf(d.file.Name)])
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

func (d *decoder) readTable(file io.ReaderAt, t table) error {
	m := d.manifest
	// What is compressed is a batch of spikes or of one source's pairs, with the labels.
	expanded := 16*rowsPerBatch + int64(m.Slots)*int64(16*(m.DelayBins+m.LagBins)+2048)
	in, err := arrowguard.Open(file, d.file.Bytes, arrowguard.Limits{Batch: 4*d.file.Bytes + expanded})
	if err != nil {
		return err
	}
	hasColumns := func(count arrow.DataType) bool {
		return in.Schema().Equal(arrow.NewSchema(t.fields(layout{m.Format, m.DelayBins, m.LagBins, count}), nil))
	}
	if !hasColumns(arrow.PrimitiveTypes.Uint16) && !hasColumns(arrow.PrimitiveTypes.Uint32) {
		return errors.New("it has the wrong columns")
	}
	for d.columnSlots = map[int][]int{}; ; {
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

// labelsOf returns a label column as codes, and the slot of each code.
func (d *decoder) labelsOf(batch arrow.Record, column int) (codes []int32, slots []int) {
	labels := batch.Column(column).(*array.Dictionary)
	// A dictionary can only grow.
	slots = d.columnSlots[column]
	for names := labels.Dictionary().(*array.String); len(slots) < names.Len(); {
		slot, known := d.slots[names.Value(len(slots))]
		if !known {
			slot = gone
		}
		slots = append(slots, slot)
	}
	d.columnSlots[column] = slots
	return valuesOf[int32](labels.Indices()), slots
}

func valuesOf[T arrow.NumericType](column arrow.Array) []T {
	if column.Len() == 0 {
		return nil
	}
	return arrow.GetValues[T](column.Data(), 1)
}

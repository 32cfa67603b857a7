package state

import (
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/spikelink/spikelink/internal/files/arrowfile"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

const extension = ".arrow"

// table is one kind of a checkpoint's files.
type table struct {
	name string
	// split allows any number of files, each with a number after the name.
	split  bool
	fields func(layout) []arrow.Field
	write  func(e *encoder, emit emitFunc) error
	// read is called with each batch, whose columns are known to match fields.
	read func(d *decoder, batch arrow.Record) error
}

// layout is what a table's columns depend on.
type layout struct {
	format             int
	delayBins, lagBins int
	// count is the type of a histogram's counts.
	count arrow.DataType
}

// emitFunc writes one batch, and keeps none of its memory.
type emitFunc func(columns ...arrow.Array) error

// tables is in the order of writing and reading. Units come first, as the
// others refer to them. Pairs come next, so that their rows are released soon.
var tables = []table{
	unitsTable:     {"units", false, unitFields, (*encoder).writeUnits, (*decoder).readUnits},
	pairsTable:     {"pairs", true, pairFields, (*encoder).writePairs, (*decoder).readPairs},
	windowTable:    {"window", true, spikeFields, (*encoder).writeWindow, (*decoder).readWindow},
	pendingTable:   {"pending", false, spikeFields, (*encoder).writePending, (*decoder).readPending},
	announcedTable: {"announced", false, linkFields, (*encoder).writeAnnounced, (*decoder).readAnnounced},
}

const (
	unitsTable = iota
	pairsTable
	windowTable
	pendingTable
	announcedTable
)

var fileName = regexp.MustCompile(`^([a-z]+)(-\d+)?\.arrow$`)

// tableOf returns the index in tables of a file's name, or -1.
func tableOf(name string) int {
	parts := fileName.FindStringSubmatch(name)
	return slices.IndexFunc(tables, func(t table) bool { return parts != nil && t.name == parts[1] && (t.split || parts[2] == "") })
}

// labelType is the type of a column that names units. Its dictionary is the
// unit column of units.arrow, as that was when the file was written.
var labelType = &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String}

// encoder writes one state's tables.
type encoder struct {
	state *snapshot.State
	// slots lists the slots in use, and codes maps a slot to its place in that list, or to -1.
	slots  []int
	codes  []int32
	labels arrow.Array
	// rows and window are the parts of the state to write.
	rows   []*snapshot.Row
	window []snapshot.Block
}

func newEncoder(state *snapshot.State) *encoder {
	e := &encoder{state: state, codes: make([]int32, len(state.Units)), rows: state.Rows, window: state.Window}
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

func (e *encoder) layout() layout {
	return layout{format, e.state.DelayBins, e.state.LagBins, countType(e.rows)}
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

func (e *encoder) writeTable(w io.Writer, t table, options ...ipc.Option) (File, error) {
	sum := &checksummer{w: w}
	schema := arrow.NewSchema(t.fields(e.layout()), nil)
	out, err := arrowfile.NewWriter(sum, schema, options...)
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
	return File{Rows: rows, Bytes: sum.bytes, CRC32: sum.crc32}, err
}

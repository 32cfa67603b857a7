package table

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/message"
)

// writeMatrix writes scores as a NumPy array with a row for each source and a
// column for each target. A pair that is not in the table is 0. With epochs,
// there is a matrix for each, along a first axis.
func (t Table) writeMatrix(w io.Writer) error {
	labels := t.labels()
	index := make(map[string]int, len(labels))
	for i, unit := range labels {
		index[unit] = i
	}
	bySource := make([][]*message.Pair, max(1, len(t.Epochs))*len(labels))
	for i := range t.Pairs {
		source := max(0, slices.Index(t.Epochs, t.Pairs[i].Epoch))*len(labels) + index[t.Pairs[i].Source]
		bySource[source] = append(bySource[source], &t.Pairs[i])
	}
	if _, err := w.Write(npyHeader(len(t.Epochs), len(labels))); err != nil {
		return err
	}
	row := make([]byte, 8*len(labels))
	for _, pairs := range bySource {
		clear(row)
		for _, pair := range pairs {
			binary.LittleEndian.PutUint64(row[8*index[pair.Target]:], math.Float64bits(pair.Score))
		}
		if _, err := w.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// npyHeader begins square float64 matrices in NPY 1.0, padded to 128 bytes.
func npyHeader(epochs, size int) []byte {
	const magic, length = "\x93NUMPY\x01\x00", 118
	shape := fmt.Sprintf("%d, %[1]d", size)
	if epochs > 0 {
		shape = fmt.Sprintf("%d, %s", epochs, shape)
	}
	description := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", shape)
	header := binary.LittleEndian.AppendUint16([]byte(magic), length)
	return append(header, description+strings.Repeat(" ", length-1-len(description))+"\n"...)
}

// writeLabels names the matrix's rows and columns, one on each line.
func (t Table) writeLabels(w io.Writer) error {
	for _, unit := range t.labels() {
		if _, err := fmt.Fprintln(w, oneLine(unit)); err != nil {
			return err
		}
	}
	return nil
}

// Package table writes connectivity as files that other tools open: CSV, TSV,
// JSON, Arrow, GraphML and NumPy matrices.
package table

import (
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
)

// Table is the pairs of one update.
type Table struct {
	// Update describes the window. Its Edges are not read.
	Update message.Update
	// Pairs are the rows, best first.
	Pairs []message.Pair
	// AllPairs says that Pairs holds unconnected pairs too, and adds the
	// explained_by column.
	AllPairs bool
	// Units names units to show in a graph or matrix even if no pair has them.
	Units []string
	// Wells lists the parts of a plate that were analysed apart.
	Wells []Well
}

// Well is one part of a plate, with its own threshold.
type Well struct {
	Name      string  `json:"name"`
	Units     int     `json:"units"`
	Spikes    int64   `json:"spikes"`
	Threshold float64 `json:"threshold"`
}

// Of returns the table of an update's edges.
func Of(update message.Update) Table {
	pairs := make([]message.Pair, len(update.Edges))
	for i, edge := range update.Edges {
		pairs[i] = message.Pair{Edge: edge, Connected: true}
	}
	return Table{Update: update, Pairs: pairs}
}

var writers = map[string]func(Table, io.Writer) error{
	".csv":     Table.WriteCSV,
	".tsv":     Table.writeTSV,
	".json":    Table.writeJSON,
	".arrow":   Table.writeArrow,
	".feather": Table.writeArrow,
	".graphml": Table.writeGraphML,
	".npy":     Table.writeMatrix,
}

// Extensions lists the file extensions, with their dots, that WriteFile knows.
func Extensions() []string { return slices.Sorted(maps.Keys(writers)) }

// CheckPath reports, before there is anything to write, why WriteFile would fail.
func CheckPath(path string) error {
	if _, err := writerFor(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

func writerFor(path string) (func(Table, io.Writer) error, error) {
	if write := writers[extension(path)]; write != nil {
		return write, nil
	}
	return nil, fmt.Errorf("%s: the extension picks the format, and must be one of %s", path, strings.Join(Extensions(), ", "))
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// WriteFile replaces the file at path, in one step, in the format that its
// extension names. Beside NAME.npy it writes NAME.labels.txt.
func (t Table) WriteFile(path string) error {
	write, err := writerFor(path)
	if err != nil {
		return err
	}
	if extension(path) == ".npy" {
		if err := atomicfile.Write(strings.TrimSuffix(path, filepath.Ext(path))+".labels.txt", t.writeLabels); err != nil {
			return err
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error { return write(t, w) })
}

// labels lists every unit once, in label order.
func (t Table) labels() []string {
	seen := map[string]bool{}
	for _, unit := range t.Units {
		seen[unit] = true
	}
	for i := range t.Pairs {
		seen[t.Pairs[i].Source], seen[t.Pairs[i].Target] = true, true
	}
	return slices.SortedFunc(maps.Keys(seen), label.Compare)
}

// oneLine quotes a label with control characters, which would break a line of
// text or act on the terminal that shows it.
func oneLine(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return label.Printable(text)
	}
	return text
}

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
	// explained_by and reason columns.
	AllPairs bool
	// Units names units to show in a graph or matrix even if no pair has them.
	Units []string
	// Wells lists the parts of a plate that were analysed apart.
	Wells []Well
	// Epochs lists the labels that were analysed apart, and adds the epoch column.
	Epochs []string
	// Provenance goes into the formats that have a header: JSON and Arrow.
	Provenance *Provenance
}

// Provenance is what it takes to get a table again.
type Provenance struct {
	Version string `json:"version"`
	// Settings go by their flags' names.
	Settings map[string]string `json:"settings"`
	Inputs   []Input           `json:"inputs"`
}

// Input is a file that was read. A pipe has no checksum.
type Input struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

// Well is one part of a plate, with its own threshold.
type Well struct {
	Name      string  `json:"name"`
	Units     int     `json:"units"`
	Spikes    int64   `json:"spikes"`
	Threshold float64 `json:"threshold"`
	// RateHz is the mean over the units.
	RateHz     float64 `json:"rate_hz"`
	Excitatory int     `json:"excitatory"`
	Inhibitory int     `json:"inhibitory"`
	Epoch      string  `json:"epoch,omitempty"`
}

// Well sums up the table of one well, whose spikes took so many seconds.
func (t Table) Well(name string, seconds float64) Well {
	well := Well{Name: name, Units: t.Update.Units, Spikes: t.Update.Spikes, Threshold: t.Update.Threshold}
	if well.Units > 0 && seconds > 0 {
		well.RateHz = float64(well.Spikes) / float64(well.Units) / seconds
	}
	for i := range t.Pairs {
		if pair := &t.Pairs[i]; pair.Connected && pair.Sign < 0 {
			well.Inhibitory++
		} else if pair.Connected {
			well.Excitatory++
		}
	}
	return well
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
	if labels := LabelsPath(path); labels != "" {
		if err := atomicfile.Write(labels, t.writeLabels); err != nil {
			return err
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error { return write(t, w) })
}

// HasHeader reports whether the format that path names has room for Provenance.
func HasHeader(path string) bool {
	return slices.Contains([]string{".json", ".arrow", ".feather"}, extension(path))
}

// LabelsPath returns the file that WriteFile writes beside path, or "".
func LabelsPath(path string) string {
	if extension(path) != ".npy" {
		return ""
	}
	return strings.TrimSuffix(path, filepath.Ext(path)) + ".labels.txt"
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

// Package nwb reads the units table of a Neurodata Without Borders 2 file.
package nwb

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

// Format is NWB 2 in HDF5.
var Format = format.Format{Name: "nwb", Claim: claim, Read: read}

// qualityColumns are where converters put a verdict on a unit, curators' first.
var qualityColumns = []string{"quality", "unit_quality", "cluster_quality", "cluster_group", "label",
	"decoder_label", "bc_unitType", "bombcell_label", "KSLabel", "ks_label", "ks2_label", "kilosort2_label", "group"}

var (
	nameRole = textfile.NewRole(`unit name`)
	wellRole = textfile.NewRole(`well(?: (?:name|label))?`, `well id`)
)

func claim(file string) string {
	versioned := func(root *hdf5.Object) error {
		_, err := root.Text("nwb_version")
		return err
	}
	if strings.EqualFold(filepath.Ext(file), ".nwb") || hdf5.HasExtension(file) && hdf5.Read(file, versioned) == nil {
		return file
	}
	return ""
}

func read(path string, b *format.Builder) error {
	return hdf5.Read(path, func(root *hdf5.Object) error {
		table, err := findTable(root, b)
		if err != nil {
			return err
		}
		return readTable(table, root, b)
	})
}

// findTable prefers /units, and else searches the file.
func findTable(root *hdf5.Object, b *format.Builder) (*hdf5.Object, error) {
	if _, err := root.Get("units/spike_times"); b.Segment == 0 && !errors.Is(err, hdf5.ErrNotFound) {
		return root.Get("units")
	}
	tables, err := root.Search("spike_times")
	if err != nil {
		return nil, err
	}
	tables = slices.DeleteFunc(tables, func(group *hdf5.Object) bool {
		_, err := group.Get("id")
		return errors.Is(err, hdf5.ErrNotFound)
	})
	if len(tables) == 0 {
		return nil, whyNoTable(root)
	}
	if len(tables) > 1 && (b.Segment == 0 || b.Segment > len(tables)) {
		var choices []string
		for i, table := range tables {
			choices = append(choices, fmt.Sprintf("%d for %s", i+1, table.Path))
		}
		return nil, fmt.Errorf("holds %s: choose with --segment (%s)", format.Count(len(tables), "units table"), format.List(choices))
	}
	table := tables[min(max(b.Segment, 1), len(tables))-1]
	if len(tables) > 1 {
		b.StartSegment(len(tables))
	}
	b.Notef("read the units table at %q", table.Path)
	return table, nil
}

func whyNoTable(root *hdf5.Object) error {
	if _, err := root.Get("units"); err == nil {
		return errors.New("its units table has no spike_times column")
	}
	// NWB 1 has a dataset where NWB 2 has an attribute.
	if _, err := root.Get("nwb_version"); err == nil {
		return errors.New("it is an NWB 1 file, and only NWB 2 is known: --format hdf5 looks for its spikes by shape")
	}
	return errors.New("it has no units table, so no sorted spikes")
}

func readTable(table, root *hdf5.Object, b *format.Builder) error {
	clock, err := b.Clock(format.Seconds)
	if err != nil {
		return err
	}
	units, err := readUnits(table, b)
	if err != nil {
		return err
	}
	readPositions(openTable(table, "."), root, units, b)
	readQualities(table, units, b)
	b.MayBePadded()
	times, err := table.Dataset("spike_times")
	if err != nil {
		if matrix := table.View().Get("spike_times"); matrix.Is(arrays.Numbers) && len(matrix.Shape) == 2 && matrix.Shape[0] == len(units) {
			return readRows(matrix, units, clock, b)
		}
		return err
	}
	trains, err := readIndex(table, times, len(units))
	if err != nil {
		return err
	}
	if err := b.Expect(int64(times.Len())); err != nil {
		return err
	}
	position := 0
	return times.EachFloats(func(block []float64) {
		for _, time := range block {
			for position == trains[0].End {
				trains = trains[1:]
			}
			b.AddFloat(units[trains[0].row], time, clock)
			position++
		}
	})
}

// readRows reads the padded matrix that some converters write in place of a ragged column.
func readRows(matrix *arrays.Array, units []uint32, clock format.Clock, b *format.Builder) error {
	if err := b.CheckInflation(int64(matrix.Len())); err != nil {
		return err
	}
	return matrix.Each(func(position int, t arrays.Value) {
		if !math.IsNaN(t.Float) {
			b.AddValue(units[matrix.Index(position, 0)], t, clock)
		}
	})
}

// readUnits returns the unit of each row. Rows that share an id, as tables
// joined from several probes do, are still different neurons.
func readUnits(table *hdf5.Object, b *format.Builder) ([]uint32, error) {
	column, err := table.Dataset("id")
	if err != nil {
		return nil, err
	}
	ids, err := column.Ints()
	if err != nil {
		return nil, err
	}
	optional := openTable(table, ".")
	names, wells := optional.texts(optional.named(nameRole)), optional.texts(optional.named(wellRole))
	units, uses := make([]uint32, len(ids)), map[string]int{}
	for row, id := range ids {
		own := cmp.Or(at(names, row), strconv.FormatInt(id, 10))
		name, well := own, at(wells, row)
		if wells != nil && slices.Max(wells) != "" {
			well = cmp.Or(well, "unknown")
			name = format.InWell(well, name)
		}
		if uses[name]++; uses[name] > 1 {
			name += "#" + strconv.Itoa(uses[name])
		}
		units[row] = b.Unit(name)
		b.SetGroup(units[row], well)
		b.Info(units[row]).Cluster = own
	}
	if names != nil {
		b.Notef("units are named by the column unit_name, not by id")
	}
	if repeats := len(ids) - len(uses); repeats > 0 {
		b.Warnf("the units table repeats an id in %s; they are kept apart as ID#2, ID#3 and so on", format.Count(repeats, "row"))
	}
	return units, nil
}

// readQualities gives each unit the first verdict that a column has on it.
func readQualities(table *hdf5.Object, units []uint32, b *format.Builder) {
	members, _ := table.Members()
	for _, name := range slices.Backward(qualityColumns) {
		i := slices.IndexFunc(members, func(member string) bool { return strings.EqualFold(member, name) })
		if i < 0 || slices.Contains(members, members[i]+"_index") {
			continue
		}
		verdicts, err := readText(table, members[i], len(units))
		if err != nil {
			b.Warnf("the unit labels in one column are not used: %v", err)
		}
		for row, verdict := range verdicts {
			// Blank cells pass through pandas as "nan".
			if verdict != "" && !strings.EqualFold(verdict, "nan") {
				b.SetQuality(units[row], verdict)
			}
		}
	}
}

// readText gives nothing for a column of numbers, whose meaning varies by lab.
func readText(table *hdf5.Object, name string, rows int) ([]string, error) {
	column, err := table.Dataset(name)
	if err != nil || column.Class() != hdf5.String {
		return nil, err
	}
	if column.Len() != rows {
		return nil, fmt.Errorf("%s has %d values for %d units", name, column.Len(), rows)
	}
	return column.Strings()
}

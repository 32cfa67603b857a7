// Package unitinfo holds where units lie and what they are, and reads that from a table.
package unitinfo

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
)

// Info is what is known of a unit besides its spikes. What is not known is zero.
type Info struct {
	// X and Y are in µm, if Placed. Only those on one Probe can be compared.
	X, Y   float64
	Placed bool
	Probe  string

	Area, Shank string
	// Label is the sorter's or the curator's verdict, such as good or mua.
	Label string
	// Cluster is the sorter's id of the unit.
	Cluster string
	// UID is the unit's position, from 1, among those that CellExplorer would load.
	UID int
}

// Place sets the position, unless part of it is NaN or absurd.
func (i *Info) Place(x, y float64) {
	if math.Abs(x) < 1e9 && math.Abs(y) < 1e9 {
		i.X, i.Y, i.Placed = x, y, true
	}
}

// With returns i with whatever other knows in place of its own.
func (i Info) With(other Info) Info {
	if other.Placed {
		i.X, i.Y, i.Placed, i.Probe = other.X, other.Y, true, ""
	}
	i.Probe, i.Area, i.Shank = cmp.Or(other.Probe, i.Probe), cmp.Or(other.Area, i.Area), cmp.Or(other.Shank, i.Shank)
	i.Label = cmp.Or(other.Label, i.Label)
	return i
}

// Table maps units' labels to what a file says of them.
type Table map[string]Info

const length = `(?: (?:pos|position|coord|coordinate))?(?: in)?(?: ?(?:[uµμm]m|microns?))?`

// The names that columns, and fields of other files, go by.
var (
	unitRole  = textfile.NewRole(`unit(?: ?(?:id|name))?`, `(?:cluster|neuron|cell)(?: ?id)?`, `id|name|electrode|channel`)
	XRole     = textfile.NewRole(`(?:pos |position )?x(?:pos)?` + length)
	YRole     = textfile.NewRole(`(?:pos |position )?y(?:pos)?`+length, `depths?`+length)
	AreaRole  = textfile.NewRole(`(?:brain ?)?(?:area|region|structure)`, `(?:.* )?acronym|location`)
	ShankRole = textfile.NewRole(`shank(?: ?id)?|sh`, `tetrode|electrode ?group`)
	probeRole = textfile.NewRole(`probe(?: ?(?:id|name))?`)
	labelRole = textfile.NewRole(`label|quality`, `group`, `ks ?label`)
)

// Read reads a table with a row for each unit: unit, and any of x_um, y_um,
// area, shank, probe and label. Where there is only y, as a depth, x is 0.
func Read(path string) (Table, error) {
	table, err := textfile.OpenTable(path, func(names []string) bool { return len(names) > 1 && unitRole.First(names) >= 0 })
	if err != nil {
		return nil, err
	}
	defer table.Close()
	h := table.Header
	unit, x, y := unitRole.First(h), XRole.First(h), YRole.First(h)
	area, shank, probe, verdict := AreaRole.First(h), ShankRole.First(h), probeRole.First(h), labelRole.First(h)
	if unit < 0 || max(y, area, shank, probe, verdict) < 0 {
		return nil, fmt.Errorf("%s: expected a header with unit, and any of x_um and y_um, area, shank, probe and label", path)
	}
	units := Table{}
	for table.Next() {
		name := table.Text(unit)
		info := Info{Area: table.Text(area), Shank: table.Text(shank), Probe: table.Text(probe), Label: strings.ToLower(table.Text(verdict))}
		if y >= 0 {
			across, errX := micrometres(table, x)
			along, errY := micrometres(table, y)
			if err := cmp.Or(errX, errY); err != nil {
				return nil, err
			}
			info.Place(across, along)
		}
		if earlier, seen := units[name]; name == "" {
			return nil, table.Errorf("the row names no unit")
		} else if seen && earlier != info {
			return nil, table.Errorf("unit %q has an earlier row that differs", name)
		}
		units[name] = info
	}
	return units, table.Err()
}

func micrometres(table *textfile.Table, column int) (float64, error) {
	if column < 0 {
		return 0, nil
	} else if textfile.IsMissing(table.Cell(column)) {
		return math.NaN(), nil
	}
	value, err := table.Float(column)
	if slices.Contains(textfile.Words(table.Header[column]), "mm") {
		value *= 1000
	}
	return value, err
}

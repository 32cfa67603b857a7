package nwb

import (
	"cmp"
	"slices"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

// maxElectrodes is the most that say where a unit lies. Some converters list a whole probe for each.
const maxElectrodes = 16

var (
	clusterRole  = textfile.NewRole(`original cluster id`, `cluster id|ks unit id`)
	relativeX    = textfile.NewRole(`rel x`, `probe horizontal position`)
	relativeY    = textfile.NewRole(`rel y`, `probe vertical position`)
	electrodeSet = textfile.NewRole(`probe id`, `group name`)
	peakRowRole  = textfile.NewRole(`(?:max|peak|extremum) electrode`, `electrodes?`)
)

// readPositions takes what the units table says of a unit, and else what the
// electrodes table says of its electrodes.
func readPositions(table dynamicTable, root *hdf5.Object, units []uint32, b *format.Builder) {
	electrodes := openTable(root, "/general/extracellular_ephys/electrodes")
	sites, own, clusters := describe(electrodes), describe(table), table.texts(table.named(clusterRole))
	ofUnits := electrodesOf(table, electrodes)
	for row, unit := range units {
		info := b.Info(unit)
		if ofUnits != nil {
			*info = info.With(centre(sites, ofUnits[row]))
		}
		if *info = info.With(own[row]); clusters != nil {
			info.Cluster = cmp.Or(clusters[row], info.Cluster)
		}
	}
}

// describe reads the rows of an electrodes table, or of a units table with the same columns.
func describe(t dynamicTable) []unitinfo.Info {
	x, y, sets := t.numbers(t.named(relativeX)), t.numbers(t.named(relativeY)), t.texts(t.named(electrodeSet))
	relative := x != nil && y != nil
	// Places in the brain are used where they lie in one plane, as on a dish.
	if z := t.numbers("z"); !relative && !slices.ContainsFunc(z, func(v float64) bool { return cmp.Compare(v, z[0]) != 0 }) {
		x, y = t.numbers(t.named(unitinfo.XRole)), t.numbers(t.named(unitinfo.YRole))
	}
	areas, shanks := t.texts(t.named(unitinfo.AreaRole)), t.texts(cmp.Or(t.named(unitinfo.ShankRole), "group_name"))
	rows := make([]unitinfo.Info, t.rows)
	for i := range rows {
		if y != nil {
			rows[i].Place(at(x, i), y[i])
		}
		if rows[i].Area, rows[i].Shank = at(areas, i), at(shanks, i); relative {
			rows[i].Probe = at(sets, i)
		}
	}
	return rows
}

// at returns the zero value for a column that is absent.
func at[T any](column []T, row int) (value T) {
	if column != nil {
		value = column[row]
	}
	return value
}

// electrodesOf returns each unit's rows in the electrodes table.
func electrodesOf(table, electrodes dynamicTable) (rows [][]float64) {
	ids := electrodes.numbers("id")
	for _, id := range table.numbers("peak_channel_id") {
		rows = append(rows, []float64{float64(slices.Index(ids, id))})
	}
	if name := table.named(peakRowRole); rows == nil {
		rows = lists(table, name, table.values(name))
	}
	return rows
}

// centre returns what the sites at some rows have in common, and their mean position.
func centre(sites []unitinfo.Info, rows []float64) (info unitinfo.Info) {
	var x, y float64
	for i, row := range rows {
		if !(row >= 0 && row < float64(len(sites))) {
			return unitinfo.Info{}
		}
		site := sites[int(row)]
		if i == 0 {
			info = site
		}
		if site.Area != info.Area {
			info.Area = ""
		}
		if site.Shank != info.Shank {
			info.Shank = ""
		}
		info.Placed = info.Placed && site.Placed && site.Probe == info.Probe && len(rows) <= maxElectrodes
		x, y = x+site.X, y+site.Y
	}
	if info.Placed {
		info.Place(x/float64(len(rows)), y/float64(len(rows)))
	}
	return info
}

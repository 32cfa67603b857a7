package phy

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Those who give a verdict on a cluster, in rising order of authority.
const (
	kilosort = iota
	bombCell
	curator
)

var (
	// Of two files that hold one's verdicts, the later wins.
	labelFiles   = []string{"cluster_KSLabel", "cluster_info", "cluster_bc_unitType", "cluster_groups", "cluster_group"}
	labelColumns = [...]textfile.Role{
		kilosort: textfile.NewRole("ks ?label"), bombCell: textfile.NewRole("bc unit ?type"), curator: textfile.NewRole("group"),
	}
	idRole = textfile.NewRole("cluster id", "id")
)

type verdicts [len(labelColumns)]map[uint32]string

// ReadLabels reads the verdicts on clusters in whichever of Phy's tables a
// folder has. It follows the spikes, whose units it takes for the sorter's clusters.
func ReadLabels(folder string, b *format.Builder) {
	withSpikes := uint32(b.Units())
	for unit := range withSpikes {
		b.Info(unit).Cluster = b.Label(unit)
	}
	v := verdicts{{}, {}, {}}
	var good []uint32
	for _, name := range labelFiles {
		for _, extension := range []string{".csv", ".tsv"} {
			path := filepath.Join(folder, name+extension)
			if !format.Exists(path) {
				continue
			}
			b.Used(path)
			listed, err := v.read(path, b)
			if err != nil {
				b.Warnf("some cluster labels are not known, so noise may be kept: %v", err)
			} else if len(listed) > 0 {
				good = listed
			}
		}
	}
	v.apply(b)
	// CellExplorer loads the good clusters that have spikes, in the order of the label file.
	for i, unit := range slices.DeleteFunc(good, func(unit uint32) bool { return unit >= withSpikes }) {
		b.Info(unit).UID = i + 1
	}
}

func (v verdicts) apply(b *format.Builder) {
	// Some exporters fill the curator's column with a copy of Kilosort's.
	copied := len(v[bombCell]) > 0 && len(v[curator]) == len(v[kilosort])
	for unit, verdict := range v[curator] {
		copied = copied && verdict == v[kilosort][unit]
	}
	if copied {
		clear(v[curator])
	}
	for _, byUnit := range v {
		for unit, verdict := range byUnit {
			b.SetQuality(unit, verdict)
		}
	}
	if len(v[bombCell]) > 0 && len(v[curator]) == 0 {
		b.Notef("used BombCell's labels in place of Kilosort's")
	} else if len(v[bombCell]) > 0 {
		b.Notef("used BombCell's labels in place of Kilosort's, for all but the %s that a curator labelled", format.Count(len(v[curator]), "cluster"))
	}
}

// read returns the clusters that Kilosort or the curator calls good in this file.
func (v verdicts) read(path string, b *format.Builder) (good []uint32, err error) {
	table, err := textfile.OpenTable(path, func(names []string) bool { return idRole.First(names) >= 0 })
	if err != nil {
		return nil, err
	}
	defer table.Close()
	id, area, shank := idRole.First(table.Header), unitinfo.AreaRole.First(table.Header), unitinfo.ShankRole.First(table.Header)
	if id < 0 {
		return nil, fmt.Errorf("%s: there is no cluster_id column", path)
	}
	var columns []int
	for _, role := range labelColumns {
		columns = append(columns, role.First(table.Header))
	}
	for table.Next() {
		name := table.Text(id)
		if label.Check(name) != nil {
			b.Warnf("%v", table.Errorf("the row has no cluster id, and is passed over"))
			continue
		}
		unit, last := b.Unit(name), ""
		*b.Info(unit) = b.Info(unit).With(unitinfo.Info{Area: table.Text(area), Shank: table.Text(shank)})
		for who, column := range columns {
			if verdict := table.Text(column); verdict != "" && verdict != "unsorted" {
				if v[who][unit] = verdict; who != bombCell {
					last = verdict
				}
			}
		}
		if strings.EqualFold(last, "good") {
			good = append(good, unit)
		}
	}
	return good, table.Err()
}

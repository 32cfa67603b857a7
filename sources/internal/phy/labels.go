package phy

import (
	"fmt"
	"path/filepath"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Files and columns are in rising order of authority: a curator's verdict
// overrides the sorter's, for the clusters that the curator labelled.
var (
	labelFiles   = []string{"cluster_KSLabel", "cluster_info", "cluster_groups", "cluster_group"}
	labelColumns = []textfile.Role{textfile.NewRole("kslabel"), textfile.NewRole("group")}
)

var idRole = textfile.NewRole("cluster id", "id")

// ReadLabels reads the verdicts on clusters in whichever of Phy's tables a folder has.
func ReadLabels(folder string, b *format.Builder) {
	verdicts := make([]map[string]string, len(labelColumns))
	for i := range verdicts {
		verdicts[i] = map[string]string{}
	}
	for _, name := range labelFiles {
		for _, extension := range []string{".csv", ".tsv"} {
			if path := filepath.Join(folder, name+extension); format.Exists(path) {
				if err := readLabelFile(path, verdicts); err != nil {
					b.Warnf("some cluster labels are not known, so noise may be kept: %v", err)
				}
			}
		}
	}
	for _, byCluster := range verdicts {
		for cluster, verdict := range byCluster {
			b.SetQuality(b.Unit(cluster), verdict)
		}
	}
}

func readLabelFile(path string, verdicts []map[string]string) error {
	table, err := textfile.OpenTable(path, func(names []string) bool { return idRole.First(names) >= 0 })
	if err != nil {
		return err
	}
	defer table.Close()
	id := idRole.First(table.Header)
	if id < 0 {
		return fmt.Errorf("%s: there is no cluster_id column", path)
	}
	columns := []int{labelColumns[0].First(table.Header), labelColumns[1].First(table.Header)}
	for table.Next() {
		for i, column := range columns {
			if column < 0 {
				continue
			}
			if cell := table.Cell(column); !textfile.IsMissing(cell) && string(cell) != "unsorted" {
				verdicts[i][textfile.Label(table.Cell(id))] = textfile.String(cell)
			}
		}
	}
	return table.Err()
}

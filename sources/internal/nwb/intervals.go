package nwb

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

var conditionRole = textfile.NewRole(`label`, `condition`, `tags`, `stimulus name|trial type`)

// Interval is a row of a table of trials or epochs, in seconds.
type Interval struct {
	Start, Stop float64
	Label       string
}

// ReadIntervals reads the table with a name such as "trials". After a colon may
// follow a column to take the starts from, if "time" is in its name, or else the labels.
func ReadIntervals(file, name string) (rows []Interval, err error) {
	err = hdf5.Read(file, func(root *hdf5.Object) error {
		names := strings.Split(name, ":")
		table, err := findIntervals(root, names[0])
		if err != nil {
			return err
		}
		startColumn, labelColumn := "start_time", table.named(conditionRole)
		for _, column := range names[1:] {
			if !slices.Contains(table.names, column) {
				return fmt.Errorf("the table %s has no column %q; it has %s", names[0], column, format.List(table.names))
			} else if strings.Contains(strings.ToLower(column), "time") {
				startColumn = column
			} else {
				labelColumn = column
			}
		}
		starts, stops, labels := table.numbers(startColumn), table.numbers("stop_time"), table.texts(labelColumn)
		if starts == nil || labels == nil && labelColumn != "" {
			return fmt.Errorf("the table %s has no rows, or its column %s or %s cannot be read", names[0], startColumn, cmp.Or(labelColumn, "id"))
		}
		for i, start := range starts {
			rows = append(rows, Interval{start, at(stops, i), cmp.Or(at(labels, i), path.Base(names[0]))})
		}
		return nil
	})
	return rows, err
}

func findIntervals(root *hdf5.Object, name string) (dynamicTable, error) {
	for _, place := range []string{"intervals/" + name, name} {
		if table := openTable(root, place); slices.Contains(table.names, "start_time") {
			return table, nil
		}
	}
	var names []string
	if intervals, err := root.Get("intervals"); err == nil {
		names, _ = intervals.Members()
	}
	return dynamicTable{}, fmt.Errorf("there is no such file, and no such table in the recording, whose intervals are: %s", cmp.Or(format.List(names), "none"))
}

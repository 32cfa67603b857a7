package nwb

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

// dynamicTable reads the optional columns of a table. A column that is absent,
// unreadable or of the wrong length is nil.
type dynamicTable struct {
	*hdf5.Object
	names []string
	rows  int
}

// openTable gives a table with no columns for what is not one.
func openTable(parent *hdf5.Object, path string) dynamicTable {
	group, err := parent.Get(path)
	if err != nil {
		return dynamicTable{}
	}
	id, err := group.Dataset("id")
	if err != nil {
		return dynamicTable{}
	}
	names, _ := group.Members()
	return dynamicTable{group, names, id.Len()}
}

// named returns the name of the column that has a role, or "".
func (t dynamicTable) named(role textfile.Role) string {
	if i := role.First(t.names); i >= 0 {
		return t.names[i]
	}
	return ""
}

func (t dynamicTable) dataset(name string) *hdf5.Dataset {
	if !slices.Contains(t.names, name) {
		return nil
	}
	column, _ := t.Dataset(name)
	return column
}

// lists returns a ragged column's values for each row, or a plain column's one.
func lists[T any](t dynamicTable, name string, values []T) (rows [][]T) {
	index := t.dataset(name + "_index")
	if index == nil {
		rows = slices.Collect(slices.Chunk(values, 1))
	} else if ends, err := index.Ints(); err == nil && slices.IsSorted(ends) {
		start := int64(0)
		for _, end := range ends {
			if end < 0 || end > int64(len(values)) {
				return nil
			}
			rows, start = append(rows, values[start:end]), end
		}
	}
	if len(rows) != t.rows {
		return nil
	}
	return rows
}

// values returns all of a column's numbers, however many a row has.
func (t dynamicTable) values(name string) (values []float64) {
	const most = 1 << 24
	column := t.dataset(name)
	if column == nil || column.Len() > most || column.EachFloats(func(block []float64) { values = append(values, block...) }) != nil {
		return nil
	}
	return values
}

func (t dynamicTable) numbers(name string) []float64 {
	if values := t.values(name); len(values) == t.rows {
		return values
	}
	return nil
}

// texts also spells numbers, and joins a row's several values. What stands for no value is "".
func (t dynamicTable) texts(name string) (texts []string) {
	var values []string
	if column := t.dataset(name); column != nil && column.Class() == hdf5.String {
		values, _ = column.Strings()
	}
	for _, value := range t.values(name) {
		values = append(values, strconv.FormatFloat(value, 'f', -1, 64))
	}
	for _, row := range lists(t, name, values) {
		text := strings.TrimSpace(strings.Join(row, "+"))
		if textfile.IsMissing([]byte(text)) || text == "unknown" {
			text = ""
		}
		texts = append(texts, textfile.String([]byte(text)))
	}
	return texts
}

// Package openephys reads the spikes of a recording in the Open Ephys GUI's binary format.
package openephys

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// Format is the folder that holds structure.oebin.
var Format = format.Format{Name: "openephys", Claim: claim, Read: read}

const structureFile = "structure.oebin"

// entry is an electrode from GUI 0.6 on, and before that a group of electrodes.
type entry struct {
	Rate        float64 `json:"sample_rate"`
	Folder      string  `json:"folder"`
	Name        string  `json:"name"`
	Stream      string  `json:"stream_name"`
	GroupFolder string  `json:"folder_name"`
}

// claim takes the structure file, and the arrays in spikes/PROCESSOR/ELECTRODE beside it.
func claim(file string) string {
	folder := filepath.Dir(file)
	if filepath.Base(file) == structureFile {
		return folder
	}
	if filepath.Ext(file) != ".npy" {
		return ""
	}
	spikes, err := filepath.Abs(filepath.Join(folder, "..", ".."))
	if root := filepath.Join(folder, "..", "..", ".."); err == nil && filepath.Base(spikes) == "spikes" && format.Exists(root, structureFile) {
		return root
	}
	return ""
}

func read(root string, b *format.Builder) error {
	var structure struct{ Spikes []entry }
	b.Used(filepath.Join(root, structureFile))
	if err := format.ReadJSON(filepath.Join(root, structureFile), &structure); err != nil {
		return err
	}
	if len(structure.Spikes) == 0 {
		return errors.New("this Open Ephys recording has no spike channels: sort its continuous data first, and name the sorter's folder")
	}
	var missing, streams []string
	for i, prefix := range prefixes(structure.Spikes) {
		e := structure.Spikes[i]
		folder := filepath.Join(root, "spikes", filepath.FromSlash(e.folder()))
		if !format.IsFolder(folder) {
			missing = append(missing, e.folder())
			continue
		}
		if err := readEntry(folder, e, prefix, b); err != nil {
			return err
		}
		if !slices.Contains(streams, e.Stream) {
			streams = append(streams, e.Stream)
		}
	}
	if len(missing) > 0 {
		b.Warnf("%s lists folders that are not under spikes/: %s", structureFile, format.List(missing))
	}
	if len(streams) > 1 {
		b.Warnf("the streams %s each count their own samples, so delays between streams may be offset", format.List(streams))
	}
	return nil
}

func (e entry) folder() string {
	return strings.Trim(strings.ReplaceAll(cmp.Or(e.Folder, e.GroupFolder), `\`, "/"), "/")
}

// prefixes gives each entry the start of its units' labels: the electrode's
// name, or the whole folder where that is needed to tell entries apart.
func prefixes(entries []entry) []string {
	uses := map[string]int{}
	for _, e := range entries {
		uses[e.Name]++
	}
	names := make([]string, len(entries))
	for i, e := range entries {
		if uses[e.Name] > 1 {
			names[i] = e.folder() + ":"
		} else if e.Name != "" {
			names[i] = e.Name + ":"
		}
	}
	return names
}

func readEntry(folder string, e entry, prefix string, b *format.Builder) error {
	clock, err := b.Clock(format.Samples(e.Rate))
	if err != nil {
		return err
	}
	names := []string{"sample_numbers.npy", "clusters.npy"}
	if format.Exists(folder, "spike_times.npy") {
		names = []string{"spike_times.npy", "spike_clusters.npy", "spike_electrode_indices.npy"}
	}
	var columns []column
	for _, name := range names {
		b.Used(filepath.Join(folder, name))
		array, err := npy.OpenGrowing(filepath.Join(folder, name))
		if err != nil {
			return err
		}
		defer array.Close()
		field, err := array.Numbers("")
		if err != nil {
			return err
		}
		columns = append(columns, column{array, field})
	}
	return addSpikes(columns, prefix, clock, b)
}

type column struct {
	*npy.Array
	field *npy.Field
}

// addSpikes takes samples, clusters and, if the folder holds several, electrodes.
func addSpikes(columns []column, prefix string, clock format.Clock, b *format.Builder) error {
	times, ids := columns[0], columns[1:]
	rows, most := times.Len, times.Len
	for _, c := range ids {
		rows, most = min(rows, c.Len), max(most, c.Len)
	}
	if rows < most {
		b.Warnf("%s: the files differ in length, as after a crash; left out %s", filepath.Dir(times.Name), format.Count(int(most-rows), "incomplete spike"))
	}
	units := map[[2]int64]uint32{}
	for range rows {
		var key [2]int64 // cluster, electrode
		for i, c := range columns {
			if !c.Next() {
				return c.Err()
			}
			if i > 0 {
				key[i-1], _ = c.Int(c.field)
			}
		}
		unit, ok := units[key]
		if !ok {
			name := strconv.FormatInt(key[0], 10)
			if len(ids) > 1 {
				name = strconv.FormatInt(key[1], 10) + ":" + name
			}
			unit = b.Unit(prefix + name)
			units[key] = unit
		}
		times.Add(times.field, unit, clock, b)
	}
	return nil
}

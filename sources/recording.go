package sources

import (
	"slices"
	"time"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Recording is a whole recording in memory. Its spikes are in order of time
// and then of unit, with duplicates kept. Labels is in natural order ("2"
// before "10") and holds only units that have spikes.
type Recording struct {
	message.Batch
	// Path is the file or folder that was read, and Format is one of Formats.
	Path, Format string
	// Files lists every file that was read, in order of name.
	Files []string
	// Group is the well's name in a part that Split returned, and else empty.
	Group string
	// TimeUnit is what the file's times were read as, spelled as in Options,
	// and SampleRate is their rate if they were samples.
	TimeUnit   string
	SampleRate float64
	// Invalid counts spikes left out for a NaN, out-of-range or placeholder time.
	Invalid int
	// Notes tell of choices made for the user, and Warnings of signs that the
	// file was misread. Each is one line, for the caller to show.
	Notes, Warnings []string

	units  []format.Unit // parallel to Labels
	pauses []format.Pause
}

func newRecording(source found, spikes format.Spikes) *Recording {
	r := &Recording{Path: source.path, Format: source.format.Name, Invalid: spikes.Invalid, units: spikes.Units, pauses: spikes.Pauses}
	r.Unit, r.Time = spikes.Unit, spikes.Time
	r.TimeUnit, r.SampleRate = spikes.Clock.Unit(), spikes.Clock.Rate
	r.dropSilentUnits()
	return r
}

// Quality returns the sorter's label for the unit Labels[unit], such as good
// or mua, or "" if there is none.
func (r *Recording) Quality(unit int) string {
	return r.Info(unit).Label
}

// Duration is the time from the first spike to the last, less what was put
// between trials that were laid end to end.
func (r *Recording) Duration() time.Duration {
	if r.Len() == 0 {
		return 0
	}
	first, last := r.Time[0], r.Time[r.Len()-1]
	total := last - first
	for _, pause := range r.pauses {
		total -= max(0, min(pause.To, last)-max(pause.From, first))
	}
	return time.Duration(total)
}

// Groups names the wells, in order. It is empty unless the recording is of a plate.
func (r *Recording) Groups() []string {
	return distinct(r.units, groupOf)
}

// Split returns the parts whose units may be paired with one another: one for
// each well of a plate, or else r alone. No label occurs in two parts.
func (r *Recording) Split() []*Recording {
	groups := r.Groups()
	if len(groups) == 0 {
		return []*Recording{r}
	}
	parts := make([]*Recording, len(groups))
	for i, group := range groups {
		parts[i] = &Recording{Path: r.Path, Format: r.Format, Files: r.Files, Group: group, pauses: r.pauses}
		parts[i].Events, parts[i].Epochs = r.Events, r.Epochs
	}
	partOf, indexIn := make([]*Recording, len(r.units)), make([]uint32, len(r.units))
	for i, unit := range r.units {
		at, _ := slices.BinarySearchFunc(groups, unit.Group, label.Compare)
		part := parts[at]
		partOf[i], indexIn[i] = part, uint32(len(part.units))
		part.units, part.Labels = append(part.units, unit), append(part.Labels, unit.Label)
	}
	sizes := map[*Recording]int{}
	for unit, n := range r.spikesByUnit() {
		sizes[partOf[unit]] += n
	}
	for part, n := range sizes {
		part.Unit, part.Time = make([]uint32, 0, n), make([]int64, 0, n)
	}
	for i, unit := range r.Unit {
		part := partOf[unit]
		part.Unit, part.Time = append(part.Unit, indexIn[unit]), append(part.Time, r.Time[i])
	}
	return parts
}

func (r *Recording) spikesByUnit() []int {
	counts := make([]int, len(r.units))
	for _, unit := range r.Unit {
		counts[unit]++
	}
	return counts
}

// dropSilentUnits renumbers the units that have spikes and sets Labels.
func (r *Recording) dropSilentUnits() {
	counts := r.spikesByUnit()
	all, index := r.units, make([]uint32, len(r.units))
	r.units, r.Labels = nil, nil
	for i, unit := range all {
		if counts[i] > 0 {
			index[i] = uint32(len(r.units))
			r.units, r.Labels = append(r.units, unit), append(r.Labels, unit.Label)
		}
	}
	if len(r.units) < len(all) {
		for i, unit := range r.Unit {
			r.Unit[i] = index[unit]
		}
	}
}

// distinct lists, in order, the values other than "" that units have for a property.
func distinct(units []format.Unit, property func(format.Unit) string) []string {
	var values []string
	for _, unit := range units {
		if value := property(unit); value != "" {
			values = append(values, value)
		}
	}
	slices.SortFunc(values, label.Compare)
	return slices.Compact(values)
}

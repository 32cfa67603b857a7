// Package marks reads an experiment's events and epochs.
package marks

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/npy"
	"github.com/spikelink/spikelink/sources/internal/nwb"
)

// Reader reads the marks of one recording. Its errors and warnings name the flag.
type Reader struct {
	// NWB is the recording's path if it is an NWB file, whose tables can be named.
	NWB string
	// SampleRate is the recording's, or 0. First and Last are the times of its spikes.
	SampleRate  float64
	First, Last int64

	Files, Warnings []string
}

// row is an event, or an epoch from start until end.
type row struct {
	start, end int64
	label      string
	// place is "line 3" or "row 3".
	place string
}

// Events reads a table, a .npy vector or an NWB table, in order of time.
func (r *Reader) Events(name string) ([]message.Mark, error) {
	rows, err := r.read(name, false)
	if err != nil {
		return nil, fmt.Errorf("--events: %w", err)
	}
	var events []message.Mark
	for _, event := range rows {
		events = append(events, message.Mark{Time: event.start, Label: cmp.Or(event.label, "event")})
	}
	r.checkRange("--events", "event", rows)
	return slices.Compact(events), nil
}

// Epochs gives a mark at the start of each row, and one with no label at its
// end unless another starts there.
func (r *Reader) Epochs(name string) ([]message.Mark, error) {
	rows, err := r.read(name, true)
	if err != nil {
		return nil, fmt.Errorf("--epochs: %w", err)
	}
	var epochs []message.Mark
	for i, epoch := range rows {
		next := row{start: math.MaxInt64}
		if i+1 < len(rows) {
			next = rows[i+1]
		}
		// Ends that were computed in floating point may pass the next start by a little.
		if over := epoch.end - 1000; epoch.end > next.start && over < next.start && epoch.start < next.start {
			epoch.end = next.start
		}
		switch {
		case epoch.end <= epoch.start:
			return nil, fmt.Errorf("--epochs: %s %s: the epoch is reversed or empty: it starts at %s and ends at %s", name, epoch.place, seconds(epoch.start), seconds(epoch.end))
		case next.start < epoch.end && next.start < next.end:
			return nil, fmt.Errorf("--epochs: %s: the epochs of %s and %s overlap: one starts at %s, before the other ends at %s",
				name, epoch.place, next.place, seconds(next.start), seconds(epoch.end))
		}
		if epochs = append(epochs, message.Mark{Time: epoch.start, Label: epoch.label}); epoch.end < next.start {
			epochs = append(epochs, message.Mark{Time: epoch.end})
		}
	}
	r.checkRange("--epochs", "epoch", rows)
	return epochs, nil
}

func (r *Reader) read(name string, epochs bool) (rows []row, err error) {
	switch {
	case r.NWB != "" && (!format.Exists(name) || format.IsFolder(name)):
		rows, err = r.readNWB(name, epochs)
	case format.Extension(name) == ".npy" && !epochs:
		r.Files = append(r.Files, name)
		rows, err = readVector(name)
	default:
		r.Files = append(r.Files, name)
		rows, err = r.readTable(name, epochs)
	}
	if err == nil && len(rows) == 0 {
		err = errors.New("it lists none")
	}
	for _, each := range rows {
		if len(each.label) > label.MaxBytes {
			err = cmp.Or(err, fmt.Errorf("%s %s: the label has more than %d bytes", name, each.place, label.MaxBytes))
		}
	}
	if err != nil && !strings.HasPrefix(err.Error(), name) {
		err = fmt.Errorf("%s: %w", name, err)
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.label, b.label)) })
	return rows, err
}

func readVector(path string) (rows []row, problem error) {
	vector, err := npy.View(path)
	if err != nil {
		return nil, err
	} else if !vector.IsVector() {
		return nil, fmt.Errorf("it holds %s, where a vector of times in seconds was expected", vector.Describe())
	}
	err = vector.Each(func(i int, v arrays.Value) {
		t, ok := nanos.FromSeconds(v.Float)
		if !ok && problem == nil {
			problem = fmt.Errorf("value %d is %v, which is not a time in seconds", i+1, v.Float)
		}
		rows = append(rows, row{start: t, end: t})
	})
	return rows, cmp.Or(err, problem)
}

// readNWB passes over trials that lack the event, which NWB marks with NaN.
func (r *Reader) readNWB(name string, epochs bool) (rows []row, err error) {
	intervals, err := nwb.ReadIntervals(r.NWB, name)
	for i, interval := range intervals {
		if !epochs {
			interval.Stop = interval.Start
		}
		start, starts := nanos.FromSeconds(interval.Start)
		if end, ends := nanos.FromSeconds(interval.Stop); starts && ends {
			rows = append(rows, row{start, end, interval.Label, "row " + strconv.Itoa(i+1)})
		}
	}
	if lacking := len(intervals) - len(rows); lacking > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("left out %s of %s with no time", format.Count(lacking, "row"), name))
	}
	return rows, err
}

// checkRange warns of rows that lie outside the recording, and of all of them
// lying in a sliver at its start.
func (r *Reader) checkRange(flag, noun string, rows []row) {
	// An event may come a little before the first spike, or after the last.
	margin := max(1e9, (r.Last-r.First)/100)
	first, last, outside := rows[0].start, rows[len(rows)-1].end, 0
	for _, each := range rows {
		if each.end < r.First-margin || each.start > r.Last+margin || each.end/2 > r.Last+margin && r.Last > 0 {
			outside++
		}
	}
	problem := fmt.Sprintf("%d of the %s lie outside the recording", outside, format.Count(len(rows), noun))
	if outside == 0 {
		if len(rows) < 2 || first < 0 || last > r.Last/500 {
			return
		}
		problem = "the " + noun + "s all lie at the very start of the recording"
	}
	r.Warnings = append(r.Warnings, fmt.Sprintf("%s: %s: they run from %s to %s, and its spikes from %s to %s; %s",
		flag, problem, seconds(first), seconds(last), seconds(r.First), seconds(r.Last), r.advice(last, margin)))
}

func (r *Reader) advice(last, margin int64) string {
	for _, clock := range []struct {
		perSecond float64
		unit      string
	}{{1e3, "ms"}, {r.SampleRate, "samples"}, {1e6, "us"}} {
		if t := float64(last) / clock.perSecond; float64(r.First+(r.Last-r.First)/10) < t && t < float64(r.Last+margin) {
			return fmt.Sprintf("check the time unit: they would fit as %s, which a column named like time_%[1]s says", clock.unit)
		}
	}
	return "check the time unit, which is seconds unless the column is named like time_ms, and that both are on one clock"
}

func seconds(t int64) string { return strconv.FormatFloat(nanos.Seconds(t), 'f', -1, 64) + " s" }

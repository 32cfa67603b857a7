package analyze

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web"
	"github.com/spikelink/spikelink/sources"
)

// reportSteps is how many times a report looks at the recording. Each is a
// whole analysis.
const reportSteps = 8

// Report returns the report of a recording that was read with options, and whose
// analysis is parts. It adds the updates that a worker would have published at
// a few earlier times.
func Report(recording *sources.Recording, options sources.Options, settings processor.Settings, parts []Part) (web.Report, error) {
	report := web.Report{Title: recording.Path, Settings: describe(recording, options, settings)}
	// A report gets passed on, so it names no folder that the recording is in.
	if path, err := filepath.Abs(recording.Path); err == nil {
		report.Title = filepath.Base(path)
	}
	wells := recording.Split()
	if len(wells) > 1 {
		report.Settings = append(report.Settings, [2]string{"plate", fmt.Sprintf("%d wells analysed apart; the lowest threshold is shown", len(wells))})
	}
	for _, end := range earlierEnds(recording.Time[0], recording.Time[recording.Len()-1], int64(settings.Every)) {
		earlier, err := before(end, wells, settings)
		if err != nil {
			return web.Report{}, err
		}
		// A silence gives the same update again.
		if u := updateOf(earlier, settings); len(report.Updates) == 0 || u.EndS > report.Updates[len(report.Updates)-1].EndS {
			report.Updates = append(report.Updates, u)
		}
	}
	report.Updates = append(report.Updates, updateOf(parts, settings))
	for i := range report.Updates {
		report.Updates[i].Seq, report.Updates[i].Final = uint64(i+1), i == len(report.Updates)-1
	}
	for _, part := range parts {
		report.Views = append(report.Views, part.View)
	}
	return report, nil
}

// earlierEnds returns evenly spaced multiples of every, after first and up to last.
func earlierEnds(first, last, every int64) []int64 {
	start := first - (first%every+every)%every
	step := ((last/reportSteps-start/reportSteps)/every + 1) * every
	var ends []int64
	for end := start; end <= last-step; {
		end += step
		ends = append(ends, end)
	}
	return ends
}

// before analyses the spikes before an instant. There must be one.
func before(end int64, wells []*sources.Recording, settings processor.Settings) ([]Part, error) {
	var parts []Part
	for _, well := range wells {
		if n, _ := slices.BinarySearch(well.Time, end); n > 0 {
			result, err := processor.Analyze(well.Slice(0, n), settings, false)
			if err != nil {
				return nil, err
			}
			parts = append(parts, Part{well.Group, result})
		}
	}
	return parts, nil
}

func updateOf(parts []Part, settings processor.Settings) message.Update {
	t := Table(parts, false)
	update := t.Update
	update.Edges = []message.Edge{}
	for _, pair := range t.Pairs {
		switch {
		case !pair.Connected:
		case len(update.Edges) < settings.MaxEdges:
			update.Edges = append(update.Edges, pair.Edge)
		default:
			update.Omitted++
		}
	}
	return update
}

// describe lists what decided the results, by the flags' names.
func describe(recording *sources.Recording, o sources.Options, s processor.Settings) [][2]string {
	var rows [][2]string
	add := func(name string, value any, applies bool) {
		if applies {
			rows = append(rows, [2]string{name, fmt.Sprint(value)})
		}
	}
	add("method", s.Method, true)
	add("window", s.Window, s.Window > 0)
	add("window", "whole", s.Window == 0)
	add("every", s.Every, true)
	add("bins", s.Bins, true)
	add("max-lag", s.MaxLag, true)
	add("alpha", s.Alpha, s.Threshold == 0)
	add("threshold", s.Threshold, s.Threshold > 0)
	add("format", recording.Format, true)
	add("time-unit", recording.TimeUnit, recording.TimeUnit != "")
	add("sample-rate", recording.SampleRate, recording.SampleRate > 0)
	add("time-column", o.TimeColumn, o.TimeColumn != "")
	add("unit-column", o.UnitColumn, o.UnitColumn != "")
	add("segment", o.Segment, o.Segment > 0)
	add("units", strings.Join(o.Units, ","), len(o.Units) > 0)
	add("labels", strings.Join(o.Qualities, ","), len(o.Qualities) > 0)
	add("wells", strings.Join(o.Wells, ","), len(o.Wells) > 0)
	add("all-units", true, o.AllUnits)
	add("from", o.From, o.From != nil)
	add("to", o.To, o.To != nil)
	return rows
}

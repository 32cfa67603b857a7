package analyze

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web"
	"github.com/spikelink/spikelink/sources"
)

// reportSteps is how many times a report looks at the recording. Each is a
// whole analysis.
const reportSteps = 8

// Report returns the report of a recording whose analysis is parts.
func (j Job) Report(recording *sources.Recording, parts []Part) (report web.Report, err error) {
	units := infoOf(recording)
	if parts[0].Epoch == "" {
		report, err = j.results(recording, units, parts)
	}
	for _, epoch := range Table(parts, false).Epochs {
		own, err := j.results(recording, units, inEpoch(parts, epoch))
		if err != nil {
			return report, err
		}
		own.Title = epoch
		report.Epochs = append(report.Epochs, own)
	}
	report.Title, report.Version, report.Settings, report.Units = baseName(recording.Path), j.Version, j.describe(recording), units
	if wells := recording.Groups(); len(wells) > 1 {
		report.Settings = append(report.Settings, [2]string{"plate", fmt.Sprintf("%d wells analysed apart", len(wells))})
	}
	report.Timeline = message.Update{
		StartS: nanos.Seconds(recording.Time[0]), EndS: nanos.Seconds(recording.Time[recording.Len()-1]),
		Events: moments(recording.Events), Epochs: moments(recording.Epochs),
	}
	return report, err
}

func moments(marks []message.Mark) (moments []message.Moment) {
	for _, mark := range marks {
		moments = append(moments, message.Moment{TimeS: nanos.Seconds(mark.Time), Label: mark.Label})
	}
	return moments
}

// results reports the wells of one epoch. It adds the updates that a worker
// would have published at a few earlier times.
func (j Job) results(recording *sources.Recording, units unitinfo.Table, parts []Part) (web.Report, error) {
	report := web.Report{Methods: j.methods(recording, parts)}
	add := func(parts []Part) {
		t := Table(parts, false)
		update := listing(t.Update, t.Pairs, j.Settings.MaxEdges)
		update.Seq, update.Final = uint64(len(report.Updates)+1), false
		report.Updates = append(report.Updates, update)
		if len(t.Wells) > 0 {
			report.Wells = append(report.Wells, t.Wells)
		}
	}
	first, last := int64(math.MaxInt64), int64(math.MinInt64)
	for _, part := range parts {
		first, last = min(first, part.spikes.Time[0]), max(last, part.spikes.Time[part.spikes.Len()-1])
		report.Views = append(report.Views, part.View)
	}
	for _, end := range earlierEnds(first, last, int64(j.Settings.Every)) {
		earlier, err := before(end, first, parts, j.Settings, units)
		if err != nil {
			return report, err
		}
		// A silence gives the same update again.
		if n := len(report.Updates); n == 0 || Table(earlier, false).Update.EndS > report.Updates[n-1].EndS {
			add(earlier)
		}
	}
	add(parts)
	final := &report.Updates[len(report.Updates)-1]
	final.Final, final.Warnings = true, append(readersWarnings(recording), final.Warnings...)
	return report, nil
}

// readersWarnings are for whoever is sent the report, and so name no folder.
func readersWarnings(recording *sources.Recording) (warnings []string) {
	for _, warning := range recording.Warnings {
		for _, path := range append(slices.Clone(recording.Files), recording.Path) {
			if folder, _ := filepath.Split(path); folder != "" {
				warning = strings.ReplaceAll(warning, folder, "")
			}
		}
		warnings = append(warnings, warning)
	}
	return warnings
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

// before analyses the spikes before an instant. There must be one, at first.
func before(end, first int64, parts []Part, settings processor.Settings, units unitinfo.Table) (earlier []Part, err error) {
	for _, part := range parts {
		if n, _ := slices.BinarySearch(part.spikes.Time, end); n > 0 {
			part.spikes.Time, part.spikes.Unit = part.spikes.Time[:n], part.spikes.Unit[:n]
			part.Seconds = min(part.Seconds, nanos.Seconds(end-first))
			if err := part.analyze(settings, false, units); err != nil {
				return nil, err
			}
			earlier = append(earlier, part)
		}
	}
	return earlier, nil
}

// listing returns the update with the best of the connected pairs as its edges.
func listing(update message.Update, pairs []message.Pair, most int) message.Update {
	update.Edges = []message.Edge{}
	for _, pair := range pairs {
		switch {
		case !pair.Connected:
		case len(update.Edges) < most:
			update.Edges = append(update.Edges, pair.Edge)
		default:
			update.Omitted++
		}
	}
	return update
}

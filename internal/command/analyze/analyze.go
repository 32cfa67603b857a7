// Package analyze runs the processor over a recording, with no broker, and
// writes the results.
package analyze

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/command/experiment"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sources"
)

// Part is the analysis of one well under one epoch label. A recording may have neither.
type Part struct {
	Well, Epoch string
	// Seconds is how long the analysed spikes took.
	Seconds float64
	processor.Result

	spikes message.Batch
}

// Parts scores the last window of each well and each epoch label apart.
func (j Job) Parts(recording *sources.Recording) ([]Part, error) {
	wells, err := j.wells(recording)
	if err != nil {
		return nil, err
	}
	var parts []Part
	units, seconds := infoOf(recording), j.durations(recording)
	for _, well := range wells {
		epochs := []experiment.Epoch{{Spikes: well.Batch}}
		if j.Options.Epochs != "" {
			epochs = experiment.Epochs(well.Batch)
		}
		for _, epoch := range epochs {
			if epoch.Spikes.Len() == 0 {
				continue
			}
			part := Part{Well: well.Group, Epoch: epoch.Label, Seconds: seconds[epoch.Label], spikes: epoch.Spikes}
			if err := part.analyze(j.Settings, j.AllPairs, units); err != nil {
				return nil, fmt.Errorf("%s: %w", recording.Path, err)
			}
			parts = append(parts, part)
		}
	}
	if len(parts) == 0 {
		return nil, fmt.Errorf("%s: --epochs and --exclude leave no spikes: check their time unit", recording.Path)
	}
	// The spikes that the reader left out belong to no well, so count them once.
	parts[0].Update.Dropped.Invalid += int64(recording.Invalid)
	return parts, nil
}

// well is the spikes of one well, or of a recording that has none.
type well struct {
	Group string
	message.Batch
}

// wells returns each well's spikes, less those that are excluded.
func (j Job) wells(recording *sources.Recording) (wells []well, err error) {
	if j.Exclude != nil && len(recording.Events) == 0 {
		return nil, errors.New("--exclude drops the spikes around events, and there are none: give --events")
	}
	for _, part := range recording.Split() {
		if units := len(part.Labels); units > j.Settings.MaxUnits {
			return nil, fmt.Errorf("%s has %d units, and --max-units is %d: check the unit column, choose some with --units, or raise the limit",
				recording.Path, units, j.Settings.MaxUnits)
		}
		wells = append(wells, well{part.Group, j.exclude(part.Batch)})
	}
	return wells, nil
}

func (j Job) exclude(spikes message.Batch) message.Batch {
	if j.Exclude == nil {
		return spikes
	}
	return experiment.Exclude(spikes, j.Exclude[0], j.Exclude[1])
}

// durations gives each epoch label's seconds, or else the recording's under "".
// They are the whole plate's, since a well that falls silent is still recorded.
func (j Job) durations(recording *sources.Recording) map[string]float64 {
	if j.Options.Epochs != "" {
		return j.epochDurations(recording)
	}
	return map[string]float64{"": j.secondsKept(recording.Events, recording.Time[0], recording.Time[recording.Len()-1])}
}

func (j Job) epochDurations(recording *sources.Recording) map[string]float64 {
	first, last := recording.Time[0], recording.Time[recording.Len()-1]
	seconds := map[string]float64{}
	for i, start := range recording.Epochs {
		end := last
		if i+1 < len(recording.Epochs) {
			end = min(end, recording.Epochs[i+1].Time)
		}
		seconds[start.Label] += j.secondsKept(recording.Events, max(start.Time, first), end)
	}
	delete(seconds, "")
	return seconds
}

// secondsKept is the time from start to end, less what is excluded.
func (j Job) secondsKept(events []message.Mark, start, end int64) float64 {
	kept := max(0, end-start)
	if j.Exclude != nil {
		kept -= experiment.Excluded(events, j.Exclude[0], j.Exclude[1], start, end)
	}
	return nanos.Seconds(kept)
}

// silent returns the parts that have no spike, and so no analysis. A drug may cause that.
func (j Job) silent(recording *sources.Recording, parts []Part) (silent []Part) {
	wells, seconds, heard := recording.Groups(), j.durations(recording), map[[2]string]bool{}
	if len(wells) == 0 {
		wells = []string{""}
	}
	for _, part := range parts {
		heard[[2]string{part.Well, part.Epoch}] = true
	}
	for _, well := range wells {
		for _, epoch := range slices.Sorted(maps.Keys(seconds)) {
			if !heard[[2]string{well, epoch}] {
				silent = append(silent, Part{Well: well, Epoch: epoch, Seconds: seconds[epoch]})
			}
		}
	}
	return silent
}

func (p *Part) analyze(settings processor.Settings, allPairs bool, units unitinfo.Table) (err error) {
	if p.Result, err = processor.Analyze(p.spikes, settings, allPairs); err != nil {
		return err
	}
	if p.Epoch != "" {
		p.Update.StartS = max(p.Update.StartS, math.Floor(nanos.Seconds(p.spikes.Time[0])))
	}
	if settings.Window > 0 {
		p.Seconds = min(p.Seconds, settings.Window.Seconds())
	}
	for i := range p.Pairs {
		pair := &p.Pairs[i]
		pair.Epoch, pair.DistanceUM = p.Epoch, units.Distance(pair.Source, pair.Target)
	}
	return nil
}

func infoOf(recording *sources.Recording) unitinfo.Table {
	units := unitinfo.Table{}
	for i, name := range recording.Labels {
		units[name] = recording.Info(i)
	}
	return units
}

func inEpoch(parts []Part, epoch string) []Part {
	return slices.DeleteFunc(slices.Clone(parts), func(p Part) bool { return p.Epoch != epoch })
}

// where names the part's well and its epoch, if it has them.
func (p *Part) where() (names []string) {
	if p.Well != "" {
		names = append(names, "well "+label.Printable(p.Well))
	}
	if p.Epoch != "" {
		names = append(names, "epoch "+label.Printable(p.Epoch))
	}
	return names
}

// about says which part a warning is about.
func (p *Part) about(warning string) string { return strings.Join(append(p.where(), warning), ": ") }

func (p *Part) summary() table.Well {
	well := table.Table{Update: p.Update, Pairs: p.Pairs}.Well(p.Well, p.Seconds)
	well.Epoch = p.Epoch
	return well
}

// Table joins the parts into one table: epoch by epoch, and best pair first. Its
// update has the sums of the parts' counts and the lowest of their thresholds.
func Table(parts []Part, allPairs bool) table.Table {
	t := table.Table{Update: parts[0].Update, Pairs: parts[0].Pairs, AllPairs: allPairs}
	// Every connection is listed, and a single update has nothing to differ from.
	t.Update.Omitted, t.Update.Warnings, t.Update.Suspects = 0, nil, nil
	t.Update.Appeared, t.Update.Vanished = []message.Link{}, []message.Link{}
	var lists [][]message.Pair
	for i, part := range parts {
		if part.Well != "" {
			t.Wells = append(t.Wells, part.summary())
		}
		if part.Epoch != "" && !slices.Contains(t.Epochs, part.Epoch) {
			t.Epochs = append(t.Epochs, part.Epoch)
		}
		for _, warning := range part.Update.Warnings {
			t.Update.Warnings = append(t.Update.Warnings, part.about(warning))
		}
		for _, unit := range part.View.Units() {
			t.Units = append(t.Units, unit.Label)
		}
		t.Update.Suspects = append(t.Update.Suspects, part.Update.Suspects...)
		lists = append(lists, part.Pairs)
		if i > 0 {
			add(&t.Update, part.Update)
		}
	}
	if len(parts) == 1 {
		return t
	}
	t.Pairs = slices.Concat(lists...)
	slices.SortStableFunc(t.Pairs, func(a, b message.Pair) int {
		return cmp.Or(slices.Index(t.Epochs, a.Epoch)-slices.Index(t.Epochs, b.Epoch), cmp.Compare(b.Score, a.Score))
	})
	// Epochs share their units, and so their suspects.
	slices.SortFunc(t.Units, label.Compare)
	t.Units = slices.Compact(t.Units)
	t.Update.Units, t.Update.Suspects = len(t.Units), distinctSuspects(t.Update.Suspects)
	return t
}

func distinctSuspects(suspects []message.Suspect) []message.Suspect {
	slices.SortStableFunc(suspects, func(a, b message.Suspect) int { return cmp.Compare(b.Share, a.Share) })
	seen := map[[2]string]bool{}
	return slices.DeleteFunc(suspects, func(s message.Suspect) bool {
		pair := [2]string{min(s.Source, s.Target), max(s.Source, s.Target)}
		repeated := seen[pair]
		seen[pair] = true
		return repeated
	})
}

func add(sum *message.Update, u message.Update) {
	sum.StartS, sum.EndS = min(sum.StartS, u.StartS), max(sum.EndS, u.EndS)
	sum.Threshold = min(sum.Threshold, u.Threshold)
	sum.Spikes += u.Spikes
	sum.Unfitted += u.Unfitted
	sum.Dropped.Duplicate += u.Dropped.Duplicate
	sum.Dropped.Invalid += u.Dropped.Invalid
}

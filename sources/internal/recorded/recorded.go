// Package recorded reads the spikes in a file that `spikelink record` wrote.
package recorded

import (
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format labels a probe's units as the worker does, and takes each recording
// that has spikes as a segment.
var Format = format.Format{Name: "record", Claim: claim, Read: read}

func claim(file string) string {
	if slices.Contains([]string{".arrow", ".feather", ".ipc", ""}, format.Extension(file)) && recordfile.Is(file) {
		return file
	}
	return ""
}

func read(path string, b *format.Builder) error {
	var progress recordfile.Progress
	var names []string
	counted := 0
	complete, err := recordfile.Read(path, func(m recordfile.Message) error {
		if !progress.Add(m) || m.Len() == 0 {
			return nil
		}
		if counted != progress.Count {
			counted, names = progress.Count, append(names, progress.Name)
		}
		if len(names) == max(b.Segment, 1) {
			add(m, b)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if b.Segment == 0 && len(names) > 1 || b.Segment > len(names) {
		return fmt.Errorf("holds %s (%s): choose one with --segment, from 1", format.Count(len(names), "recording"), format.List(names))
	}
	b.StartSegment(len(names))
	if !complete {
		b.Warnf("%s", recordfile.Unfinished)
	}
	return nil
}

func add(m recordfile.Message, b *format.Builder) {
	units := make([]uint32, len(m.Labels))
	for i, label := range m.Labels {
		if m.Probe != "" {
			label = m.Probe + "/" + label
		}
		units[i] = b.Unit(label)
	}
	for i, unit := range m.Unit {
		b.Add(units[unit], m.Time[i])
	}
}

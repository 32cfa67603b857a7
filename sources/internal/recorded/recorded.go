// Package recorded reads the spikes in a file that `spikelink record` wrote.
package recorded

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format labels a probe's units, and tells recordings apart, as the worker does.
// Each recording that has spikes is a segment.
var Format = format.Format{Name: "record", Claim: claim, Read: read}

func claim(file string) string {
	if slices.Contains([]string{".arrow", ".feather", ".ipc", ""}, format.Extension(file)) && recordfile.Is(file) {
		return file
	}
	return ""
}

func read(path string, b *format.Builder) error {
	settings := processor.DefaultSettings()
	if err := recordfile.ReadSettings(path, &settings); err != nil {
		return err
	}
	splitter, err := processor.NewSplitter(settings)
	if err != nil {
		return err
	}
	r := &reader{b: b}
	push := func(m recordfile.Message) error {
		if m.Rejected == "" {
			pieces, _ := splitter.Push(processor.Input{Batch: m.Batch, Probe: m.Probe, Stored: m.Stored}) // The worker refused it too.
			r.add(pieces)
		}
		return nil
	}
	complete, err := recordfile.Read(path, push)
	if err != nil {
		return err
	}
	_ = push(recordfile.Message{Batch: message.Batch{End: true}})
	if b.Segment == 0 && len(r.names) > 1 || b.Segment > len(r.names) {
		return fmt.Errorf("holds %s (%s): choose one with --segment, from 1", format.Count(len(r.names), "recording"), format.List(r.names))
	}
	b.StartSegment(len(r.names))
	if !complete {
		b.Warnf("%s", recordfile.Unfinished)
	}
	return nil
}

// reader gives the builder the pieces of the wanted recording.
type reader struct {
	b *format.Builder
	// names are those of the recordings that have ended.
	names []string
	// units holds the builder's number for each label so far.
	units []uint32
}

func (r *reader) add(pieces []processor.Piece) {
	for _, piece := range pieces {
		if len(r.names)+1 == max(r.b.Segment, 1) {
			r.addWanted(piece)
		}
		if piece.End {
			r.names = append(r.names, cmp.Or(piece.Recording, "unnamed"))
		}
	}
}

func (r *reader) addWanted(piece processor.Piece) {
	for _, label := range piece.Labels[len(r.units):] {
		r.units = append(r.units, r.b.Unit(label))
	}
	for i, unit := range piece.Unit {
		r.b.Add(r.units[unit], piece.Time[i])
	}
	r.b.Events, r.b.Epochs = append(r.b.Events, piece.Events...), append(r.b.Epochs, piece.Epochs...)
	if left := piece.Dropped.Late + piece.Dropped.Invalid; piece.End && left > 0 {
		r.b.Warnf("left out %s with a wild time, or from the recording before, as the worker did", format.Count(int(left), "spike"))
	}
}

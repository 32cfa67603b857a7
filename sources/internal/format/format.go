// Package format is what a file format implements, and the Builder that every
// format fills. A new format is one package with a Format value, listed in
// sources/registry.go.
package format

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
)

// Format reads one kind of recording.
type Format struct {
	// Name is what --format takes and info shows.
	Name string
	// Claim returns the path of the recording that file is part of: the file
	// itself, or a folder or a sibling that stands for several files. It returns
	// "" for any other file. It sees every file of a searched folder, so it
	// looks at the name before it opens anything.
	Claim func(file string) (recording string)
	// Recognises, if set, knows a file that the user named by its first bytes,
	// whatever it is called and whether or not it holds spikes.
	Recognises func(file string) bool
	// Read adds the spikes at a path that Claim returned, or that the user
	// forced on it with --format. The path is put before errors that lack it.
	Read func(path string, b *Builder) error
	// ReadsParts is for a format whose files are recordings of their own. A file
	// that the user names then goes to Read in place of what Claim returned.
	ReadsParts bool
}

// Options settle what a file does not say. The zero value trusts the file.
type Options struct {
	// TimeUnit is s, ms, us, ns or samples.
	TimeUnit   string
	SampleRate float64
	// Columns are given by name, or by position from 1.
	TimeColumn, UnitColumn string
	// Segment picks, from 1, one of several parts that have their own clocks.
	Segment int
	// Forced says that the user named the format.
	Forced bool
	// Variable picks one of several arrays that could hold the spikes.
	Variable string
	// MaxSpikes, unless it is zero, is the most that there is memory for.
	MaxSpikes int
}

// TooLargeError is for a recording with more than MaxSpikes.
type TooLargeError struct {
	// Spikes is how many it has, at least.
	Spikes int64
}

func (e *TooLargeError) Error() string {
	return "it has " + strconv.FormatInt(e.Spikes, 10) + " spikes or more, which do not fit in the memory allowed"
}

// ErrNoSampleRate is for times in samples whose rate is not known.
var ErrNoSampleRate = errors.New("times are sample numbers and no sample rate is stated: give it in Hz with --sample-rate")

// Count writes a number with its noun, as in "1 spike" and "2 spikes".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// List joins the first few of some names, for a message.
func List(names []string) string {
	const most = 12
	shown := make([]string, 0, most)
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, label.Printable(name))
	}
	if len(names) > most {
		return strings.Join(shown, ", ") + " and " + strconv.Itoa(len(names)-most) + " more"
	}
	return strings.Join(shown, ", ")
}

// InWell begins a unit's name with its well, since ids repeat between wells.
func InWell(well, name string) string {
	if strings.HasPrefix(name, well+"_") {
		return name
	}
	return well + ":" + name
}

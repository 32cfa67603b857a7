// Package sources reads recorded spikes from the files that sorters, rigs and
// simulators write. Its subpackages are the live sources.
package sources

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spikelink/spikelink/sources/internal/arrowtable"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/mcs"
	"github.com/spikelink/spikelink/sources/internal/named"
	"github.com/spikelink/spikelink/sources/internal/table"
)

// Options say how to read a recording and which of its spikes to keep. The
// zero value detects the format and keeps all but noise clusters. Errors name
// each option by its command-line flag.
type Options struct {
	// Format is one of Formats.
	Format string
	// TimeUnit is s, ms, us, ns or samples. It overrides the file.
	TimeUnit string
	// SampleRate, in Hz, is for times in samples. It overrides the file.
	SampleRate float64
	// TimeColumn and UnitColumn name a table's columns, or count them from 1.
	TimeColumn, UnitColumn string
	// Segment picks, from 1, one of several parts that have their own clocks.
	Segment int
	// Variable names the array of spikes in a MATLAB, NumPy or HDF5 file that has several.
	Variable string
	// MaxSpikes, unless it is zero, stops the reading of more with a *TooLargeError.
	MaxSpikes int

	// UnitInfo names a table that adds to, or overrides, what is known of each unit.
	UnitInfo string
	// Events and Epochs each name a file, or a table of intervals in an NWB recording.
	Events, Epochs string

	// Units keeps only these: ids, ranges such as 10-20, or patterns such as tt2*.
	Units []string
	// Qualities keeps only units that the sorter labelled so, such as good or mua.
	Qualities []string
	// Wells keeps only these wells of a plate.
	Wells []string
	// AllUnits keeps noise clusters and ignores Qualities.
	AllUnits bool
	// From and To keep the spikes with From ≤ t < To on the recording's own clock.
	From, To *time.Duration
}

// TooLargeError is for a recording with more than Options.MaxSpikes.
type TooLargeError = format.TooLargeError

// Open reads the recording at path: its file, its folder, a folder above it or
// one of its files. A recording with no spikes is an error.
func Open(path string, options Options) (*Recording, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	source, err := detect(path, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	recording, err := read(source, options)
	if err != nil {
		return nil, oneLine{naming(source.path, err)}
	}
	if filepath.Clean(path) != filepath.Clean(source.path) {
		recording.Notes = slices.Insert(recording.Notes, 0, fmt.Sprintf("read %s as %s", source.path, source.format.Name))
	}
	return recording, nil
}

func read(source found, options Options) (*Recording, error) {
	b := format.NewBuilder(format.Options{
		TimeUnit: options.TimeUnit, SampleRate: options.SampleRate,
		TimeColumn: options.TimeColumn, UnitColumn: options.UnitColumn, Segment: options.Segment,
		Forced: options.Format != "", Variable: options.Variable, MaxSpikes: options.MaxSpikes,
	})
	b.Used(source.path)
	if err := source.format.Read(source.path, b); err != nil {
		return nil, err
	}
	spikes, err := b.Finish()
	if err != nil && len(b.Notes) > 0 && strings.HasPrefix(b.Notes[0], "read ") { // It may be the wrong array.
		return nil, fmt.Errorf("%w (%s)", err, b.Notes[0])
	} else if err != nil {
		return nil, err
	}
	r := newRecording(source, spikes)
	r.Notes, r.Warnings = b.Notes, b.Warnings
	r.checkTimes(spikes.Clock)
	r.Files, r.Events, r.Epochs = b.Files, inOrder(b.Events), inOrder(b.Epochs)
	if err := cmp.Or(r.addUnitInfo(options.UnitInfo), r.addMarks(options)); err != nil {
		return nil, err
	}
	for i, file := range r.Files {
		r.Files[i] = filepath.Clean(file)
	}
	slices.Sort(r.Files)
	r.Files = slices.Compact(r.Files)
	if err := r.keep(options); err != nil {
		return nil, err
	}
	r.checkStrays()
	r.checkWells()
	if name := source.format.Name; options.TimeColumn+options.UnitColumn != "" && name != table.Format.Name && name != arrowtable.Format.Name {
		r.warnf("--time-column and --unit-column are not used by the format %s; --format table uses them", name)
	}
	if takers := []string{named.MATLAB.Name, named.NumPy.Name, named.HDF5.Name, mcs.Format.Name}; options.Variable != "" && !slices.Contains(takers, r.Format) {
		r.warnf("--variable is not used by the format %s", r.Format)
	}
	return r, nil
}

// oneLine keeps the names in a damaged file from breaking an error into lines.
type oneLine struct{ cause error }

func (e oneLine) Error() string { return strings.ReplaceAll(e.cause.Error(), "\n", `\n`) }
func (e oneLine) Unwrap() error { return e.cause }

// flagged matches the errors of files that a flag names.
var flagged = regexp.MustCompile(`^--(unit-info|events|epochs): `)

// naming puts path before an error, unless that begins with it or with a file beside it.
func naming(path string, err error) error {
	folder := filepath.Dir(path) + string(filepath.Separator)
	if flagged.MatchString(err.Error()) || strings.HasPrefix(err.Error(), path) || strings.HasPrefix(err.Error(), folder) {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (o Options) validate() error {
	if o.Format != "" && !slices.Contains(Formats(), o.Format) {
		return fmt.Errorf("--format is %q: it must be one of %s", o.Format, strings.Join(Formats(), ", "))
	}
	if _, ok := format.ClockNamed(o.TimeUnit); !ok && o.TimeUnit != "" {
		return fmt.Errorf("--time-unit is %q: it must be s, ms, us, ns or samples", o.TimeUnit)
	}
	if !(o.SampleRate >= 0) || math.IsInf(o.SampleRate, 0) {
		return fmt.Errorf("--sample-rate is %v: it must be a positive number of Hz", o.SampleRate)
	}
	if o.Segment < 0 {
		return fmt.Errorf("--segment is %d: segments count from 1", o.Segment)
	}
	if o.From != nil && o.To != nil && *o.From >= *o.To {
		return fmt.Errorf("--from is %v: it must be before --to, which is %v", *o.From, *o.To)
	}
	return nil
}

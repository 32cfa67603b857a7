package format

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// Unit is what a file says about one unit.
type Unit struct {
	Label string
	Info  unitinfo.Info
	// Noise marks a cluster that is left out unless the user asks for it.
	Noise bool
	// Group names a culture, such as a well, that no other group can drive.
	Group string
}

// SetQuality records a verdict on the unit. The usual words for noise mark it as such.
func (u *Unit) SetQuality(quality string) {
	u.Info.Label = strings.ToLower(strings.TrimSpace(quality))
	u.Noise = slices.Contains([]string{"noise", "artifact", "artefact", "invalid"}, u.Info.Label)
}

// Builder collects a recording's spikes, in any order. It holds 12 bytes a
// spike, so a reader should pass large arrays through it piece by piece.
type Builder struct {
	Options
	Notes, Warnings []string
	// Files are those that were read.
	Files []string
	// Events and Epochs are those that the file itself holds, in any order.
	Events, Epochs []message.Mark

	units  []Unit
	labels label.Table // parallel to units
	clock  Clock
	// assumedSeconds is set where neither the file nor the user named the clock.
	assumedSeconds bool
	invalid        int
	// Times are added shifted by offset, to lay segments end to end.
	segments       int
	offset, latest int64
	// parts are the trials that SetPart named, and partsAre is what to call them.
	parts    label.Table
	partsAre string
	runs     []run
	// trains is nil unless the times MayBePadded.
	trains  []train
	padding int
	// bytes is the size of Files, and err is set once they have given too many spikes.
	bytes int64
	err   error
	// Spikes are kept in blocks, because growing one slice would copy it many times.
	full []block
	// before counts the spikes of earlier blocks, kept or not.
	before int64
	block
}

type block struct {
	unit []uint32
	time []int64
}

const maxBlock = 1 << 20

// NewBuilder returns an empty builder.
func NewBuilder(options Options) *Builder {
	return &Builder{Options: options, clock: Nanoseconds}
}

// Unit returns the index of the unit with this label, which it adds if new.
func (b *Builder) Unit(name string) uint32 { return b.known(b.labels.Index(name)) }

// NumberedUnit is Unit for a label that is a number. It is fast enough to call for every spike.
func (b *Builder) NumberedUnit(id int64) uint32 {
	index, _ := b.labels.Number(id) // any number is a valid label
	return b.known(index)
}

func (b *Builder) known(index uint32) uint32 {
	if int(index) == len(b.units) {
		b.units = append(b.units, Unit{Label: b.labels.Labels[index]})
	}
	return index
}

// SetQuality records a verdict on a unit.
func (b *Builder) SetQuality(unit uint32, quality string) { b.units[unit].SetQuality(quality) }

// SetSorted labels a unit of a rig that also keeps the spikes that it did not
// sort. Those are left out by default, unless there are no others.
func (b *Builder) SetSorted(unit uint32, sorted bool) {
	b.SetQuality(unit, map[bool]string{true: "sorted", false: "unsorted"}[sorted])
}

// Info returns what is known of a unit, to add to. It is valid until a unit is added.
func (b *Builder) Info(unit uint32) *unitinfo.Info { return &b.units[unit].Info }

// Units returns the number of units so far.
func (b *Builder) Units() int { return len(b.units) }

// Used records files that were read.
func (b *Builder) Used(paths ...string) {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			b.Files, b.bytes = append(b.Files, filepath.Clean(path)), b.bytes+info.Size()
		}
	}
}

// Label returns the label of a unit.
func (b *Builder) Label(unit uint32) string { return b.units[unit].Label }

// SetNoise leaves a unit out by default, whatever its quality is called.
func (b *Builder) SetNoise(unit uint32) { b.units[unit].Noise = true }

// SetGroup puts a unit in a group that is never paired with another.
func (b *Builder) SetGroup(unit uint32, group string) { b.units[unit].Group = group }

// Add adds a spike at a time in nanoseconds.
func (b *Builder) Add(unit uint32, nanoseconds int64) {
	if b.trains == nil || !b.holdZero(unit, nanoseconds) {
		b.add(unit, nanoseconds)
	}
}

func (b *Builder) add(unit uint32, nanoseconds int64) {
	if len(b.time) == cap(b.time) {
		b.nextBlock()
	}
	nanoseconds += b.offset
	b.latest = max(b.latest, nanoseconds)
	b.unit = append(b.unit, unit)
	b.time = append(b.time, nanoseconds)
}

// Expect refuses more spikes than MaxSpikes, before they are read.
func (b *Builder) Expect(more int64) error {
	if total := b.before + more; b.MaxSpikes > 0 && total > int64(b.MaxSpikes) {
		return &TooLargeError{Spikes: total}
	}
	return b.CheckInflation(b.before + more)
}

// Reserve makes room for about so many more spikes in one block, which spares
// Finish a copy. It is for the start of a file, and only a hint.
func (b *Builder) Reserve(more int) {
	if b.before == 0 && more > cap(b.time) && b.Expect(int64(len(b.time)+more)) == nil {
		size := len(b.time) + more
		b.block = block{append(make([]uint32, 0, size), b.unit...), append(make([]int64, 0, size), b.time...)}
	}
}

// ErrInflated is wrapped by the error for a compression bomb.
var ErrInflated = errors.New("no spike times compress so well")

// CheckInflation refuses more values than the files that were Used have bits.
func (b *Builder) CheckInflation(values int64) error {
	if b.bytes > 0 && values > 1<<22+8*b.bytes {
		return fmt.Errorf("its %d bytes inflate to %d values or more: %w, so it is damaged or holds something else", b.bytes, values, ErrInflated)
	}
	return nil
}

func (b *Builder) nextBlock() {
	// Past the limit spikes are only counted, for the error to say how many there are.
	b.before += int64(len(b.time))
	if b.err = b.Expect(0); b.err != nil {
		b.runs, b.full, b.unit, b.time = nil, nil, b.unit[:0], b.time[:0]
		return
	}
	size := min(max(2*len(b.time), 1024), maxBlock)
	b.full = append(b.full, b.block)
	b.block = block{make([]uint32, 0, size), make([]int64, 0, size)}
}

// AddFloat adds a spike at a count of clock's units, or counts it as invalid
// if that is NaN or out of range. The clock comes from Builder.Clock.
func (b *Builder) AddFloat(unit uint32, count float64, clock Clock) {
	if t, ok := clock.fromFloat(count); ok {
		b.Add(unit, t)
	} else {
		b.invalid++
	}
}

// AddInt is AddFloat for a whole count, such as a sample number.
func (b *Builder) AddInt(unit uint32, count int64, clock Clock) {
	if t, ok := clock.fromInt(count); ok {
		b.Add(unit, t)
	} else {
		b.invalid++
	}
}

// AddValue is AddFloat for a number from an array.
func (b *Builder) AddValue(unit uint32, count arrays.Value, clock Clock) {
	if count.Whole {
		b.AddInt(unit, count.Int, clock)
	} else {
		b.AddFloat(unit, count.Float, clock)
	}
}

// AddText is AddFloat for a decimal number. A word such as NaN is counted as
// invalid, and other text is an error.
func (b *Builder) AddText(unit uint32, count []byte, clock Clock) error {
	if b.err != nil && errors.Is(b.err, ErrInflated) {
		return b.err
	}
	if t, ok := clock.Parse(count); ok {
		b.Add(unit, t)
		return nil
	}
	if _, err := strconv.ParseFloat(string(count), 64); errors.Is(err, strconv.ErrSyntax) && !textfile.IsMissing(count) {
		return fmt.Errorf("the time %s is not a number", textfile.Quote(count))
	}
	b.invalid++
	return nil
}

// AddCell is AddText for a cell of a table's present row. Its error names the line.
func (b *Builder) AddCell(unit uint32, table *textfile.Table, column int, clock Clock) error {
	count, err := table.Number(column)
	if err != nil {
		return err
	}
	if err := b.AddText(unit, count, clock); err != nil {
		return table.Errorf("%w", err)
	}
	return nil
}

// StartSegment begins part n, from 1, of a file whose parts each count time
// from their own start. It reports whether the user wants that part. Unless
// they chose one, each part is moved to begin 1 to 2 s after the one before.
func (b *Builder) StartSegment(n int) bool {
	if b.Segment == 0 && b.segments > 0 {
		b.offset = nextStart(b.latest)
	}
	b.segments = n
	return b.Segment == 0 || b.Segment == n
}

// AddInvalid counts a spike that has no usable time.
func (b *Builder) AddInvalid() { b.invalid++ }

// Notef tells the user of a choice that was made for them, once.
func (b *Builder) Notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(b.Notes, note) {
		b.Notes = append(b.Notes, note)
	}
}

// Warnf tells the user of something that may make the results wrong, once.
func (b *Builder) Warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(b.Warnings, warning) {
		b.Warnings = append(b.Warnings, warning)
	}
}

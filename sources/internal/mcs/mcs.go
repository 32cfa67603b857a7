// Package mcs reads the HDF5 files that Multi Channel Systems' DataManager exports.
package mcs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

// Format is a file with a stream of spike times, or of spike cutouts.
var Format = format.Format{Name: "mcs", Claim: format.ClaimIf(is, hdf5.Extensions...), Recognises: is, Read: read}

func is(file string) bool {
	return hdf5.Has(file, func(root *arrays.Array) bool {
		return root.Attr("McsHdf5ProtocolType") != "" && root.Get("Data") != nil
	})
}

// kind is a kind of stream. Its table has a row for each dataset of times.
type kind struct{ folder, table, id, times string }

// Cutouts repeat the time stamps, so they are read only where those are missing.
var kinds = []kind{
	{"TimeStampStream", "InfoTimeStamp", "TimeStampEntityID", "TimeStampEntity_"},
	{"SegmentStream", "InfoSegment", "SegmentID", "SegmentData_ts_"},
}

type stream struct {
	*arrays.Array
	kind
}

func (s stream) name() string { return s.folder + "/" + s.Name }

func (s stream) describe() string {
	return strings.TrimSuffix(s.name()+" ("+s.Attr("Label")+")", " ()")
}

func read(path string, b *format.Builder) error {
	return hdf5.ReadView(path, func(root *arrays.Array) error {
		recordings, err := root.Get("Data").Members()
		found := false
		for _, recording := range recordings {
			s, err := chooseStream(recording, b.Variable)
			if err != nil {
				return err
			} else if s.Array == nil {
				continue
			}
			if found = true; len(recordings) > 1 {
				b.SetPart("the file's list of recordings", []byte(recording.Name))
			}
			b.Notef("read %s", label.Printable(s.describe()))
			if err := s.read(pitchOf(root.Get("Data")), b); err != nil {
				return err
			}
		}
		if !found && err == nil {
			return errors.New("this Multi Channel Systems file has no stream of spikes: detect them in Multi Channel Analyzer and export it again, or sort its voltages")
		}
		return err
	})
}

func chooseStream(recording *arrays.Array, wanted string) (stream, error) {
	var all, best []stream
	var names []string
	for _, k := range kinds {
		members, err := recording.Get(k.folder).Members()
		if err != nil {
			return stream{}, err
		}
		for _, m := range members {
			if s := (stream{m, k}); strings.Contains(m.Attr("DataSubType"), "Spike") {
				all, names = append(all, s), append(names, s.describe())
			}
		}
	}
	for _, s := range all {
		if wanted == s.name() || wanted == "" && s.kind == all[0].kind {
			best = append(best, s)
		}
	}
	if len(all) == 0 {
		return stream{}, nil
	} else if len(best) != 1 {
		return stream{}, fmt.Errorf("the spikes could be in any of %s: choose one with --variable", format.List(names))
	}
	return best[0], nil
}

func (s stream) read(pitch float64, b *format.Builder) error {
	table := s.Get(s.table)
	ids := table.Get(s.id).Labels()
	if ids == nil {
		return fmt.Errorf("the table %s of %s cannot be read", s.table, s.name())
	}
	column := func(name string) []string {
		return append(table.Get(name).Labels(), make([]string, len(ids))...)[:len(ids)]
	}
	electrodes, groups, exponents := column("SourceChannelLabels"), column("GroupID"), column("Exponent")
	channels := s.Get("SourceInfoChannel")
	channelIDs, channelLabels := channels.Get("ChannelID").Labels(), channels.Get("Label").Labels()
	uses, anywhere := map[[2]string]int{}, map[string]int{}
	for row, source := range column("SourceChannelIDs") {
		if i := slices.Index(channelIDs, source); electrodes[row] == "" && i >= 0 && i < len(channelLabels) {
			electrodes[row] = channelLabels[i]
		}
		electrodes[row] = cmp.Or(electrodes[row], ids[row])
		uses[[2]string{groups[row], electrodes[row]}]++
		anywhere[electrodes[row]]++
	}
	// The wells of a plate are groups with the same electrodes.
	isPlate := len(anywhere) < len(uses)
	for row, id := range ids {
		name, well := electrodes[row], ""
		if uses[[2]string{groups[row], name}] > 1 { // sorted units
			name += ":" + id
		}
		if isPlate {
			well, name = groups[row], groups[row]+":"+name
		}
		unit := b.Unit(name)
		if b.SetGroup(unit, well); pitch > 0 && gridName.MatchString(electrodes[row]) {
			b.Info(unit).Place(pitch*float64(electrodes[row][0]-'1'), pitch*float64(electrodes[row][1]-'1'))
		}
		if err := addTimes(s.Get(s.times+id), unit, cmp.Or(exponents[row], "-6"), b); err != nil {
			return err
		}
	}
	return nil
}

func addTimes(times *arrays.Array, unit uint32, exponent string, b *format.Builder) error {
	power, err := strconv.Atoi(exponent)
	if err != nil {
		return fmt.Errorf("the exponent of its times is %q", exponent)
	}
	clock := format.Microseconds
	if power != -6 {
		clock = format.Samples(math.Pow10(-power))
	}
	// A silent channel has no dataset.
	if clock, err = b.Clock(clock); err != nil || times == nil {
		return err
	} else if err := b.Expect(int64(times.Len())); err != nil {
		return err
	}
	return times.Each(func(_ int, t arrays.Value) { b.AddValue(unit, t, clock) })
}

var (
	// gridName is an electrode's column and row on an array of 60.
	gridName = regexp.MustCompile(`^[1-8][1-8]$`)
	// arrayName gives the pitch and the electrodes' size in µm, as in 60MEA200/30.
	arrayName = regexp.MustCompile(`MEA(\d{2,3})/\d`)
)

func pitchOf(data *arrays.Array) (pitch float64) {
	if match := arrayName.FindStringSubmatch(data.Attr("MeaLayout") + " " + data.Attr("MeaName")); match != nil {
		pitch, _ = strconv.ParseFloat(match[1], 64)
	}
	return pitch
}

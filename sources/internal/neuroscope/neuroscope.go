// Package neuroscope reads the .res and .clu files of Neuroscope and Klusters.
package neuroscope

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/model/label"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format is the files of one session: BASE.res.G and BASE.clu.G for each electrode group G.
var Format = format.Format{Name: "neuroscope", Claim: claim, Read: read}

// The group's number may come after the kind, before it, or not at all.
var spikeFile = regexp.MustCompile(`(?i)^(.+?)(?:\.(\d+))?\.(res|clu|fet|spk)(?:\.(\d+))?$`)

// group holds the names of one electrode group's files.
type group struct{ res, clu string }

// session maps group numbers to their files.
type session map[string]group

// sessionsIn maps base names to the sessions that have spike times.
func sessionsIn(folder string) map[string]session {
	sessions := map[string]session{}
	for _, name := range format.NamesIn(folder, spikeFile) {
		match := spikeFile.FindStringSubmatch(name)
		base, number := match[1], match[2]
		if match[4] != "" {
			base, number = strings.TrimSuffix(base+"."+match[2], "."), match[4]
		}
		if sessions[base] == nil {
			sessions[base] = session{}
		}
		g := sessions[base][number]
		switch strings.ToLower(match[3]) {
		case "res":
			g.res = name
		case "clu":
			g.clu = name
		}
		sessions[base][number] = g
	}
	maps.DeleteFunc(sessions, func(_ string, s session) bool { return s.firstRes() == "" })
	return sessions
}

func (s session) numbers() []string { return slices.SortedFunc(maps.Keys(s), label.Compare) }

func (s session) firstRes() string {
	for _, number := range s.numbers() {
		if s[number].res != "" {
			return s[number].res
		}
	}
	return ""
}

// baseOf returns the base name, of those in sessions, that a file's name begins with.
func baseOf(name string, sessions map[string]session) (longest string) {
	for base := range sessions {
		if strings.HasPrefix(name, base+".") && len(base) > len(longest) {
			longest = base
		}
	}
	return longest
}

// claim returns the folder, or a session's first .res file where the folder has several sessions.
func claim(file string) string {
	folder, name := filepath.Dir(file), filepath.Base(file)
	if !spikeFile.MatchString(name) && format.Extension(name) != ".xml" {
		return ""
	}
	sessions := sessionsIn(folder)
	if len(sessions) == 1 {
		return folder
	}
	if base := baseOf(name, sessions); base != "" {
		return filepath.Join(folder, sessions[base].firstRes())
	}
	return ""
}

func read(path string, b *format.Builder) error {
	folder, base := path, ""
	if !format.IsFolder(path) {
		folder = filepath.Dir(path)
	}
	sessions := sessionsIn(folder)
	if folder != path {
		base = baseOf(filepath.Base(path), sessions)
	} else if len(sessions) == 1 {
		base = slices.Collect(maps.Keys(sessions))[0]
	}
	if base == "" {
		return errors.New("there is no BASE.res.N file here")
	}
	rate, rateErr := sampleRate(folder, base, b)
	clock, err := b.Clock(format.Samples(rate))
	if err != nil && rateErr != nil {
		return fmt.Errorf("%w: give the sample rate in Hz with --sample-rate", rateErr)
	} else if err != nil {
		return err
	}
	return sessions[base].read(folder, clock, b)
}

func (s session) read(folder string, clock format.Clock, b *format.Builder) error {
	for _, number := range s.numbers() {
		g, prefix := s[number], number+":"
		if number == "" {
			prefix = ""
		}
		var err error
		switch {
		case g.res == "" && g.clu != "":
			b.Warnf("left out %s, which has no .res file", g.clu)
		case g.res == "":
		case number == "" && len(s) > 1:
			b.Notef("left out %s, which usually repeats the numbered groups", g.res)
		case g.clu == "":
			b.Warnf("%s has no .clu file, so its spikes are one unsorted unit", g.res)
			err = readUnsorted(filepath.Join(folder, g.res), b.Unit(prefix+"unsorted"), clock, b)
		default:
			err = readGroup(filepath.Join(folder, g.res), filepath.Join(folder, g.clu), prefix, clock, b)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

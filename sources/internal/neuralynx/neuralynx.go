// Package neuralynx reads the spike files of Neuralynx's Cheetah and Pegasus.
package neuralynx

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/records"
)

// Format is a recording's folder, or one of its files. A unit is a file and a cell number.
var Format = format.Format{Name: "neuralynx", Claim: claim, Recognises: spikeFile.MatchString, Read: read, ReadsParts: true}

const (
	headerBytes = 16384
	// maxCell is far above the 32 cells that Neuralynx's programs sort.
	maxCell = 1 << 16
)

var (
	spikeFile  = regexp.MustCompile(`(?i)\.n(tt|st|se)$`)
	recordSize = regexp.MustCompile(`(?m)^\s*-RecordSize\s+(\d{1,4})\b`)
	// A record has a time, two numbers, eight features, and 32 samples of each wire.
	usualSizes = map[string]int{".nse": 112, ".nst": 176, ".ntt": 304}
)

func claim(file string) string {
	if spikeFile.MatchString(file) {
		return filepath.Dir(file)
	}
	return ""
}

func read(path string, b *format.Builder) error {
	clock, err := b.Clock(format.Microseconds)
	if err != nil {
		return err
	} else if !format.IsFolder(path) {
		if others := len(format.NamesIn(filepath.Dir(path), spikeFile)) - 1; others > 0 {
			b.Notef("read this file alone; name its folder to read the other %d too", others)
		}
		return readFile(path, stem(path), clock, b)
	}
	names, uses := format.NamesIn(path, spikeFile), map[string]int{}
	for _, name := range names {
		uses[stem(name)]++
	}
	for _, name := range names {
		file, electrode := filepath.Join(path, name), stem(name)
		if uses[electrode] > 1 {
			electrode = name
		}
		b.Used(file)
		if err := readFile(file, electrode, clock, b); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
	}
	return nil
}

func stem(file string) string { return strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)) }

func readFile(path, electrode string, clock format.Clock, b *format.Builder) error {
	return records.Read(path, func(f *records.File) error {
		header, err := f.Next("its header", headerBytes)
		if err != nil {
			return err
		}
		text, size := header.Text(0, headerBytes), usualSizes[strings.ToLower(filepath.Ext(path))]
		if stated := recordSize.FindStringSubmatch(text); stated != nil {
			size, _ = strconv.Atoi(stated[1])
		}
		if !strings.Contains(text, "Neuralynx") && !strings.HasPrefix(text, "#") && text != "" || size < 48 {
			return errors.New("its header is not that of a Neuralynx spike file")
		}
		first := uint32(b.Units())
		cells := records.Classes{B: b, Name: func(int64) string { return electrode }}
		for f.Left() >= int64(size) {
			record, err := f.Next("a spike", size)
			if err != nil {
				return err
			}
			if record.Uint32(12) > maxCell {
				return fmt.Errorf("it is damaged: the record at byte %d has no cell number (was it copied as text?)", f.At-int64(size))
			}
			b.AddInt(cells.Unit(0, record.Uint32(12)), record.Int64(0), clock)
		}
		for unit := first; unit < uint32(b.Units()); unit++ {
			b.Info(unit).Shank = electrode
		}
		return f.CheckEnd("neuralynx", b)
	})
}

// Package unittext reads a folder with one text file of spike times for each unit.
package unittext

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format is a folder of such files, or one of them. A file's name is its unit's label.
var Format = format.Format{Name: "unit-text", Claim: claim, Recognises: isCertain, Read: read, ReadsParts: true}

var anyName = regexp.MustCompile(`[^~]$`)

func claim(file string) string {
	if t, err := readTop(file, false); err == nil && t.holdsTimes() {
		return filepath.Dir(file)
	}
	return ""
}

// isCertain reports whether a file can only be one unit's times. Under a header
// it may be a table that lacks its units, and "12,5" may be two columns.
func isCertain(file string) bool {
	t, err := readTop(file, false)
	return err == nil && t.holdsTimes() && t.title == "" && (t.row || !bytes.Contains(bytes.Join(t.values, nil), []byte(",")))
}

func read(path string, b *format.Builder) error {
	if format.IsFolder(path) {
		return readFolder(path, b)
	}
	b.Notef("read this file as one unit; name its folder to read every unit in it")
	t, err := readTop(path, b.Forced)
	if err != nil {
		return err
	}
	return readFile(path, unitName(path), t, b)
}

func readFolder(folder string, b *format.Builder) error {
	var notes, doubtful, titles []string
	extensions, taken := map[string]bool{}, map[string]bool{}
	for _, name := range format.NamesIn(folder, anyName) {
		file := filepath.Join(folder, name)
		if format.IsFolder(file) {
			continue
		}
		switch t, err := readTop(file, b.Forced); {
		case err == nil && t.holdsTimes():
			unit := unitName(name)
			if taken[unit] {
				unit = textfile.String([]byte(name))
			}
			extensions[format.Extension(name)], taken[unit] = true, true
			if t.title != "" && !t.amplitudes {
				titles = append(titles, textfile.Quote([]byte(t.title)))
			}
			if err := readFile(file, unit, t, b); err != nil {
				return err
			}
		case err != nil || t.numeric > t.lines/2:
			doubtful = append(doubtful, name)
		case t.lines > 1: // a silent unit has a header at most
			notes = append(notes, name)
		}
	}
	unlike := func(name string) bool { return !extensions[format.Extension(name)] }
	if doubtful = slices.DeleteFunc(doubtful, unlike); len(doubtful) > 0 {
		b.Warnf("left out files that do not have one time on each line: %s", format.List(doubtful))
	}
	if notes = slices.DeleteFunc(notes, unlike); len(notes) > 0 {
		b.Notef("passed over files that are not lists of times: %s", format.List(notes))
	}
	if slices.Sort(titles); len(titles) > 0 {
		b.Notef("took these lines for headers: %s", format.List(slices.Compact(titles)))
	}
	return nil
}

// unitName drops the extension, unless it is a number, as in tetrode3.2.
func unitName(file string) string {
	name := strings.TrimSuffix(filepath.Base(file), ".gz")
	if extension := filepath.Ext(name); strings.Trim(extension, ".0123456789") != "" {
		name = strings.TrimSuffix(name, extension)
	}
	return textfile.String([]byte(name))
}

func readFile(file, name string, t top, b *format.Builder) error {
	b.Used(file)
	if b.MayBePadded(); t.amplitudes {
		return readWithAmplitudes(file, name, b)
	}
	clock, err := b.ClockOfColumn(t.title, 0)
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	lines, err := textfile.Open(file)
	if err != nil {
		return err
	}
	defer lines.Close()
	for range t.above {
		lines.NextData()
	}
	unit, mark := b.Unit(name), textfile.DecimalMark(t.values)
	values := make([][]byte, 0, 1)
	for lines.NextData() {
		if values = append(values[:0], bare(lines.Bytes())); t.row {
			values = splitRow(values[0])
			mark = textfile.DecimalMark(values)
		}
		for _, value := range values {
			if value, err = textfile.Decimal(value, mark); err == nil {
				err = b.AddText(unit, value, clock)
			}
			if err != nil {
				return lines.Errorf("%w", err)
			}
		}
	}
	return lines.Err()
}

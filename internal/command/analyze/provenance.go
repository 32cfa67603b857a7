package analyze

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spikelink/spikelink/sinks/table"
	"github.com/spikelink/spikelink/sources"
)

// baseName names a path without the folders that it is in, as results get passed on.
func baseName(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		path = whole
	}
	return filepath.Base(path)
}

func (j Job) provenance(recording *sources.Recording) (*table.Provenance, error) {
	settings := map[string]string{}
	for _, row := range j.describe(recording) {
		settings[row[0]] = row[1]
	}
	inputs, err := inputsOf(recording)
	return &table.Provenance{Version: j.Version, Settings: settings, Inputs: inputs}, err
}

// inputsOf reads the recording's files again, for their checksums.
func inputsOf(recording *sources.Recording) ([]table.Input, error) {
	inputs := []table.Input{}
	for _, path := range recording.Files {
		input := table.Input{Name: filepath.Base(path)}
		if below, err := filepath.Rel(recording.Path, path); err == nil && below != "." && filepath.IsLocal(below) {
			input.Name = filepath.ToSlash(below)
		}
		// A pipe cannot be read again.
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			if input.SHA256, err = checksum(path); err != nil {
				return nil, err
			}
		}
		inputs = append(inputs, input)
	}
	return inputs, nil
}

func checksum(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), errors.Join(err, file.Close())
}

// describe lists what decided the results, by the flags' names.
func (j Job) describe(recording *sources.Recording) [][2]string {
	var rows [][2]string
	add := func(name string, value any, applies bool) {
		if applies {
			rows = append(rows, [2]string{name, fmt.Sprint(value)})
		}
	}
	o, s := j.Options, j.Settings
	add("method", s.Method, true)
	add("window", s.Window, s.Window > 0)
	add("window", "whole", s.Window == 0)
	add("every", s.Every, true)
	add("bins", s.Bins, true)
	add("max-lag", s.MaxLag, true)
	add("alpha", s.Alpha, s.Threshold == 0)
	add("threshold", s.Threshold, s.Threshold > 0)
	add("format", recording.Format, true)
	add("time-unit", recording.TimeUnit, recording.TimeUnit != "")
	add("sample-rate", recording.SampleRate, recording.SampleRate > 0)
	add("time-column", o.TimeColumn, o.TimeColumn != "")
	add("unit-column", o.UnitColumn, o.UnitColumn != "")
	add("variable", o.Variable, o.Variable != "")
	add("segment", o.Segment, o.Segment > 0)
	add("units", strings.Join(o.Units, ","), len(o.Units) > 0)
	add("labels", strings.Join(o.Qualities, ","), len(o.Qualities) > 0)
	add("wells", strings.Join(o.Wells, ","), len(o.Wells) > 0)
	add("all-units", true, o.AllUnits)
	add("from", o.From, o.From != nil)
	add("to", o.To, o.To != nil)
	add("unit-info", filepath.Base(o.UnitInfo), o.UnitInfo != "")
	add("events", filepath.Base(o.Events), o.Events != "")
	add("epochs", filepath.Base(o.Epochs), o.Epochs != "")
	if j.Exclude != nil {
		add("exclude", fmt.Sprintf("%v:%v", j.Exclude[0], j.Exclude[1]), true)
	}
	return rows
}

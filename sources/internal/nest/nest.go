// Package nest reads the text files of the NEST simulator's spike recorders.
package nest

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format is a folder of recorders' files, or one recorder's files.
var Format = format.Format{Name: "nest", Claim: claim, Read: read, ReadsParts: true}

var (
	extension = regexp.MustCompile(`(?i)\.(gdf|dat|spikes)(\.gz)?$`)
	// fileName is LABEL-RECORDER-THREAD.
	fileName = regexp.MustCompile(`^(.*)-(\d+)-\d+\.[^-]+$`)
)

func claim(file string) string {
	if !extension.MatchString(file) {
		return ""
	}
	// NEST 2 writes no header, and nothing at all for a silent recorder.
	headerless := format.Extension(file) == ".gdf"
	table, err := textfile.OpenTable(file, isHeader)
	if err == nil {
		defer table.Close()
	}
	if headerless && !errors.Is(err, textfile.ErrNotText) || err == nil && isHeader(table.Header) {
		return filepath.Dir(file)
	}
	return ""
}

func read(path string, b *format.Builder) error {
	files := recorderFiles(path, b)
	if err := oneSimulation(files); err != nil {
		return err
	}
	var analog []string
	for _, file := range files {
		if err := readFile(file, b); errors.Is(err, errAnalog) && len(analog)+1 < len(files) {
			analog = append(analog, filepath.Base(file))
		} else if err != nil {
			return err
		}
	}
	if len(analog) > 0 {
		b.Notef("passed over files of voltages or other analog values: %s", format.List(analog))
	}
	return nil
}

// recorderFiles returns all of a folder's files, or those of the same recorder as a file.
func recorderFiles(path string, b *format.Builder) (files []string) {
	folder, whole := path, format.IsFolder(path)
	if !whole {
		folder, files = filepath.Dir(path), []string{path}
	}
	label, recorder := recorderOf(path)
	others := 0
	for _, name := range format.NamesIn(folder, extension) {
		file := filepath.Join(folder, name)
		if !whole && name == filepath.Base(path) || claim(file) == "" {
			continue
		}
		if l, r := recorderOf(file); whole || r != "" && l == label && r == recorder {
			files = append(files, file)
		} else {
			others++
		}
	}
	if others > 0 {
		b.Notef("read this recorder's %s; name the folder to add the other %d", format.Count(len(files), "file"), others)
	}
	return files
}

func recorderOf(file string) (label, recorder string) {
	if match := fileName.FindStringSubmatch(filepath.Base(file)); match != nil {
		return match[1], match[2]
	}
	return "", ""
}

// oneSimulation checks that no recorder has two labels, which takes two runs.
func oneSimulation(files []string) error {
	first := map[string]string{}
	for _, file := range files {
		label, recorder := recorderOf(file)
		if earlier, seen := first[recorder]; !seen {
			first[recorder] = file
		} else if other, _ := recorderOf(earlier); other != label {
			return fmt.Errorf("%s and %s are from different simulations: name one file, or give each simulation a folder", filepath.Base(earlier), filepath.Base(file))
		}
	}
	return nil
}

func isHeader(names []string) bool {
	return len(names) > 1 && strings.EqualFold(names[0], "sender") && slices.Contains([]string{"time_ms", "time_step", "time(ms)", "time(step)"}, strings.ToLower(names[1]))
}

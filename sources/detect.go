package sources

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/table"
	"github.com/spikelink/spikelink/sources/internal/unittext"
)

// Bounds on the search of a folder, so that a slip such as "/" ends soon.
const (
	searchDepth = 6
	searchFiles = 100_000
)

// found is a recording and the format that claimed it.
type found struct {
	format format.Format
	path   string
}

// detect finds the one recording that path means. options.Format restricts it to that format.
func detect(path string, options Options) (found, error) {
	name := options.Format
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return found{}, errors.Unwrap(err)
	case name != "":
		return detectAs(allFormats()[slices.Index(Formats(), name)], path, info)
	case info.IsDir():
		return detectInFolder(path)
	case info.Mode().IsRegular():
		return detectFile(path, options)
	}
	// A pipe can be read only once, so no format may peek at it.
	return found{table.Format, path}, nil
}

func detectAs(forced format.Format, path string, info fs.FileInfo) (found, error) {
	var all []found
	if info.IsDir() {
		all = claims(filesBelow(path), forced)
	} else if info.Mode().IsRegular() && !forced.ReadsParts {
		all = claims([]string{path}, forced)
	}
	if len(all) == 0 {
		return found{forced, path}, nil
	}
	return only(path, all)
}

func detectFile(path string, options Options) (found, error) {
	if all := claims([]string{path}, specific...); len(all) > 0 && all[0].format.ReadsParts {
		return found{all[0].format, path}, nil
	} else if len(all) > 0 {
		return all[0], nil
	}
	for _, f := range generic {
		if f.Recognises != nil && (options.TimeColumn+options.UnitColumn == "" || !isText(f)) && f.Recognises(path) {
			return found{f, path}, nil
		}
	}
	return found{table.Format, path}, refuseUnread(path)
}

// isText is true of the formats that a user who names a table's columns cannot mean.
func isText(f format.Format) bool { return strings.HasPrefix(f.Name, "unit-") }

func detectInFolder(path string) (found, error) {
	if _, err := os.ReadDir(path); err != nil {
		return found{}, errors.Unwrap(err)
	}
	if err := refuseUnread(path); err != nil {
		return found{}, err
	}
	files := filesBelow(path)
	all := claims(files, specific...)
	if len(all) == 0 {
		all = genericClaims(files)
	}
	for _, file := range files[:min(len(files), 1000)] {
		if len(all) > 0 {
			break
		} else if err := cmp.Or(refuseUnread(filepath.Dir(file)), refuseUnread(file)); err != nil {
			return found{}, fmt.Errorf("no recording found in this folder; of %s, %w", file, err)
		}
	}
	if len(all) == 0 {
		return found{}, fmt.Errorf("no recording found in this folder: name a file, or give --format (%s)", strings.Join(Formats(), ", "))
	}
	return only(path, all)
}

// genericClaims returns those of the first format that has any. A list or two
// of times beside another recording are more likely its stimuli than its units.
func genericClaims(files []string) (all []found) {
	const fewestUnits = 3
	for _, f := range generic {
		if f.Name != unittext.Format.Name {
			if sure := claims(files, f); len(sure) > 0 {
				return sure
			}
			continue
		}
		lists := slices.DeleteFunc(slices.Clone(files), func(file string) bool { return f.Claim(file) == "" })
		if all = claims(lists, f); len(lists) >= fewestUnits {
			return all
		}
	}
	return all
}

// only picks the sole recording. A folder that is itself a recording means
// that one, whatever copies and revisions lie below it. Among tables, one named
// spikes is meant.
func only(path string, all []found) (found, error) {
	for _, isOther := range []func(found) bool{
		func(f found) bool { return f.path != filepath.Clean(path) },
		func(f found) bool {
			return f.format.Name == table.Format.Name && !strings.HasPrefix(filepath.Base(f.path), "spikes.")
		},
	} {
		if meant := slices.DeleteFunc(slices.Clone(all), isOther); len(meant) > 0 {
			all = meant
		}
	}
	if len(all) == 1 {
		return all[0], nil
	}
	var names []string
	for _, f := range all {
		names = append(names, f.path+" ("+f.format.Name+")")
	}
	return found{}, fmt.Errorf("holds %d recordings: name one of them, or choose with --format: %s", len(all), format.List(names))
}

// claims lists the distinct recordings that files belong to.
func claims(files []string, formats ...format.Format) []found {
	var all []found
	seen := map[[2]string]bool{}
	for _, file := range files {
		for _, f := range formats {
			path := f.Claim(file)
			if path == "" {
				continue
			}
			if key := [2]string{f.Name, path}; !seen[key] {
				seen[key] = true
				all = append(all, found{f, path})
			}
			break
		}
	}
	return all
}

// filesBelow lists regular files, nearest first. It passes over hidden files,
// backups and what it cannot read.
func filesBelow(root string) (files []string) {
	folders := []string{root}
	for range searchDepth + 1 {
		var deeper []string
		for _, folder := range folders {
			if len(files)+len(deeper) > searchFiles {
				return files
			}
			entries, _ := os.ReadDir(folder)
			for _, entry := range entries {
				path := filepath.Join(folder, entry.Name())
				info, err := os.Stat(path)
				switch {
				case err != nil || strings.HasPrefix(entry.Name(), ".") || strings.HasSuffix(entry.Name(), "~"):
				case entry.IsDir():
					deeper = append(deeper, path)
				case info.Mode().IsRegular():
					files = append(files, path)
				}
			}
		}
		folders = deeper
	}
	return files
}

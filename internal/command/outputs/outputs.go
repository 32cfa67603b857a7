// Package outputs keeps what a command writes from replacing what it reads.
package outputs

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Guard refuses an output that would replace a file of the inputs, or another
// output, by any path or link. Empty names are passed over.
//
// An input may be a folder. A sorter's folder holds much that is never read
// here, so every file below it is kept, apart from earlier results.
func Guard(outputs, inputs []string) error {
	var earlier []string
	for _, output := range outputs {
		if output == "" {
			continue
		}
		target := resolve(output)
		for _, other := range earlier {
			if other == target || same(other, target) {
				return fmt.Errorf("%s is named for two outputs: give each its own file", output)
			}
		}
		earlier = append(earlier, target)
		for _, input := range inputs {
			if same(input, target) {
				return fmt.Errorf("%s is the recording itself, or another input (%s): give the output another name", output, input)
			}
			// A folder may hold links to files that are stored elsewhere, and either name may be given.
			named := filepath.Join(resolve(filepath.Dir(output)), filepath.Base(output))
			if (below(input, target) || below(input, named) || linksTo(input, target)) && !Replaceable(target) {
				return fmt.Errorf("%s belongs to the recording in %s, and is not an earlier result: give the output another name", output, input)
			}
		}
	}
	return nil
}

// resolve returns an absolute path with no links, for a file that need not exist.
func resolve(path string) string {
	if !filepath.IsAbs(path) {
		// Joining would cancel a ".." against a link before it.
		working, _ := os.Getwd() // without it, the path stays relative
		path = filepath.Clean(working) + string(filepath.Separator) + path
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	folder, name := filepath.Split(path)
	if target, err := filepath.EvalSymlinks(folder); err == nil {
		return filepath.Join(target, name)
	}
	return path
}

func same(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return os.SameFile(first, second)
}

func below(folder, path string) bool {
	for parent := filepath.Dir(path); parent != path; path, parent = parent, filepath.Dir(parent) {
		if same(folder, parent) {
			return true
		}
	}
	return false
}

func linksTo(folder, path string) bool {
	if info, err := os.Stat(folder); err != nil || !info.IsDir() {
		return false // opening a pipe would block
	}
	entries, _ := os.ReadDir(folder) // what cannot be listed cannot be read either
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return entry.Type()&os.ModeSymlink != 0 && same(filepath.Join(folder, entry.Name()), path)
	})
}

// result matches the start of each kind of file that a command writes.
var result = regexp.MustCompile(strings.Join([]string{
	`^source[,\t]target[,\t](score[,\t]chi2|lag_ms[,\t]count|\w+[,\t].*[,\t]changed)`,
	`^unit[,\t]x_um[,\t]y_um[,\t]spikes[,\t]rate_hz`,
	`^recording[,\t]well[,\t]units`,
	`^cluster_id\tsl_`,
	`^\{"schema":\d+,"rig"`,
	`(?s)^ARROW1.*spikelink\.update`,
	`<graph id="connectivity"`,
	` · spikelink report</title>`,
	`^MATLAB 5.0 MAT-file, written by spikelink`,
}, "|"))

// Replaceable reports whether a file is absent, empty or an earlier result.
func Replaceable(path string) bool {
	// A matrix has no room for a mark, and is known by its labels.
	if stem, ok := strings.CutSuffix(path, ".labels.txt"); ok && exists(stem+".npy") {
		return true
	}
	if stem, ok := strings.CutSuffix(path, ".npy"); ok && exists(stem+".labels.txt") {
		return true
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return true // writing fails by itself where it must
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start, err := io.ReadAll(io.LimitReader(file, 64<<10))
	return err == nil && (len(start) == 0 || result.Match(start))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

package analyze

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Names gives each recording a name for its results: its own, with as many of
// the folders above it as tell it from the others.
func Names(paths []string) ([]string, error) {
	parts := make([][]string, len(paths))
	for i, path := range paths {
		whole, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		parts[i] = strings.FieldsFunc(filepath.ToSlash(whole), func(r rune) bool { return r == '/' || r == ':' })
		if slices.ContainsFunc(parts[:i], func(other []string) bool { return slices.Equal(other, parts[i]) }) {
			return nil, fmt.Errorf("%s is given twice", path)
		}
	}
	// Each try keeps one more folder. The extension is kept only if nothing else will do.
	deepest := len(slices.MaxFunc(parts, func(a, b []string) int { return len(a) - len(b) }))
	for try := range 2 * deepest {
		names, seen := make([]string, len(paths)), map[string]bool{}
		for i, own := range parts {
			names[i] = strings.Join(own[max(0, len(own)-1-try%deepest):], "_")
			if stem := strings.TrimSuffix(names[i], ".gz"); try < deepest && !isFolder(paths[i]) {
				names[i] = strings.TrimSuffix(stem, filepath.Ext(stem))
			}
			// Some file systems ignore case.
			seen[strings.ToLower(names[i])] = true
		}
		if len(seen) == len(paths) {
			return names, nil
		}
	}
	return nil, fmt.Errorf("the results of %s would get the same names: analyse them apart", few(paths))
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// For returns the files of one among several recordings: each with its name in front.
func (f Files) For(name string) Files {
	for _, path := range []*string{&f.Edges, &f.Report, &f.Units, &f.Correlograms, &f.CellExplorer} {
		if *path != "" {
			folder, file := filepath.Split(*path)
			*path = folder + name + "." + file
		}
	}
	return f
}

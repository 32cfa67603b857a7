// Package inspect finds checkpoints, verifies them and describes them.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/state"
)

// searchDepth reaches a shard's checkpoints from above a data directory, and
// ends a slip such as "/" soon.
const searchDepth = 5

// Report describes the checkpoints at one path.
type Report struct {
	// Intact is true if all of them are.
	Intact      bool         `json:"intact"`
	Checkpoints []Checkpoint `json:"checkpoints"`
}

// Checkpoint is the verdict on one checkpoint, with its header if that is readable.
type Checkpoint struct {
	Path string `json:"path"`
	// Status is intact, damaged, newer or unreadable.
	Status  string `json:"status"`
	Problem string `json:"problem,omitempty"`
	// SetAside marks a checkpoint that the worker no longer loads or prunes.
	SetAside bool `json:"set_aside"`
	*state.Header
}

// Path verifies the checkpoint that path is or lies in, or else all below it.
func Path(ctx context.Context, path string) (Report, error) {
	dirs, err := find(path)
	if err != nil {
		return Report{}, err
	}
	report := Report{Intact: true}
	for _, dir := range dirs {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		c := verify(dir)
		// A running worker may have pruned it meanwhile.
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
			report.Intact = report.Intact && c.Problem == ""
			report.Checkpoints = append(report.Checkpoints, c)
		}
	}
	if len(report.Checkpoints) == 0 {
		return Report{}, fmt.Errorf("%s holds no checkpoint", path)
	}
	return report, nil
}

// Err describes the first checkpoint that is not intact, if there is one.
func (r Report) Err() error {
	bad := slices.DeleteFunc(slices.Clone(r.Checkpoints), func(c Checkpoint) bool { return c.Problem == "" })
	switch {
	case len(bad) == 0:
		return nil
	case len(r.Checkpoints) == 1:
		return errors.New(bad[0].Problem)
	}
	return fmt.Errorf("%d of %d checkpoints cannot be used: %s", len(bad), len(r.Checkpoints), bad[0].Problem)
}

var numbered = regexp.MustCompile(`^\d{8,}(\..+)?$`)

func verify(dir string) Checkpoint {
	name := filepath.Base(dir)
	c := Checkpoint{Path: dir, SetAside: numbered.MatchString(name) && strings.Contains(name, ".")}
	header, err := state.Verify(dir)
	if header.Format > 0 {
		c.Header = &header
	}
	switch {
	case err == nil:
		c.Status = "intact"
		return c
	case errors.Is(err, state.ErrDamaged):
		c.Status = "damaged"
	case errors.Is(err, state.ErrNewerFormat):
		c.Status = "newer"
	default:
		c.Status = "unreadable"
	}
	c.Problem = err.Error()
	return c
}

func find(path string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return below(filepath.Clean(path), searchDepth)
	}
	dir := filepath.Dir(path)
	if entries, err := os.ReadDir(dir); err != nil {
		return nil, err
	} else if !isCheckpoint(dir, entries) {
		return nil, fmt.Errorf("%s is not in a checkpoint, which is a directory with a checkpoint.json; for a recording, use spikelink info", path)
	}
	return []string{dir}, nil
}

func below(dir string, depth int) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	if isCheckpoint(dir, entries) {
		return []string{dir}, nil
	}
	var found []string
	for _, entry := range entries {
		unfinished := numbered.MatchString(entry.Name()) && filepath.Ext(entry.Name()) == ".tmp"
		if !entry.IsDir() || unfinished || depth == 0 || entry.Name() == "lost+found" {
			continue
		}
		deeper, err := below(filepath.Join(dir, entry.Name()), depth-1)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		found = append(found, deeper...)
	}
	return found, nil
}

// isCheckpoint also knows one that has lost its header.
func isCheckpoint(dir string, entries []fs.DirEntry) bool {
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		return entry.Name() == "checkpoint.json" || filepath.Ext(entry.Name()) == ".arrow" && numbered.MatchString(filepath.Base(dir))
	})
}

package record

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/processor"
)

// checkPath finds out before an experiment, not at its first spike, that the
// file cannot be written.
func checkPath(path string, force bool) error {
	if !slices.Contains([]string{".arrow", ".feather", ".ipc", ""}, strings.ToLower(filepath.Ext(path))) {
		return fmt.Errorf("%s: record writes Arrow, so name the file .arrow", path)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file: name a file to write", path)
	} else if err == nil && !force {
		return fmt.Errorf("%s exists: name another file, or replace it with --force", path)
	}
	if err := atomicfile.Check(path); err != nil {
		return fmt.Errorf("cannot %w", err)
	}
	return nil
}

func create(o Options, settings processor.Settings) (*recordfile.Writer, error) {
	existing := os.O_EXCL
	if o.Force {
		existing = os.O_TRUNC
	}
	file, err := os.OpenFile(o.Path, os.O_WRONLY|os.O_CREATE|existing, 0o666)
	if err != nil {
		return nil, err
	}
	return recordfile.NewWriter(file, o.Rig, settings)
}

package analyze

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spikelink/spikelink/internal/command/outputs"
	"github.com/spikelink/spikelink/internal/files/atomicfile"
)

// phyFile is shown by Phy, which loads every table in the folder. Each header
// names a column there, so each has a prefix that keeps it from replacing another.
const phyFile = "cluster_spikelink.tsv"

var phyHeader = []any{"cluster_id", "sl_exc_out", "sl_exc_in", "sl_inh_out", "sl_inh_in", "sl_same_cell", "sl_check"}

// writePhy also removes the copy that Phy makes of each column when it saves. Phy
// loads tables in no set order, so it might show that in place of the new one.
func (r *Result) writePhy() error {
	if !r.files.Phy {
		return nil
	}
	if err := atomicfile.Write(r.phyPath(), delimited(phyFile, r.phyRows)); err != nil {
		return err
	}
	for _, column := range phyHeader[1:] {
		if path := filepath.Join(r.recording.Path, fmt.Sprintf("cluster_%s.tsv", column)); outputs.Replaceable(path) {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

func (r *Result) phyPath() string {
	if !r.files.Phy {
		return ""
	}
	return filepath.Join(r.recording.Path, phyFile)
}

func (r *Result) phyRows(yield func([]any) bool) {
	if !yield(phyHeader) {
		return
	}
	for u := range r.eachUnit {
		check := ""
		if u.mixed() {
			check = "excites and inhibits"
		}
		// Phy sorts a column as numbers only if all its cells are, so one of these is always text.
		same := ""
		if len(u.sameCell) > 0 {
			same = "as " + strings.Join(u.sameCell, " ")
		}
		if !yield([]any{u.Label, u.excitatoryOut, u.excitatoryIn, u.inhibitoryOut, u.inhibitoryIn, same, check}) {
			return
		}
	}
}

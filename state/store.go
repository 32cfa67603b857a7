package state

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/spikelink/spikelink/internal/files/atomicfile"
	"github.com/spikelink/spikelink/internal/model/snapshot"
)

const (
	defaultKeep = 3
	// A directory with this suffix is being written or removed.
	temporarySuffix = "tmp"
)

// Store is the directory of checkpoints of one rig, or of one of its shards.
// It is made when first written to, and must have one writer at a time.
type Store struct {
	Dir string
	// Keep is how many checkpoints to keep. Zero is three.
	Keep int
	// Wrap, when set, wraps the writer of each file, as to simulate a full disk.
	Wrap func(io.Writer) io.Writer
}

// Save writes a new checkpoint that shares nothing with others, prunes old ones
// and returns its path. Whether or not it succeeds, it has released all of the state's rows.
func (s Store) Save(header Header, state *snapshot.State) (string, error) {
	defer state.Release()
	return s.write(header, state, func(w *writer) error {
		for i, t := range tables {
			if err := w.table(i, t.name+extension); err != nil {
				return err
			}
		}
		return nil
	})
}

// writer makes the files of one checkpoint.
type writer struct {
	*encoder
	store    Store
	dir      string
	manifest manifest
}

// write adds a checkpoint with the tables that fill gives it.
func (s Store) write(header Header, state *snapshot.State, fill func(*writer) error) (string, error) {
	if len(state.Departed) > 0 || slices.ContainsFunc(state.Rows, func(row *snapshot.Row) bool { return row.Earlier != nil }) {
		return "", errors.New("write checkpoint: the state has histograms of earlier windows: restore it, and save the processor's snapshot")
	}
	header.Format, header.Written, header.Files = format, time.Now().UTC(), nil
	header.Rig, header.Shard, header.Shards = state.Rig, state.Shard, state.Shards
	header.Recording, header.Seq, header.End = state.Recording, state.Seq, state.End
	return s.add(func(dir string) error {
		w := &writer{encoder: newEncoder(state), store: s, dir: dir, manifest: manifest{
			Header: header, Slots: len(state.Units), Progress: state.Progress,
			DelayBins: state.DelayBins, LagBins: state.LagBins, FirstLagMS: state.FirstLagMS,
		}}
		if err := fill(w); err != nil {
			return err
		}
		sealed, err := w.manifest.encode()
		if err = cmp.Or(err, w.manifest.validate()); err != nil {
			return err
		}
		return s.createManifest(dir, sealed)
	})
}

// table writes one of tables under a name, and lists it.
func (w *writer) table(index int, name string, options ...ipc.Option) error {
	return w.store.create(w.dir, name, func(out io.Writer) error {
		file, err := w.writeTable(out, tables[index], options...)
		file.Name = name
		w.manifest.Files = append(w.manifest.Files, file)
		return err
	})
}

func (s Store) create(dir, name string, fill func(io.Writer) error) error {
	return atomicfile.Create(filepath.Join(dir, name), func(w io.Writer) error {
		if s.Wrap != nil {
			w = s.Wrap(w)
		}
		return fill(w)
	})
}

func (s Store) createManifest(dir string, sealed []byte) error {
	return s.create(dir, manifestFile, func(w io.Writer) error {
		_, err := w.Write(sealed)
		return err
	})
}

// add has fill write a checkpoint's files, then gives it the next number.
func (s Store) add(fill func(dir string) error) (string, error) {
	path, err := s.prepare()
	if err != nil {
		return "", fmt.Errorf("write checkpoint: %w", err)
	}
	temporary := path + "." + temporarySuffix
	if err = os.Mkdir(temporary, 0o777); err == nil {
		err = fill(temporary)
	}
	if err == nil {
		err = atomicfile.SyncDir(temporary)
	}
	if err == nil {
		err = atomicfile.Rename(temporary, path)
	}
	if err != nil {
		_ = os.RemoveAll(temporary)
		return "", fmt.Errorf("write checkpoint %s: %w", path, err)
	}
	s.prune()
	return path, nil
}

// prepare sweeps what a crash left, and returns a path with an unused number.
func (s Store) prepare() (string, error) {
	if err := os.MkdirAll(s.Dir, 0o777); err != nil {
		return "", err
	}
	entries, err := s.entries()
	var last uint64
	for _, e := range entries {
		if e.suffix != temporarySuffix || os.RemoveAll(e.path) != nil {
			last = max(last, e.number)
		}
	}
	return filepath.Join(s.Dir, fmt.Sprintf("%08d", last+1)), err
}

// prune removes old checkpoints, but none whose header it cannot read. What
// cannot be removed now, as when a reader on Windows has it open, goes next time.
func (s Store) prune() {
	paths, _ := s.List()
	for _, path := range paths[min(len(paths), cmp.Or(max(s.Keep, 0), defaultKeep)):] {
		// The rename keeps a crash from leaving half a checkpoint, which would look like damage.
		temporary := path + "." + temporarySuffix
		if _, err := ReadHeader(path); err == nil && os.Rename(path, temporary) == nil {
			_ = os.RemoveAll(temporary)
		}
	}
}

// entry is a directory named with a number, and perhaps a dot and a suffix.
type entry struct {
	path   string
	number uint64
	suffix string
}

// entries lists the store's own directories, newest first.
func (s Store) entries() ([]entry, error) {
	files, err := os.ReadDir(s.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var entries []entry
	for _, file := range files {
		digits, suffix, _ := strings.Cut(file.Name(), ".")
		if number, err := strconv.ParseUint(digits, 10, 63); err == nil && len(digits) >= 8 && file.IsDir() {
			entries = append(entries, entry{filepath.Join(s.Dir, file.Name()), number, suffix})
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(b.number, a.number) })
	return entries, err
}

// List returns the paths of the checkpoints that are not set aside, newest first.
func (s Store) List() ([]string, error) {
	entries, err := s.entries()
	var paths []string
	for _, e := range entries {
		if e.suffix == "" {
			paths = append(paths, e.path)
		}
	}
	return paths, err
}

// Load reads the newest intact checkpoint, and returns nil if there is none.
// It sets damaged ones aside, and describes each in damage. One whose only damage
// is to the histograms that it shares with earlier ones is read without them.
//
// If accept is not nil, it sees each header before the tables are read. An
// error from it ends the search, as does ErrNewerFormat or a failure to read.
func (s Store) Load(accept func(Header) error) (checkpoint *Checkpoint, damage []error, err error) {
	paths, err := s.List()
	if err != nil {
		return nil, nil, fmt.Errorf("list checkpoints: %w", err)
	}
	for _, path := range paths {
		header, err := ReadHeader(path)
		if err == nil && accept != nil {
			if err := accept(header); err != nil {
				return nil, damage, fmt.Errorf("checkpoint %s: %w", path, err)
			}
		}
		if err == nil {
			checkpoint, err = read(path, func(err error) error {
				damage = append(damage, fmt.Errorf("%w (its histograms are counted again)", err))
				return nil
			})
		}
		if !errors.Is(err, ErrDamaged) {
			return checkpoint, damage, err
		}
		if aside, moveErr := SetAside(path, "damaged"); moveErr != nil {
			damage = append(damage, fmt.Errorf("%w (passed over; %w)", err, moveErr))
		} else {
			damage = append(damage, fmt.Errorf("%w (set aside as %s)", err, aside))
		}
	}
	return nil, damage, nil
}

// SetAside renames the checkpoint at path so that it is never loaded or pruned,
// and returns its new path. The reason is one word, which becomes its suffix.
func SetAside(path, reason string) (string, error) {
	if reason == "" || reason == temporarySuffix || strings.ContainsAny(reason, `/\.`) {
		return "", fmt.Errorf("set checkpoint aside: %q cannot be its suffix", reason)
	}
	aside := filepath.Clean(path) + "." + reason
	if err := atomicfile.Rename(path, aside); err != nil {
		return "", fmt.Errorf("set checkpoint aside: %w", err)
	}
	return aside, nil
}

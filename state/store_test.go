package state

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/snapshot"
)

func namesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// filledStore holds checkpoints whose Seq is their number.
func filledStore(t *testing.T, count uint64) (store Store, paths []string) {
	store = Store{Dir: filepath.Join(t.TempDir(), "rig1")}
	for seq := range count {
		s := sampleState(seq, smallShape)
		s.Seq = seq + 1
		paths = append(paths, save(t, store, s))
	}
	return store, paths
}

func rewriteManifest(t testing.TB, dir, from, to string) {
	path := filepath.Join(dir, manifestFile)
	sealed, err := os.ReadFile(path)
	require.NoError(t, err)
	body, err := unseal(sealed)
	require.NoError(t, err)
	require.Contains(t, string(body), from)
	require.NoError(t, os.WriteFile(path, seal(bytes.Replace(body, []byte(from), []byte(to), 1)), 0o666))
}

func TestLoadFindsNothingInANewStore(t *testing.T) {
	store, _ := filledStore(t, 0)
	checkpoint, damage, err := store.Load(nil)
	require.NoError(t, err)
	require.Nil(t, checkpoint)
	require.Empty(t, damage)
}

func TestSaveKeepsTheLastFewAndSweeps(t *testing.T) {
	store, _ := filledStore(t, 5)
	require.Equal(t, []string{"00000003", "00000004", "00000005"}, namesIn(t, store.Dir))

	for _, name := range []string{"00000006.tmp", "notes.tmp", "2025"} {
		require.NoError(t, os.MkdirAll(filepath.Join(store.Dir, name, "inner"), 0o777))
	}
	checkpoint, _, err := store.Load(nil)
	require.NoError(t, err)
	require.EqualValues(t, 5, checkpoint.Seq)

	store.Keep = 1
	save(t, store, sampleState(1, smallShape))
	require.Equal(t, []string{"00000006", "2025", "notes.tmp"}, namesIn(t, store.Dir))
}

func TestLoadSetsDamagedCheckpointsAside(t *testing.T) {
	store, paths := filledStore(t, 3)
	require.NoError(t, os.Truncate(filepath.Join(paths[2], "pairs.arrow"), 10))
	require.NoError(t, os.Remove(filepath.Join(paths[1], manifestFile)))

	checkpoint, damage, err := store.Load(nil)
	require.NoError(t, err)
	require.EqualValues(t, 1, checkpoint.Seq)
	require.Len(t, damage, 2)
	require.ErrorIs(t, damage[0], ErrDamaged)
	require.ErrorContains(t, damage[0], "pairs.arrow: it has 10 of its")
	require.ErrorContains(t, damage[1], "set aside as "+paths[1]+".damaged")

	store.Keep = 1
	save(t, store, sampleState(1, smallShape))
	require.Equal(t, []string{"00000002.damaged", "00000003.damaged", "00000004"}, namesIn(t, store.Dir))
}

func TestLoadPassesOverDamageThatItCannotMove(t *testing.T) {
	store, paths := filledStore(t, 2)
	require.NoError(t, os.Remove(filepath.Join(paths[1], "window.arrow")))
	require.NoError(t, os.MkdirAll(filepath.Join(paths[1]+".damaged", "taken"), 0o777))
	checkpoint, damage, err := store.Load(nil)
	require.NoError(t, err)
	require.EqualValues(t, 1, checkpoint.Seq)
	require.ErrorContains(t, damage[0], "passed over")
}

func TestNewerFormatIsNeitherLoadedNorRemoved(t *testing.T) {
	store, paths := filledStore(t, 2)
	rewriteManifest(t, paths[1], `"format": 2`, `"format": 3, "slots": "changed"`)
	_, damage, err := store.Load(nil)
	require.ErrorIs(t, err, ErrNewerFormat)
	require.NotErrorIs(t, err, ErrDamaged)
	require.Empty(t, damage)

	store.Keep = 1
	save(t, store, sampleState(1, smallShape))
	require.Equal(t, []string{"00000002", "00000003"}, namesIn(t, store.Dir))
}

func TestRefusedHeaderEndsTheSearch(t *testing.T) {
	store, _ := filledStore(t, 2)
	refusal := errors.New("another stream")
	checkpoint, _, err := store.Load(func(h Header) error {
		require.EqualValues(t, 2, h.Seq)
		return refusal
	})
	require.ErrorIs(t, err, refusal)
	require.Nil(t, checkpoint)
	require.Len(t, namesIn(t, store.Dir), 2)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestFullDiskLeavesTheStoreAsItWas(t *testing.T) {
	store, paths := filledStore(t, 3)
	header, err := ReadHeader(paths[0])
	require.NoError(t, err)
	var total int64
	for _, file := range header.Files {
		total += file.Bytes
	}
	for room := int64(0); room < total+300; room += 101 {
		left := room
		store.Wrap = func(w io.Writer) io.Writer {
			return writerFunc(func(p []byte) (int, error) {
				if left -= int64(len(p)); left < 0 {
					return 0, syscall.ENOSPC
				}
				return w.Write(p)
			})
		}
		s := sampleState(0, smallShape)
		readers := share(s)
		_, err := store.Save(sampleHeader, s)
		require.ErrorIs(t, err, syscall.ENOSPC, "with room for %d bytes", room)
		require.Zero(t, readers.Load())
		require.Equal(t, []string{"00000001", "00000002", "00000003"}, namesIn(t, store.Dir))
	}
}

func TestRowsAreReleasedAsTheyAreWritten(t *testing.T) {
	s := sampleState(1, shape{slots: 20, delayBins: 4})
	readers, seen := share(s), map[int32]bool{}
	save(t, Store{Dir: t.TempDir(), Wrap: func(w io.Writer) io.Writer {
		seen[readers.Load()] = true
		return writerFunc(func(p []byte) (int, error) {
			seen[readers.Load()] = true
			return w.Write(p)
		})
	}}, s)
	require.Len(t, seen, len(s.Rows)+1)
}

func TestInconsistentStateIsNotWritten(t *testing.T) {
	for problem, spoil := range map[string]func(*snapshot.State){
		"holds no unit":    func(s *snapshot.State) { s.Pending.Unit[0] = 1 },
		"released already": (*snapshot.State).Release,
	} {
		store, s := Store{Dir: t.TempDir()}, sampleState(1, smallShape)
		spoil(s)
		_, err := store.Save(sampleHeader, s)
		require.ErrorContains(t, err, problem)
		require.Empty(t, namesIn(t, store.Dir))
	}
}

func archiveOf(t testing.TB, path string) []byte {
	var archive bytes.Buffer
	require.NoError(t, Pack(&archive, path))
	return archive.Bytes()
}

func TestPackedCheckpointMovesToAnotherStore(t *testing.T) {
	_, paths := filledStore(t, 1)
	want, err := Read(paths[0])
	require.NoError(t, err)

	other, _ := filledStore(t, 2)
	archive := bytes.NewBuffer(archiveOf(t, paths[0]))
	want.Path, err = other.Unpack(archive)
	require.NoError(t, err)
	require.Zero(t, archive.Len())
	got, _, err := other.Load(nil)
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func TestDamageIsNeitherPackedNorUnpacked(t *testing.T) {
	_, paths := filledStore(t, 1)
	archive := archiveOf(t, paths[0])
	store := Store{Dir: t.TempDir()}

	lastByte := bytes.LastIndex(archive, []byte("ARROW1")) + len("ARROW")
	for length := lastByte; length >= 0; length -= 211 {
		_, err := store.Unpack(bytes.NewReader(archive[:length]))
		require.ErrorIs(t, err, ErrDamaged, "cut to %d bytes", length)
	}
	wrongDigest := errors.New("wrong digest")
	_, err := store.Unpack(io.MultiReader(bytes.NewReader(archive), iotest.ErrReader(wrongDigest)))
	require.ErrorIs(t, err, wrongDigest)
	archive[lastByte] ^= 1
	_, err = store.Unpack(bytes.NewReader(archive))
	require.ErrorIs(t, err, ErrDamaged)
	require.Empty(t, namesIn(t, store.Dir))

	require.NoError(t, os.Truncate(filepath.Join(paths[0], "announced.arrow"), 10))
	require.ErrorIs(t, Pack(io.Discard, paths[0]), ErrDamaged)
}

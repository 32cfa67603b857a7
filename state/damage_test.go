package state

import (
	"bytes"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func allocated() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}

func TestEveryFlipAndTruncationIsDetected(t *testing.T) {
	for _, name := range namesIn(t, save(t, Store{Dir: t.TempDir()}, sampleState(1, smallShape))) {
		t.Run(name, func(t *testing.T) {
			dir := save(t, Store{Dir: t.TempDir()}, sampleState(1, smallShape))
			original, err := os.ReadFile(filepath.Join(dir, name))
			require.NoError(t, err)
			file, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY, 0)
			require.NoError(t, err)
			defer func() { require.NoError(t, file.Close()) }()
			put := func(at int, value byte) {
				_, err := file.WriteAt([]byte{value}, int64(at))
				require.NoError(t, err)
			}
			requireDamaged := func(change string, at int) {
				_, err := Read(dir)
				require.ErrorIs(t, err, ErrDamaged, "%s at %d", change, at)
				require.ErrorContains(t, err, name)
			}

			for at, value := range original {
				before := allocated()
				for bit := range 8 {
					put(at, value^1<<bit)
					requireDamaged("flip", at)
				}
				require.Less(t, allocated()-before, uint64(1<<20))
				put(at, value)
			}
			_, err = Read(dir)
			require.NoError(t, err)

			put(len(original), 0)
			requireDamaged("extra byte", len(original))
			for length := len(original) - 1; length >= 0; length-- {
				require.NoError(t, file.Truncate(int64(length)))
				requireDamaged("truncation", length)
			}
		})
	}
}

func TestWellSealedNonsenseIsDamage(t *testing.T) {
	for from, to := range map[string]string{
		`"format": 2`:     `"format": 0`,
		`"slots": 3`:      `"slots": 2`,
		`"slots": `:       `"slots": 9999999999`,
		`"delay_bins": 3`: `"delay_bins": 4`,
		`"lag_bins": 2`:   `"lag_bins": -2`,
		`"pairs.arrow"`:   `"units.arrow"`,
		`"units.arrow"`:   `"../units.arrow"`,
	} {
		dir := save(t, Store{Dir: t.TempDir()}, sampleState(1, smallShape))
		rewriteManifest(t, dir, from, to)
		_, err := Read(dir)
		require.ErrorIs(t, err, ErrDamaged, to)
	}
}

// FuzzRead replaces one file and mends the checksums, so as to reach the parsers behind them.
func FuzzRead(f *testing.F) {
	sh := smallShape
	sh.wide = true
	dir := save(f, Store{Dir: f.TempDir()}, sampleState(1, sh))
	original, err := readManifest(dir)
	require.NoError(f, err)
	var contents [][]byte
	for i, file := range original.Files {
		data, err := os.ReadFile(filepath.Join(dir, file.Name))
		require.NoError(f, err)
		contents = append(contents, data)
		f.Add(uint8(i), data)
	}
	sealed, err := original.encode()
	require.NoError(f, err)
	body, err := unseal(sealed)
	require.NoError(f, err)
	f.Add(uint8(len(contents)), body)

	f.Fuzz(func(t *testing.T, index uint8, data []byte) {
		header := seal(data)
		if int(index) < len(contents) {
			m := original
			m.Files = append([]File(nil), m.Files...)
			m.Files[index].Bytes, m.Files[index].CRC32 = int64(len(data)), crc32.ChecksumIEEE(data)
			header, err = m.encode()
			require.NoError(t, err)
			path := filepath.Join(dir, m.Files[index].Name)
			require.NoError(t, os.WriteFile(path, data, 0o666))
			defer func() { require.NoError(t, os.WriteFile(path, contents[index], 0o666)) }()
		}
		require.NoError(t, os.WriteFile(filepath.Join(dir, manifestFile), header, 0o666))
		if _, err := Read(dir); err != nil && !errors.Is(err, ErrNewerFormat) {
			require.ErrorIs(t, err, ErrDamaged)
		}
	})
}

func FuzzUnpack(f *testing.F) {
	f.Add(archiveOf(f, save(f, Store{Dir: f.TempDir()}, sampleState(1, smallShape))))
	store := Store{Dir: f.TempDir(), Keep: 1}
	f.Fuzz(func(t *testing.T, archive []byte) {
		if path, err := store.Unpack(bytes.NewReader(archive)); err == nil {
			_, err = Read(path)
			require.NoError(t, err)
		}
	})
}

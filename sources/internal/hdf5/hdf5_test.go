package hdf5

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/pythontest"
)

func written(t *testing.T, kind string) []string {
	t.Helper()
	folder := t.TempDir()
	pythontest.Run(t, "h5py", "testdata/write.py", kind, folder)
	paths, err := filepath.Glob(filepath.Join(folder, "*.h5"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	return paths
}

func eachFile(t *testing.T, paths []string, check func(*testing.T, *Object)) {
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			require.NoError(t, Read(path, func(root *Object) error {
				check(t, root)
				return nil
			}))
		})
	}
}

func requireVector(t *testing.T, group *Object, path string, n int) {
	t.Helper()
	d, err := group.Dataset(path)
	require.NoError(t, err)
	var wantInts []int64
	var wantFloats, floats []float64
	for i := range int64(n) {
		value := i * 7 % 101
		if d.kind.signed || d.Class() == Float {
			value -= 50
		}
		wantInts, wantFloats = append(wantInts, value), append(wantFloats, float64(value))
	}
	ints, err := d.Ints()
	require.NoError(t, err)
	require.Equal(t, wantInts, ints, path)
	require.NoError(t, d.EachFloats(func(block []float64) { floats = append(floats, block...) }))
	require.Equal(t, wantFloats, floats, path)
}

func requireContents(t *testing.T, root *Object, vectors, n int) {
	group, err := root.Get("soft")
	require.NoError(t, err)
	names, err := group.Members()
	require.NoError(t, err)
	require.Len(t, names, vectors)
	for _, name := range names {
		requireVector(t, group, name, n)
	}
	for _, name := range []string{"variable", "padded"} {
		d, err := root.Dataset(name)
		require.NoError(t, err)
		texts, err := d.Strings()
		require.NoError(t, err)
		require.Equal(t, []string{"good", "", "bruit é"}, texts)
		_, err = d.Ints()
		require.ErrorContains(t, err, "of type string, not integer")
	}

	target, err := group.Dataset("/vectors/contiguous")
	require.NoError(t, err)
	units, err := target.Text("units")
	require.NoError(t, err)
	require.Equal(t, "ms", units)
	units, err = root.Text("padded")
	require.NoError(t, err)
	require.Equal(t, "s", units)
	_, err = target.Text("absent")
	require.ErrorIs(t, err, ErrNotFound)
	_, err = root.Get("vectors/absent")
	require.ErrorIs(t, err, ErrNotFound)

	references, err := root.Dataset("regions")
	require.NoError(t, err)
	regions, err := references.Regions(target)
	require.NoError(t, err)
	require.Equal(t, [][]Span{{{2, 5}}, {{7, 8}, {9, 10}}, nil}, regions)
}

var fixtures = []string{"testdata/old.h5", "testdata/new.h5"}

func TestFixtures(t *testing.T) {
	eachFile(t, fixtures, func(t *testing.T, root *Object) { requireContents(t, root, 9, 40) })
}

func TestWhatH5pyWrites(t *testing.T) {
	eachFile(t, written(t, "variants"), func(t *testing.T, root *Object) { requireContents(t, root, 41, 2500) })
}

type countingReader struct {
	io.ReaderAt
	bytes int
}

func (r *countingReader) ReadAt(p []byte, at int64) (int, error) {
	r.bytes += len(p)
	return r.ReaderAt.ReadAt(p, at)
}

func TestLargeFileIsReadInPart(t *testing.T) {
	eachFile(t, written(t, "large"), func(t *testing.T, root *Object) {
		require.Greater(t, root.file.size, uint64(100<<20))
		counter := &countingReader{ReaderAt: root.file.data}
		root.file.data = counter
		home := fmt.Sprintf("/many/%0120d", 4321)
		requireVector(t, root, home+"/needle", 1000)
		require.Less(t, counter.bytes, 2<<20)

		found, err := root.Search("needle")
		require.NoError(t, err)
		require.Len(t, found, 1)
		require.Equal(t, home, found[0].Path)
		many, err := root.Get("many")
		require.NoError(t, err)
		names, err := many.Members()
		require.NoError(t, err)
		require.Len(t, names, 6000)
		requireVector(t, root, "many_chunks", 140_000)
	})
}

func TestRefusalsNameTheFeature(t *testing.T) {
	eachFile(t, written(t, "refused"), func(t *testing.T, root *Object) {
		for name, want := range map[string]string{
			"szip": `filter "szip"`, "scaleoffset": `filter "scaleoffset"`, "plugin": `filter "zstd" (number 32015)`,
			"half": "16-bit floating-point", "matrix": "shape [2 3]", "outside": "external files",
			"compound": "compound type", "link": `external link to the file "other.h5"`, "loop": "soft links form a loop",
			"unwritten": "never written", "sparse": "never written", "virtual": "a virtual dataset",
		} {
			_, err := root.Dataset(name)
			require.ErrorContains(t, err, want)
			require.ErrorContains(t, err, "/"+name)
		}
	})
}

// exercise reads all that it can, and returns the first error for each vector.
func exercise(data []byte, ignoreChecksums bool) (failures map[string]error) {
	root, err := (&file{ignoreChecksums: ignoreChecksums}).open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return map[string]error{"/": err}
	}
	failures = map[string]error{}
	_, _ = root.Search("fixed")
	_, _ = root.Text("padded")
	target, _ := root.Dataset("soft/contiguous")
	for name := range strings.FieldsSeq(`/variable /padded /regions contiguous single fixed growing filtered lzf tree compact implicit`) {
		if name[0] != '/' {
			name = "vectors/" + name
		}
		d, err := root.Dataset(name)
		switch {
		case err != nil:
		case d.Class() == String:
			_, err = d.Strings()
		case d.Class() == Region && target == nil:
		case d.Class() == Region:
			_, err = d.Regions(target)
		default:
			if _, err = d.Text("units"); err == nil || errors.Is(err, ErrNotFound) {
				_, err = d.Ints()
			}
		}
		if err != nil {
			failures[name] = err
		}
	}
	return failures
}

func fixture(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Empty(t, exercise(data, false))
	return data
}

func TestDamageIsNamed(t *testing.T) {
	data := fixture(t, "testdata/new.h5")
	require.ErrorContains(t, exercise(data[:len(data)-1], false)["/"], "cut short")
	require.ErrorContains(t, exercise([]byte("time,unit\n"), false)["/"], "not an HDF5 file")
	for _, signature := range strings.Fields("OHDR FRHP FHDB BTHD BTLF FAHD FADB EAHD EAIB EADB") {
		broken := bytes.Clone(data)
		broken[bytes.Index(data, []byte(signature))+17] ^= 1
		failures := exercise(broken, false)
		require.NotEmpty(t, failures, signature)
		for _, err := range failures {
			require.ErrorIs(t, err, ErrDamaged, signature)
		}
	}

	root, err := new(file).open(bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	d, err := root.Dataset("vectors/filtered")
	require.NoError(t, err)
	layout := d.object.message(msgLayout, "data layout")
	layout.skip(2)
	chunks, err := d.openChunks(layout, 4, 0)
	require.NoError(t, err)
	data[chunks.list[1].address+5] ^= 1
	require.ErrorContains(t, exercise(data, false)["vectors/filtered"], "chunk 1: it fails its Fletcher-32 checksum")
}

// FuzzRead overwrites bytes of a sound file, which reaches much further than
// mutating a whole one: each three bytes of input are a position and a value.
func FuzzRead(f *testing.F) {
	files := [][]byte{fixture(f, fixtures[0]), fixture(f, fixtures[1])}
	f.Add(uint8(0), []byte{200, 0, 255})
	f.Add(uint8(1), []byte{200, 3, 0, 90, 9, 128})
	f.Fuzz(func(_ *testing.T, which uint8, edits []byte) {
		data := bytes.Clone(files[which%2])
		for ; len(edits) >= 3; edits = edits[3:] {
			data[(int(edits[0])|int(edits[1])<<8)%len(data)] = edits[2]
		}
		exercise(data, true)
	})
}

package sources

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/nanos"
)

// files maps a path within a folder to its content.
type files map[string]string

// with returns f with some files added or replaced, and those without content removed.
func (f files) with(changes files) files {
	all := maps.Clone(f)
	for name, content := range changes {
		if all[name] = content; content == "" {
			delete(all, name)
		}
	}
	return all
}

func (f files) under(folder string) files {
	moved := files{}
	for name, content := range f {
		moved[folder+"/"+name] = content
	}
	return moved
}

func (f files) writeTo(t testing.TB, root string) string {
	for name, content := range f {
		path := filepath.Join(root, filepath.FromSlash(name))
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return root
}

// reading is some files, and what opening them must give.
type reading struct {
	files   files
	path    string // within the folder
	options Options
	// spikes is each spike as unit@seconds.
	spikes string
	// The rest are parts of messages. A reading with no warning must give none.
	note, warning, refusal string
}

func checkReadings(t *testing.T, format string, readings map[string]reading) {
	for name, c := range readings {
		t.Run(name, func(t *testing.T) {
			r, err := Open(filepath.Join(c.files.writeTo(t, t.TempDir()), c.path), c.options)
			if c.refusal != "" {
				require.ErrorContains(t, err, c.refusal)
				require.NotContains(t, err.Error(), "\n")
				return
			}
			require.NoError(t, err)
			require.Equal(t, format, r.Format)
			require.Equal(t, c.spikes, spikesOf(r))
			require.Contains(t, strings.Join(r.Notes, "\n"), c.note)
			require.Contains(t, strings.Join(r.Warnings, "\n"), c.warning)
			if c.warning == "" {
				require.Empty(t, r.Warnings)
			}
		})
	}
}

func spikesOf(r *Recording) string {
	var spikes []string
	for i, unit := range r.Unit {
		spikes = append(spikes, fmt.Sprintf("%s@%v", r.Labels[unit], nanos.Seconds(r.Time[i])))
	}
	return strings.Join(spikes, " ")
}

// npyOf writes values under a header with any type and shape.
func npyOf(descr, shape string, values any) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s), }\n", descr, shape)
	var order binary.ByteOrder = binary.LittleEndian
	if strings.Contains(descr, ">") {
		order = binary.BigEndian
	}
	file, err := binary.Append(append([]byte("\x93NUMPY\x01\x00"), string([]byte{byte(len(header)), 0})+header...), order, values)
	if err != nil {
		panic(err)
	}
	return string(file)
}

func vector[T any](descr string, values ...T) string {
	return npyOf("'"+descr+"'", fmt.Sprint(len(values), ","), values)
}

func int64s(values ...int64) string { return vector("<i8", values...) }

func texts(values ...string) string {
	padded := make([][5]rune, len(values))
	for i, value := range values {
		copy(padded[i][:], []rune(value))
	}
	return vector("<U5", padded...)
}

func zipped(t testing.TB, method uint16, members files) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: method})
		require.NoError(t, err)
		_, err = w.Write([]byte(members[name]))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return out.String()
}

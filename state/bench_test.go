package state

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/snapshot"
)

// BenchmarkCheckpoint sets a checkpoint of 1,000 units beside a bare write of as many bytes.
func BenchmarkCheckpoint(b *testing.B) {
	whole := sampleState(1, shape{slots: 1167, delayBins: 100, lagBins: 50, spikes: 3_000_000})
	shared := func() *snapshot.State {
		s := *whole
		s.Rows = nil
		for _, row := range whole.Rows {
			s.Rows = append(s.Rows, new(*row))
		}
		return &s
	}
	store := Store{Dir: b.TempDir(), Keep: 1}
	path := save(b, store, shared())
	header, err := ReadHeader(path)
	require.NoError(b, err)
	var size int64
	for _, file := range header.Files {
		size += file.Bytes
	}
	run := func(name string, once func(b *testing.B)) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(size)
			b.ReportAllocs()
			for b.Loop() {
				once(b)
			}
		})
	}
	run("bare", func(b *testing.B) {
		file, err := os.Create(filepath.Join(store.Dir, "bare"))
		require.NoError(b, err)
		chunk := make([]byte, 256<<10)
		for range size / int64(len(chunk)) {
			_, err = file.Write(chunk)
			require.NoError(b, err)
		}
		require.NoError(b, file.Sync())
		require.NoError(b, file.Close())
	})
	run("save", func(b *testing.B) { path = save(b, store, shared()) })
	run("read", func(b *testing.B) {
		_, err := Read(path)
		require.NoError(b, err)
	})
}

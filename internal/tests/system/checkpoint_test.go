//go:build unix

package system

import (
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/message"
)

// serve has a worker take some batches and stop, which leaves one checkpoint.
func (l *lab) serve(batches []message.Batch, flags ...string) {
	l.t.Helper()
	l.send(rig, batches...)
	worker := l.worker(flags...)
	worker.Says("serving")
	worker.Stop()
}

func rewrite(t *testing.T, path string, change func([]byte) []byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, change(data), 0o600))
}

func TestDamagedCheckpointsAreSetAside(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 10, 8)
	l.serve(batches[:10])
	l.serve(batches[10:18])
	paths := l.checkpoints("")
	require.Len(t, paths, 2)
	tables, err := filepath.Glob(filepath.Join(paths[1], "*.arrow"))
	require.NoError(t, err)
	rewrite(t, tables[0], func(data []byte) []byte {
		data[len(data)/2] ^= 4
		return data
	})
	l.send(rig, batches[18:24]...)
	worker := l.worker()
	worker.Says("a checkpoint is damaged")
	require.Equal(t, paths[0], worker.Says(`"path":"([^"]+)".*restored a checkpoint`))
	l.expect(rig, batches[:24])
	worker.Stop()

	for _, path := range l.checkpoints("") {
		rewrite(t, filepath.Join(path, "checkpoint.json"), func(data []byte) []byte { return data[:len(data)/2] })
	}
	l.send(rig, batches[24:]...)
	worker = l.worker()
	l.expect(rig, batches)
	require.NotContains(t, worker.Log.String(), "restored a checkpoint")
	require.Len(t, l.checkpoints(".damaged"), 3)
}

func TestUpdatesGoOnWhenCheckpointsCannotBeWritten(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	// Unlike a mode, a file in the way also stops root.
	obstacle := filepath.Join(l.dir, "checkpoints")
	require.NoError(t, os.WriteFile(obstacle, nil, 0o600))
	worker := l.worker("--checkpoint-every", "50ms", "--http", "127.0.0.1:0")
	batches := record(t, "r1", 10, 4)
	l.send(rig, batches[:8]...)
	worker.Says("the checkpoint failed")
	worker.Shows("/metrics", `spikelink_checkpoint_failures_total{rig="rig1"} [1-9]`)
	l.send(rig, batches[8:]...)
	l.expect(rig, batches)

	require.NoError(t, os.Remove(obstacle))
	worker.Says("wrote a checkpoint")
	worker.Shows("/metrics", `spikelink_rig_problem{rig="rig1"} 0`)
	worker.Stop()
}

func TestUpdatesGoOnWhenWritesFailHalfWay(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 10, 6)
	l.serve(batches[:10])
	// To the worker, a limit on the size of files is a disk that fills up.
	worker := processtest.Launch(t, exec.Command("sh", append([]string{"-c", `ulimit -f 4; exec "$0" "$@"`, processtest.Binary(t)}, l.workerArgs("--checkpoint-every", "50ms")...)...))
	l.send(rig, batches[10:]...)
	worker.Says("file too large.*the checkpoint failed")
	l.expect(rig, batches)
	worker.Stop()
	require.Len(t, l.checkpoints("*"), 1, "the good checkpoint is kept, and nothing half written")
}

func TestUpdatesGoOnWithoutADataDirectory(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	require.NoError(t, os.WriteFile(filepath.Join(l.dir, "file"), nil, 0o600))
	worker := l.worker("--data-dir", filepath.Join(l.dir, "file", "data"))
	worker.Says("cannot write to the data directory")
	batches := record(t, "r1", 5, 2)
	l.send(rig, batches...)
	l.expect(rig, batches)
	worker.Stop()
}

func TestCheckpointOfOtherSettingsIsRefusedByName(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 10, 8)
	l.serve(batches[:14])
	l.worker("--bins", "50").Fails(`made with --bins 100 \(not 50\).*--rebuild`)
	require.Len(t, l.checkpoints(""), 1)

	l.worker("--bins", "50", "--every", "500ms", "--rebuild")
	l.send(rig, batches[14:]...)
	updates := l.updatesUntil(rig, final)
	requireNumbered(t, updates)
	require.Equal(t, []int{100, 50}, []int{updates[2].Bins, updates[3].Bins})
	require.Len(t, l.checkpoints(".other-settings"), 1)
}

func TestRebuildBetweenRecordingsRepeatsNothingAndSkipsOldWork(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		old, last, next := record(t, "r1", 10, 3), record(t, "r2", 10, 3), record(t, "r3", 10, 3)
		l.serve(slices.Concat(old, last))
		want := l.library(rig, slices.Concat(old, last))

		// Under these settings the message that ended r2 causes more updates than it did.
		l.settings.Every, l.settings.Lateness = 250*time.Millisecond, time.Second
		worker := l.worker("--rebuild", "--lateness", "1s", "--shards", shards, "--http", "127.0.0.1:0")
		l.send(rig, next...)
		want = append(want, l.library(rig, next)...)
		requireSame(t, want, l.output(rig, len(want)))

		read := 0
		for _, batch := range slices.Concat(last, next) {
			read += batch.Len()
		}
		worker.Shows("/metrics", fmt.Sprintf(`spikelink_spikes_total{rig="rig1"} %d\n`, read))
	}
}

func TestCheckpointOfANewerFormatIsRefused(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 10, 4)
	l.serve(batches[:10])
	rewrite(t, filepath.Join(l.checkpoints("")[0], "checkpoint.json"), func([]byte) []byte {
		body := []byte(`{"format": 999}`)
		return fmt.Appendf(nil, "{\"crc32\": \"%08x\", \"checkpoint\": %s}\n", crc32.ChecksumIEEE(body), body)
	})
	l.worker().Fails("newer format.*upgrade spikelink")
	require.Len(t, l.checkpoints(""), 1)

	l.worker("--rebuild")
	l.send(rig, batches[10:]...)
	l.expect(rig, batches)
	require.Len(t, l.checkpoints(".newer-format"), 1)
}

func TestCheckpointOfAnotherStreamIsSetAside(t *testing.T) {
	t.Parallel()
	first, second := newLab(t), newLab(t)
	first.serve(record(t, "r1", 7, 4)[:10])
	second.dir = first.dir
	batches := record(t, "r1", 10, 5)
	second.send(rig, batches...)
	second.worker().Says("from another spike stream.*set a checkpoint aside")
	second.expect(rig, batches)
	require.Len(t, second.checkpoints(".other-stream"), 1)
}

func TestSecondWorkerOnOneDirectoryIsRefused(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker().Says("serving")
	l.worker().Fails("another worker is using the data directory")
	batches := record(t, "r1", 5, 2)
	l.send(rig, batches...)
	l.expect(rig, batches)
}

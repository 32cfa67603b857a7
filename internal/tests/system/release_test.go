//go:build unix

package system

import (
	"archive/zip"
	"cmp"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/internal/worker/cluster"
)

// testdata/releases has a folder for each release, named after its commit or tag.
const (
	releasesDir = "testdata/releases"
	projectDir  = "../../.."
)

var addRelease = flag.String("add-release", "", "build this commit or tag, and save what it writes in "+releasesDir)

func releases(t testing.TB) (names []string) {
	entries, err := os.ReadDir(releasesDir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	require.NotEmpty(t, names)
	return names
}

func launch(t testing.TB, program string, args ...string) *process {
	return processtest.Launch(t, exec.Command(program, args...))
}

// tool runs a program in a directory, and returns its standard output.
func tool(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Stderr = dir, &complaints
	out, err := command.Output()
	require.NoError(t, err, "%s %v: %s", program, args, &complaints)
	return string(out)
}

// sourceOf takes a release's source from the history, which a shallow clone lacks.
func sourceOf(t testing.TB, release string) (dir string) {
	archive := filepath.Join(t.TempDir(), "source.zip")
	tool(t, projectDir, "git", "archive", "--output", archive, release)
	return unzip(t, archive)
}

func buildIn(t testing.TB, source string, flags ...string) (program string) {
	program = filepath.Join(t.TempDir(), "spikelink")
	tool(t, source, "go", slices.Concat([]string{"build", "-buildvcs=false", "-o", program}, flags, []string{"./cmd/spikelink"})...)
	return program
}

func unzip(t testing.TB, path string) (dir string) {
	archive, err := zip.OpenReader(path)
	require.NoError(t, err)
	dir = t.TempDir()
	require.NoError(t, errors.Join(os.CopyFS(dir, archive), archive.Close()))
	return dir
}

func writeZip(t testing.TB, path, dir string) {
	file, err := os.Create(path)
	require.NoError(t, err)
	archive := zip.NewWriter(file)
	require.NoError(t, cmp.Or(archive.AddFS(os.DirFS(dir)), archive.Close(), file.Close()))
}

// TestAddRelease is `make add-release`. What it saves stands for users' data,
// so it never replaces a release that is there.
func TestAddRelease(t *testing.T) {
	if *addRelease == "" {
		t.Skip("run by `make add-release`")
	}
	dir := filepath.Join(releasesDir, *addRelease)
	require.NoDirExists(t, dir)
	source, saved := sourceOf(t, *addRelease), t.TempDir()
	program := buildIn(t, source)

	lines := strings.Join(surfaceOf(t, program, source), "\n") + "\n"
	require.NoError(t, os.WriteFile(filepath.Join(saved, surfaceFile), []byte(lines), 0o600))
	for _, folder := range dataFolders {
		writeZip(t, filepath.Join(saved, folder.name+".zip"), folder.write(t, program))
	}
	_, l := dataFolders[0].serve(t, program, t.TempDir())
	l.send(rig, releaseInput()...)
	launch(t, program, "record", filepath.Join(saved, recordFile), "--retained", "--nats", l.url).Succeeds()
	require.NoError(t, os.CopyFS(dir, os.DirFS(saved)))
}

// write leaves a data directory in the middle of releaseInput, without the
// spikes that its checkpoints cover.
func (f dataFolder) write(t *testing.T, program string) (dir string) {
	dir = t.TempDir()
	worker, l := f.serve(t, program, dir)
	var peer *process
	if f.crashed {
		worker.Says("serving")
		peer = launch(t, program, slices.Concat(f.flags(l.dir), []string{"--nats", l.url})...)
		awaitLoads(t, []*process{worker, peer}, 1, 1)
		require.Equal(t, []string{"0"}, shardsOf(worker))
	}
	l.send(rig, releaseInput()[:checkpointAt]...)
	l.output(rig, updatesBy(checkpointAt))
	covered := l.stream(wire.SpikesStream).CachedInfo().State.LastSeq

	if f.crashed {
		// Shard 0 goes on alone, so its shares wait on the broker for those of shard 1.
		peer.Stop()
		require.NoError(t, os.CopyFS(filepath.Join(dir, "checkpoints"), os.DirFS(filepath.Join(l.dir, "checkpoints"))))
		l.send(rig, releaseInput()[checkpointAt:crashAt]...)
		l.awaitCheckpoints(dir, crashAt, 1)
		l.purgeSpikesTo(covered)
		require.Len(t, l.output(rig, 1), updatesBy(checkpointAt), "shard 1 was taken over too soon: try again")
		worker.Kill()
	} else {
		l.awaitCheckpoints(dir, covered, f.shards)
		l.purgeSpikesTo(covered)
		if f.shards > 1 {
			require.Greater(t, l.stream(cluster.SharesStream).CachedInfo().State.Msgs, uint64(4*f.shards))
		}
		worker.Stop()
	}
	l.js.Conn().Close()
	return dir
}

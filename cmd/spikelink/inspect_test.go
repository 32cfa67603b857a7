package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/inspect"
	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/state"
)

// dataDirToInspect has a rig whose name looks like a checkpoint's.
func dataDirToInspect(t *testing.T) (dataDir string, checkpoints []string) {
	dataDir = t.TempDir()
	store := state.Store{Dir: filepath.Join(dataDir, "checkpoints", "20250301")}
	for seq := range uint64(3) {
		header := state.Header{Settings: processor.DefaultSettings(), Input: state.Position{Stream: "SPIKES", Sequence: 40 + seq}}
		path, err := store.Save(header, &snapshot.State{
			Rig: "20250301", Shards: 1, Recording: "r\x1b[2J", Seq: seq + 1, End: 5e9, Units: []snapshot.Unit{{Label: "a"}, {Label: "b"}},
		})
		require.NoError(t, err)
		checkpoints = append(checkpoints, path)
	}
	return dataDir, checkpoints
}

func TestInspectDescribesACheckpoint(t *testing.T) {
	_, checkpoints := dataDirToInspect(t)
	for _, path := range []string{checkpoints[1], filepath.Join(checkpoints[1], "pairs.arrow")} {
		stdout, _, err := execute(t, "inspect", path)
		require.NoError(t, err)
		for _, line := range []string{`status +intact`, `last update +2, ending at 5 s`, `message 41 of stream SPIKES`, `--window 10m0s`, `units.arrow +2 rows`} {
			require.Regexp(t, line, stdout)
		}
		require.NotContains(t, stdout, "\x1b")
	}
}

func TestInspectFindsDamageInADataDirectory(t *testing.T) {
	dataDir, checkpoints := dataDirToInspect(t)
	require.NoError(t, os.CopyFS(checkpoints[2]+".tmp", os.DirFS(checkpoints[2])))
	_, _, err := execute(t, "inspect", dataDir)
	require.NoError(t, err)

	require.NoError(t, os.Remove(filepath.Join(checkpoints[0], "checkpoint.json")))
	require.NoError(t, os.Truncate(filepath.Join(checkpoints[1], "units.arrow"), 100))
	_, err = state.SetAside(checkpoints[1], "damaged")
	require.NoError(t, err)
	stdout, _, err := execute(t, "inspect", dataDir)
	require.ErrorContains(t, err, "2 of 3 checkpoints cannot be used")
	require.Contains(t, stdout, "damaged, set aside")
	require.Contains(t, stdout, "units.arrow: it has 100 of its")

	stdout, _, err = execute(t, "inspect", "--json", dataDir)
	require.Error(t, err)
	var report inspect.Report
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	require.False(t, report.Intact)
	require.Len(t, report.Checkpoints, 3)
	require.Contains(t, report.Checkpoints[0].Problem, "checkpoint.json: it is missing")
	require.Equal(t, "intact", report.Checkpoints[2].Status)
	require.EqualValues(t, 42, report.Checkpoints[2].Input.Sequence)
}

func TestInspectRefusesWhatIsNoCheckpoint(t *testing.T) {
	dir := t.TempDir()
	recording := filepath.Join(dir, "spikes.arrow")
	require.NoError(t, os.WriteFile(recording, nil, 0o666))
	_, _, err := execute(t, "inspect", dir)
	require.ErrorContains(t, err, "holds no checkpoint")
	_, _, err = execute(t, "inspect", recording)
	require.ErrorContains(t, err, "use spikelink info")
	_, _, err = execute(t, "inspect", filepath.Join(dir, "absent"))
	require.ErrorIs(t, err, os.ErrNotExist)
}

//go:build unix

package system

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources"
)

func TestMarksTravelFromFilesAndByHandThroughRecordAndReplay(t *testing.T) {
	t.Parallel()
	l, dir := newLab(t), t.TempDir()
	write := func(name, text string) string {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		return filepath.Join(dir, name)
	}
	run := func(args ...string) *process { return start(t, append(args, "--nats", l.url)...) }
	saved := func(rig string) (path string, read *sources.Recording) {
		path = filepath.Join(dir, rig+".arrow")
		run("record", path, "--rig", rig, "--retained").Succeeds()
		read, err := sources.Open(path, sources.Options{})
		require.NoError(t, err)
		return path, read
	}

	run("replay", write("spikes.csv", "unit,time_s\n1,0.5\n2,1.25\n1,2.5\n2,4\n"), "--rig", "file", "--speed", "20",
		"--events", write("events.csv", "time_s,label\n0.25,flash\n3,tone\n"), "--epochs", write("epochs.csv", "start_s,end_s,label\n0,2,before\n2,9,drug\n")).Succeeds()
	_, read := saved("file")
	require.Equal(t, []message.Mark{{Time: 0.25e9, Label: "flash"}, {Time: 3e9, Label: "tone"}}, read.Events)
	require.Equal(t, []message.Mark{{Label: "before"}, {Time: 2e9, Label: "drug"}, {Time: 9e9}}, read.Epochs)
	run("mark", "event", "--rig", "file").Fails("no recording is running")

	for _, subject := range []string{"plate-A1.p", "plate-A2", "plate-B1"} {
		l.sendText(subject, `{"recording": "r", "unit": [1, 2, 1], "time": [1000.5, 1001, 1001.5]}`)
	}
	run("mark", "epoch", "drug", "--rig", "plate-A*").Succeeds()
	l.sendText("plate-A1.p", `{"unit": 1, "time": 1003}`)
	run("mark", "event", "--rig", "plate-A1").Succeeds()
	require.Equal(t, []int{2, 1}, []int{l.count(wire.SpikesStream, "spikes.plate-A2"), l.count(wire.SpikesStream, "spikes.plate-B1")})
	path, _ := saved("plate-A1")
	run("replay", path, "--rig", "again", "--speed", "max").Succeeds()
	_, read = saved("again")
	require.Equal(t, 4, read.Len())
	require.Equal(t, [][]message.Mark{{{Time: 1003e9, Label: "event"}}, {{Time: 1001.5e9, Label: "drug"}}}, [][]message.Mark{read.Events, read.Epochs})
}

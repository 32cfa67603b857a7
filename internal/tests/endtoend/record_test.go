package endtoend

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

// updatesOf returns a rig's updates, up to the final one of the named recording,
// without the rig's name.
func updatesOf(t *testing.T, url, rig, recording string) []string {
	watch := start(t, "watch", "--nats", url, "--rig", rig, "--json", "--all")
	watch.Prints(`"recording":"` + recording + `"[^\n]*"final":true.*\n`)
	lines := watch.Interrupt().Succeeds().Out.Lines()
	for i, line := range lines {
		lines[i] = strings.Replace(line, `"rig":"`+rig+`"`, `"rig":""`, 1)
	}
	return lines
}

func TestRecordedFileReplaysToTheSameUpdates(t *testing.T) {
	t.Parallel()
	broker, dir := brokertest.Start(t), t.TempDir()
	url := broker.URL()
	startWorker(t, t.TempDir(), "--nats", url)
	live, retained := filepath.Join(dir, "live.arrow"), filepath.Join(dir, "retained.arrow")
	record := start(t, "record", live, "--nats", url)
	record.Says(`"message":"recording"`)

	start(t, "replay", synapseFile(t), "--nats", url, "--speed", "max").Succeeds()
	broker.Restart()
	js := broker.JetStream()
	for _, m := range [][2]string{
		{"rig1", `{"recording": "untidy", "unit": [1, "tt2", 1, 1], "time": [0.1, 0.2, 0.2, 0.2]}`},
		{"other", `{"unit": 9, "time": 3}`},
		{"rig1", `{"unit": [1, 2], "time": [NaN]}`},
		{"rig1", `{"unit": 2, "sample": 150001, "sample_rate": 30000, "watermark": 5}`},
		{"rig1", `{"unit": [2, 1, 1], "time": [4.9, 1e6, 6]}`},
		{"rig1.a", `{"recording": "probes", "unit": 1, "time": 1}`},
		{"rig1", `{"recording": "probes", "watermark": 100}`},
		{"rig1.b", `{"recording": "probes", "unit": [1, 1], "time": [2, 7]}`},
		{"rig1.a", `{"unit": [1, 2], "time": [3, 8]}`},
		{"rig1", `{"end": true}`},
	} {
		_, err := js.Publish(t.Context(), "spikes."+m[0], []byte(m[1]))
		require.NoError(t, err)
	}
	want := updatesOf(t, url, "rig1", "probes")
	require.Contains(t, strings.Join(want, ""), `"dropped":{"late":1,"duplicate":1,"invalid":2}`)
	record.Interrupt().Succeeds()
	start(t, "record", retained, "--nats", url, "--retained").Succeeds()

	for rig, path := range map[string]string{"live": live, "retained": retained} {
		start(t, "replay", path, "--nats", url, "--rig", rig, "--speed", "max").Succeeds()
		requireLines(t, want, updatesOf(t, url, rig, "probes"))
	}
}

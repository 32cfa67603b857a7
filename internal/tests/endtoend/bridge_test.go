package endtoend

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/internal/testutil/pythontest"
	"github.com/spikelink/spikelink/message"
)

// standIn is a running testdata/rig.py.
type standIn struct {
	t        *testing.T
	commands io.Writer
	answers  *bufio.Scanner
	stdout   io.Reader
	flags    []string
}

func startStandIn(t *testing.T, protocol, module string) *standIn {
	cmd := pythontest.Command(t, module, "testdata/rig.py", protocol)
	commands, err := cmd.StdinPipe()
	require.NoError(t, err)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	processtest.Launch(t, cmd)
	s := &standIn{t: t, commands: commands, answers: bufio.NewScanner(stderr), stdout: stdout}
	require.True(t, s.answers.Scan())
	s.flags = strings.Fields(s.answers.Text())
	return s
}

// do returns the number of spikes in the acquisition after the last command.
func (s *standIn) do(commands ...string) (spikes int64) {
	s.t.Helper()
	for _, command := range commands {
		_, err := fmt.Fprintln(s.commands, command)
		require.NoError(s.t, err)
		require.True(s.t, s.answers.Scan())
		spikes, err = strconv.ParseInt(s.answers.Text(), 10, 64)
		require.NoError(s.t, err)
	}
	return spikes
}

func finalUpdate(t *testing.T, p *process, recording string) (update message.Update) {
	t.Helper()
	line := p.Prints(`.*"recording":"` + recording + `".*"final":true.*\n`)
	require.NoError(t, json.Unmarshal([]byte(line), &update))
	return update
}

func TestBridgeFindsASynapseAcrossRestarts(t *testing.T) {
	tetrodes := []string{"Tetrode 0:0", "Tetrode 0:1", "Tetrode 1:0"}
	for _, c := range []struct {
		protocol, module, command string
		units                     []string
	}{
		{"interface", "zmq", "openephys", tetrodes},
		{"broadcaster", "zmq", "openephys", tetrodes},
		{"raw", "zmq", "openephys", []string{"104.0:0", "104.0:1", "104.1:0"}},
		{"intan", "socket", "intan", []string{"A-000", "A-001", "A-002"}},
		{"stdin", "socket", "stdin", []string{"0", "1", "2"}},
	} {
		t.Run(c.protocol, func(t *testing.T) {
			t.Parallel()
			rig, dir := startStandIn(t, c.protocol, c.module), t.TempDir()
			worker, url := startWorker(t, dir)
			watch := start(t, "watch", "--nats", url, "--json", "--all")
			bridge := startReading(t, rig.stdout, append([]string{"bridge", c.command, "--nats", url, "--recording", "r"}, rig.flags...)...)

			rig.do("play 20")
			watch.Prints(`"recording":"r"`)
			worker.Interrupt().Succeeds()
			bridge.Says("lost the broker")
			spikes := []int64{rig.do("play 20")}
			rig.do("restart", "play 20")
			bridge.Says(`"recording":"r-2".*recording began`)
			startWorker(t, dir, "--listen", strings.TrimPrefix(url, "nats://"))
			spikes = append(spikes, rig.do("hangup", "play 20"))
			rig.do("restart", "play 1")
			bridge.Says(`"recording":"r-3".*recording began`)
			bridge.Interrupt().Succeeds()

			for i, recording := range []string{"r", "r-2"} {
				final := finalUpdate(t, watch, recording)
				require.Equal(t, spikes[i], final.Spikes)
				require.Zero(t, final.Dropped)
				require.NotEmpty(t, final.Edges)
				best := final.Edges[0]
				require.Equal(t, c.units[i:i+2], []string{best.Source, best.Target})
				require.InDelta(t, 2, best.DelayMS, 1)
			}
			require.Positive(t, finalUpdate(t, watch, "r-3").Spikes, "Ctrl-C ends the recording")
			require.NotRegexp(t, "messages were lost|could not be read|not spike records", bridge.Log.String())
		})
	}
}

func TestBridgeRefusesBadFlags(t *testing.T) {
	for cause, args := range map[string][]string{
		`unknown command "blackrock"`: {"blackrock"},
		"--probe needs --recording":   {"stdin", "--probe", "a"},
		"at least 1 spike":            {"stdin", "--buffer", "0"},
		"--sample-rate":               {"stdin", "--time-unit", "samples"},
		"it must be s, ms":            {"stdin", "--time-unit", "fortnights"},
		"positive number of Hz":       {"stdin", "--sample-rate", "-1"},
		"a host and port":             {"openephys", "--address", "127.0.0.1:port"},
	} {
		start(t, append([]string{"bridge"}, args...)...).Fails(cause)
	}
}

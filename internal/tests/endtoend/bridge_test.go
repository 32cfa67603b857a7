package endtoend

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/brokertest"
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
	// args are the bridge's subcommand and its flags.
	args []string
	// bridge is nil until it is started.
	bridge *process
}

// kind is a protocol of rig.py, the Python module that it needs, its subcommand and its first units.
type kind struct {
	module, command string
	units           []string
}

var (
	tetrodes = kind{"zmq", "openephys", []string{"Tetrode 0:0", "Tetrode 0:1", "Tetrode 1:0"}}
	rhx      = kind{"socket", "intan", []string{"A-000", "A-001", "A-002"}}
	utah     = kind{"socket", "blackrock", []string{"1:0", "1:1", "2:0"}}
	kinds    = map[string]kind{
		"stdin": {"socket", "stdin", []string{"0", "1", "2"}}, "lss": {"socket", "lss", []string{"0", "1", "2"}},
		"interface": tetrodes, "broadcaster": tetrodes, "raw": {"zmq", "openephys", []string{"104.0:0", "104.0:1", "104.1:0"}},
		"rhx3.1": rhx, "rhx3.4": rhx, "rhx3.5": rhx, "trodes": {"zmq, msgpack", "trodes", utah.units},
		"nsp3.11": utah, "nsp4.0": utah, "nsp4.1": utah, "gemini4.0": utah, "gemini4.2": utah,
	}
)

func startStandIn(t *testing.T, protocol string) *standIn {
	kind := kinds[strings.TrimSuffix(protocol, "-ttl")]
	cmd := pythontest.Command(t, kind.module, "testdata/rig.py", protocol, t.TempDir())
	commands, err := cmd.StdinPipe()
	require.NoError(t, err)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	processtest.Launch(t, cmd)
	s := &standIn{t: t, commands: commands, answers: bufio.NewScanner(stderr), stdout: stdout}
	require.True(t, s.answers.Scan())
	s.args = append([]string{kind.command}, strings.Fields(s.answers.Text())...)
	return s
}

// attach starts bridge or live on the stand-in, with the recording r.
func (s *standIn) attach(command string, flags ...string) *process {
	s.t.Helper()
	s.bridge = startReading(s.t, s.stdout, slices.Concat([]string{command}, s.args, []string{"--recording", "r", "--log-level", "debug"}, flags)...)
	if s.args[0] == "blackrock" {
		s.bridge.Says(`"message":"listening"`)
	}
	return s.bridge
}

// do returns the number of spikes in the acquisition after the last command.
func (s *standIn) do(commands ...string) (spikes int64) {
	s.t.Helper()
	for _, command := range commands {
		if command == "restart" && s.args[0] == "lss" { // a sorter takes seconds to start again
			file, err := os.Stat(s.args[1])
			require.NoError(s.t, err)
			s.bridge.Says(fmt.Sprintf(`"bytes":%d,`, file.Size()))
		}
		_, err := fmt.Fprintln(s.commands, command)
		require.NoError(s.t, err)
		require.True(s.t, s.answers.Scan())
		spikes, err = strconv.ParseInt(s.answers.Text(), 10, 64)
		require.NoError(s.t, err)
	}
	return spikes
}

func finalUpdate(t testing.TB, p *process, recording string) (update message.Update) {
	t.Helper()
	line := p.Prints(`.*"recording":"` + recording + `".*"final":true.*\n`)
	require.NoError(t, json.Unmarshal([]byte(line), &update))
	return update
}

func TestBridgeFindsASynapseAcrossRestarts(t *testing.T) {
	for protocol, c := range kinds {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			rig, dir := startStandIn(t, protocol), t.TempDir()
			worker, url := startWorker(t, dir)
			link := brokertest.NewLink(t, url) // Another test may take the port while the broker is down.
			watch := start(t, "watch", "--nats", link.URL(), "--json", "--all")
			bridge := rig.attach("bridge", "--nats", link.URL())

			rig.do("play 20")
			watch.Prints(`"recording":"r"`)
			link.Plug("")
			worker.Interrupt().Succeeds()
			bridge.Says("lost the broker")
			spikes := []int64{rig.do("play 20")}
			rig.do("restart", "play 20")
			bridge.Says(`"recording":"r-2".*recording began`)
			_, url = startWorker(t, dir)
			link.Plug(url)
			spikes = append(spikes, rig.do("hangup", "play 20"))
			rig.do("restart", "play 1")
			bridge.Says(`"recording":"r-3".*recording began`)
			bridge.Interrupt().Succeeds()

			for i, recording := range []string{"r", "r-2"} {
				final := finalUpdate(t, watch, recording)
				require.Equal(t, spikes[i], final.Spikes)
				require.Zero(t, final.Dropped)
				require.Len(t, final.Edges, 1)
				best := final.Edges[0]
				require.Equal(t, c.units[i:i+2], []string{best.Source, best.Target})
				require.InDelta(t, 2, best.DelayMS, 1)
			}
			require.Positive(t, finalUpdate(t, watch, "r-3").Spikes, "Ctrl-C ends the recording")
			require.NotRegexp(t, "were lost|could not be read|not spike records|datagrams", bridge.Log.String())
		})
	}
}

func TestATTLStimulusMakesFalseEdgesOnlyIfItIsIgnored(t *testing.T) {
	for _, protocol := range []string{"interface", "broadcaster", "rhx3.5-ttl", "nsp3.11", "gemini4.2"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			_, url := startWorker(t, t.TempDir(), "--every", "1m")
			edges := func(ttl string) (pairs [][]string) {
				if ttl == "none" {
					protocol = strings.TrimSuffix(protocol, "-ttl") // RHX's waveform port then stays shut
				}
				rig, watch := startStandIn(t, protocol), watchAll(t, url, "--rig", ttl)
				bridge := rig.attach("bridge", "--nats", url, "--rig", ttl, "--ttl", ttl)
				spikes := rig.do("stimulate", "play 30")
				rig.do("restart", "play 1")
				bridge.Says(`"recording":"r-2".*recording began`)
				final := finalUpdate(t, watch, "r")
				require.Equal(t, spikes, final.Spikes)
				for _, edge := range final.Edges {
					pairs = append(pairs, []string{edge.Source, edge.Target})
				}
				return pairs
			}
			synapse := kinds[strings.TrimSuffix(protocol, "-ttl")].units[:2]
			require.Equal(t, [][]string{synapse}, edges("1"))
			ignored := edges("none")
			require.Contains(t, ignored, synapse)
			require.Greater(t, len(ignored), 1)
		})
	}
}

func TestLiveIsAllThatARigNeeds(t *testing.T) {
	t.Parallel()
	rig, dir := startStandIn(t, "lss"), t.TempDir()
	live := rig.attach("live", "--data-dir", dir, "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--idle", "0")
	live.Says("waiting for the file")
	live.Says("waiting for the first spike: start SpikeGLX")
	rig.do("play 20")
	live.Shows("/api/v1/rigs", `"rig1"`)
	spikes := rig.do("play 2")
	live.Interrupt().Succeeds()
	require.Regexp(t, `"edges":1,.*final update`, live.Log.String())

	_, url := startWorker(t, dir)
	require.Equal(t, spikes, finalUpdate(t, watchAll(t, url), "r").Spikes)
}

func TestLiveEndsTheRecordingOfAProbe(t *testing.T) {
	t.Parallel()
	live := startReading(t, strings.NewReader("0.5,1\n0.7,2\n"),
		"live", "stdin", "--probe", "a", "--recording", "r", "--data-dir", t.TempDir(), "--listen", "127.0.0.1:0", "--http", "off")
	require.Regexp(t, `"units":2,.*final update`, live.Succeeds().Log.String())
}

func TestBridgeRefusesBadFlags(t *testing.T) {
	closed := brokertest.NewLink(t, "")
	for cause, args := range map[string][]string{
		`unknown command "plexon"`:  {"plexon"},
		"give --address":            {"blackrock"},
		"give --sample-rate":        {"lss", "spikeOutput.txt"},
		"lines counted from 1":      {"blackrock", "--ttl", "0"},
		"is not a file":             {"stdin", "--follow", t.TempDir()},
		"--probe needs --recording": {"stdin", "--probe", "a"},
		"at least 1 spike":          {"stdin", "--buffer", "0"},
		"--sample-rate":             {"stdin", "--time-unit", "samples"},
		"it must be s, ms":          {"stdin", "--time-unit", "fortnights"},
		"positive number of Hz":     {"stdin", "--sample-rate", "-1"},
		"a host and port":           {"openephys", "--address", "127.0.0.1:port"},
	} {
		start(t, append([]string{"bridge", "--nats", closed.URL()}, args...)...).Fails(cause)
	}
}

//go:build unix

package system

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/message"
)

// natsServer starts a server from a configuration file on a free port.
type natsServer func(t *testing.T, path string) (url string, stop func())

// eachServer runs a test against the embedded version and the system's nats-server.
func eachServer(t *testing.T, test func(*testing.T, natsServer)) {
	t.Parallel()
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		test(t, func(t *testing.T, path string) (string, func()) {
			options, err := server.ProcessConfigFile(path)
			require.NoError(t, err)
			s := brokertest.Start(t, func(o *server.Options) { *o = *options })
			return s.URL(), s.Stop
		})
	})
	t.Run("system", func(t *testing.T) {
		t.Parallel()
		program, err := exec.LookPath("/usr/sbin/nats-server")
		if err != nil {
			shareddata.Missing(t, "Debian's nats-server")
		}
		test(t, func(t *testing.T, path string) (string, func()) {
			p := processtest.Launch(t, exec.Command(program, "--config", path))
			address := p.Says(`client connections on (\S+)\n`)
			p.Says("Server is ready")
			return "nats://" + address, func() { p.Interrupt().ExitCode() }
		})
	})
}

// configFile adds a loopback port, and JetStream with some settings, to a configuration.
func configFile(t *testing.T, jetStream, rest string) string {
	dir := t.TempDir()
	text := fmt.Sprintf("listen: \"127.0.0.1:-1\"\njetstream {\nstore_dir: %q\nmax_file_store: 1TB\n%s\n}\n%s\n", dir, jetStream, rest)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nats.conf"), []byte(text), 0o600))
	return filepath.Join(dir, "nats.conf")
}

func account(limits string) string {
	return "accounts { lab { jetstream { " + limits + " }, users: [{user: lab, password: lab}] } }\nno_auth_user: lab"
}

func TestTheWorkerKeepsWithinAnOperatorsLimits(t *testing.T) {
	eachServer(t, func(t *testing.T, serve natsServer) {
		url, _ := serve(t, configFile(t, `limits { max_request_batch: 5, duplicate_window: "30s" }`, account("max_bytes_required: true, max_file: 2GB")))
		l, batches := labAt(t, url), record(t, "r1", 5, 4)
		l.worker("--keep-spikes-size", "0").Fails("max_bytes_required, so --keep-spikes-size")
		l.handOver(batches, 2)
		start(t, "watch", "--nats", url, "--json", "--all", "--until-final").Succeeds()
		start(t, "record", filepath.Join(t.TempDir(), "rig.arrow"), "--nats", url, "--retained").Succeeds()
	})
}

func TestAWorkerThatCannotReadIsNotReady(t *testing.T) {
	eachServer(t, func(t *testing.T, serve natsServer) {
		url, _ := serve(t, configFile(t, "", account("max_consumers: 2")))
		l, batches := labAt(t, url), record(t, "r1", 5, 2)
		worker := l.worker("--http", "127.0.0.1:0")
		worker.Shows("/readyz", "^ok")
		_, err := l.js.CreateConsumer(t.Context(), wire.SpikesStream, jetstream.ConsumerConfig{Durable: "other"})
		require.NoError(t, err)
		l.send(rig, batches...)
		worker.Answers("/readyz", http.StatusServiceUnavailable, "maximum consumers")
		require.NoError(t, l.js.DeleteConsumer(t.Context(), wire.SpikesStream, "other"))
		l.expect(rig, batches)
		worker.Shows("/readyz", "^ok")
	})
}

func TestAStreamKeepsItsIdentityAcrossAnUpdateAndRestarts(t *testing.T) {
	eachServer(t, func(t *testing.T, serve natsServer) {
		path, dir, batches := configFile(t, "", ""), t.TempDir(), record(t, "r1", 5, 8)
		for round, flags := range [][]string{nil, {"--reconfigure-streams", "--keep-spikes", "48h"}, nil, nil} {
			url, stop := serve(t, path)
			l, end := labAt(t, url), 9*(round+1)
			if l.dir = dir; round == 3 {
				// The updates alone tell which stream this is.
				require.NoError(t, l.js.DeleteKeyValue(t.Context(), cluster.Bucket))
				end = len(batches)
			}
			worker := l.worker(flags...)
			worker.Says("serving")
			l.send(rig, batches[9*round:end]...)
			l.expect(rig, batches[:end])
			worker.Stop()
			l.expect(rig, batches[:end])
			require.NotContains(t, worker.Log.String(), "set a checkpoint aside")
			l.js.Conn().Close()
			stop()
		}
	})
}

func TestEveryCommandReachesADomainFromALeafNode(t *testing.T) {
	eachServer(t, func(t *testing.T, serve natsServer) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		leafPort := listener.Addr().String()
		require.NoError(t, listener.Close())
		hub, _ := serve(t, configFile(t, "domain: hub", fmt.Sprintf("leafnodes { listen: %q }", leafPort)))
		leaf, _ := serve(t, configFile(t, "domain: rig", fmt.Sprintf(`leafnodes { remotes: [{url: "nats-leaf://%s"}] }`, leafPort)))
		through := func(args ...string) *exec.Cmd {
			return processtest.Command(t, append(args, "--nats", leaf, "--js-domain", "hub")...)
		}
		lost := start(t, "watch", "--nats", leaf, "--js-domain", "hob")
		l, saved := labAt(t, hub), filepath.Join(t.TempDir(), "rig.arrow")
		worker := l.worker("--nats", leaf, "--js-domain", "hub", "--http", "127.0.0.1:0")
		worker.Says("serving")
		bridge := through("bridge", "stdin")
		bridge.Stdin = strings.NewReader("unit,time\n1,0.5\n2,1.5\n")
		processtest.Launch(t, bridge).Succeeds()
		processtest.Launch(t, through("record", saved, "--retained")).Succeeds()
		processtest.Launch(t, through("replay", saved, "--rig", "again", "--speed", "max")).Succeeds()
		processtest.Launch(t, through("watch", "--rig", "again", "--all", "--json", "--until-final")).Succeeds().Prints(`"final":true.*"spikes":2`)
		l.updatesUntil(rig, final)
		worker.Shows("/api/v1/rigs/again/updates", `"ids":\[\d`)
		lost.Says("check --js-domain")
	})
}

func TestReplayWaitsForTheWorkerWhereRetentionIsSmall(t *testing.T) {
	eachServer(t, func(t *testing.T, serve natsServer) {
		url, _ := serve(t, configFile(t, "", ""))
		l := labAt(t, url)
		l.settings.Window, l.settings.Every = 0, time.Minute
		first := l.worker("--keep-spikes-size", "2MiB")
		first.Says("serving")
		first.Stop()
		const spikes = 300_000 // 3 MB
		text := []byte("unit,time_s\n")
		for i := range spikes {
			text = fmt.Appendf(text, "%d,%d.%02d\n", i%2, i/100, i%100)
		}
		path := filepath.Join(t.TempDir(), "long.csv")
		require.NoError(t, os.WriteFile(path, text, 0o600))
		replay := start(t, "replay", path, "--nats", url, "--speed", "max")
		replay.Says("waiting for the worker")
		l.worker()
		replay.Succeeds()
		updates := l.updatesUntil(rig, final)
		require.Equal(t, []any{int64(spikes), false}, []any{updates[len(updates)-1].Spikes, updates[len(updates)-1].InputLost})
	})
}

func TestEveryWellOfALargePlateIsServedAtTheDefaults(t *testing.T) {
	t.Parallel()
	l, wells := newLab(t), 96
	if os.Getenv("CHAOS_KILLS") != "" {
		wells = 384
	}
	start(t, "run", "--nats", l.url, "--data-dir", l.dir, "--http", "off")
	// No well ends or rests, so none gives up its place.
	for well := range wells {
		l.sendText(fmt.Sprint("plate-", well), `{"unit": [1, 2, 1], "time": [1, 2, 6]}`)
	}
	for well := range wells {
		require.False(t, l.updatesUntil(fmt.Sprint("plate-", well), func(message.Update) bool { return true })[0].Idle)
	}
	require.Zero(t, l.stream(wire.RejectedStream).CachedInfo().State.Msgs, "some well was told to wait")
}

//go:build unix

package system

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
)

// limitUpdates makes the broker refuse updates past so many messages.
func (l *lab) limitUpdates(messages int64) {
	l.reconfigure(wire.UpdatesStream, func(c *jetstream.StreamConfig) { c.MaxMsgs, c.Discard = messages, jetstream.DiscardNew })
}

func TestBrokerDownAtStartRestartedAndUnreachable(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	link := l.server.Link()
	batches := record(t, "r1", 10, 10)
	l.send(rig, batches[:10]...)
	link.Cut()
	worker := l.worker("--nats", link.URL(), "--http", "127.0.0.1:0")
	worker.Says("waiting for the broker")
	link.Mend()
	l.expect(rig, batches[:10])

	l.server.Restart()
	l.send(rig, batches[10:20]...)
	l.expect(rig, batches[:20])

	link.Cut()
	worker.Answers("/readyz", http.StatusServiceUnavailable, "not connected|disconnected")
	l.send(rig, batches[20:]...)
	link.Mend()
	l.expect(rig, batches)
	status, _ := worker.Get("/healthz")
	require.Equal(t, http.StatusOK, status)

	worker.Says("final update") // It has the acknowledgement too.
	l.server.Stop()
	worker.Stop()
	require.NotEmpty(t, l.checkpoints(""))
}

func TestBrokerUnreachableForMinutes(t *testing.T) {
	long(t)
	t.Parallel()
	l := newLab(t)
	link := brokertest.NewLink(t, l.url)
	l.worker("--nats", link.URL())
	batches := record(t, "r1", 10, 10)
	l.send(rig, batches[:20]...)
	link.Stall()
	l.send(rig, batches[20:]...)
	time.Sleep(150 * time.Second) // Past the duplicate window and the client's default reconnects.
	link.Mend()
	l.expect(rig, batches)
}

func TestStopWhileWaitingForTheBroker(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	link := l.server.Link()
	link.Cut()
	worker := l.worker("--nats", link.URL())
	worker.Says("waiting for the broker")
	worker.Stop()
}

func TestRetentionPastTheCheckpointIsSaid(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "3"} {
		l := newLab(t)
		batches := record(t, "r1", 10, 10)
		l.serve(batches[:6], "--shards", shards)
		// This worker publishes well past the checkpoint.
		worker := l.worker("--shards", shards)
		l.send(rig, batches[6:18]...)
		l.expect(rig, batches[:18])
		worker.Kill()
		l.send(rig, batches[18:]...)
		require.NoError(t, l.stream(wire.SpikesStream).Purge(t.Context(), jetstream.WithPurgeSequence(25)))

		l.worker("--shards", shards).Says("input was lost")
		updates := l.updatesUntil(rig, final)
		requireLostAfter(t, 4, updates)

		next := record(t, "r2", 5, 2)
		l.send(rig, next...)
		want := l.library(rig, next)
		requireSame(t, want, l.output(rig, len(updates)+len(want))[len(updates):])
	}
}

func TestRetentionOfFinishedWorkIsNoLoss(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		first, second := record(t, "r1", 5, 3), record(t, "r2", 6, 3)
		l.send("other", first...)
		l.serve(first)
		require.NoError(t, l.stream(wire.SpikesStream).Purge(t.Context()))
		worker := l.otherWorker("--shards", shards)
		l.send("other", second...)
		l.send(rig, second...)
		l.expect(rig, slices.Concat(first, second))
		require.NotContains(t, worker.Log.String(), "input was lost")
	}
}

func TestSpikeStreamDeletedUnderAWorker(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	worker := l.worker()
	batches := record(t, "r1", 10, 10)
	l.send(rig, batches[:14]...)
	l.expect(rig, batches[:14])
	require.NoError(t, l.js.DeleteStream(t.Context(), wire.SpikesStream))
	l.send(rig, batches[14:]...)
	requireLostAfter(t, 3, l.updatesUntil(rig, final))
	worker.Says("input was lost")
	require.Len(t, l.checkpoints(".other-stream"), 1)
}

func TestEveryStreamDeletedUnderAWorker(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		l.worker("--shards", shards)
		batches := record(t, "r1", 10, 5)
		l.send(rig, batches[:14]...)
		l.expect(rig, batches[:14])
		l.server.Stop()
		require.NoError(t, os.RemoveAll(filepath.Join(l.storeDir, "jetstream")))
		l.server.Start()
		l.send(rig, batches...)
		l.expect(rig, batches)
	}
}

func TestUpdateStreamDeletedUnderAWorker(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker()
	batches := record(t, "r1", 10, 6)
	l.send(rig, batches[:14]...)
	l.expect(rig, batches[:14])
	require.NoError(t, l.js.DeleteStream(t.Context(), wire.UpdatesStream))
	l.send(rig, batches[14:]...)
	l.expect(rig, batches)
}

// backUp returns a function that takes the broker's files for a stream back to
// this moment, as a power cut does to what was not synced.
func (l *lab) backUp(streams ...string) (revert func()) {
	backup := l.t.TempDir()
	live := filepath.Join(l.storeDir, "jetstream", server.DEFAULT_GLOBAL_ACCOUNT, "streams")
	transfer := func(to, from string) {
		l.server.Stop()
		for _, name := range streams {
			require.NoError(l.t, os.RemoveAll(filepath.Join(to, name)))
			require.NoError(l.t, os.CopyFS(filepath.Join(to, name), os.DirFS(filepath.Join(from, name))))
		}
		l.server.Start()
	}
	transfer(backup, live)
	return func() { transfer(live, backup) }
}

func TestBrokerLosesItsLatestUpdates(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		batches := record(t, "r1", 5, 50)
		worker := l.worker("--shards", shards, "--checkpoint-every", "100ms")
		l.send(rig, batches[:10]...)
		l.expect(rig, batches[:10])
		revert := l.backUp(wire.UpdatesStream)
		l.send(rig, batches[10:180]...)
		l.expect(rig, batches[:180])
		revert()
		l.send(rig, batches[180:]...)
		l.expect(rig, batches)
		worker.Says("has lost its latest messages")
	}
}

func TestBrokerLosesItsLatestSpikes(t *testing.T) {
	t.Parallel()
	for intact, streams := range map[int][]string{5: {wire.SpikesStream}, 2: {wire.SpikesStream, wire.UpdatesStream}} {
		l := newLab(t)
		batches := record(t, "r1", 10, 12)
		l.serve(batches[:10])
		revert := l.backUp(streams...)
		l.serve(batches[10:22])
		revert()
		l.send(rig, batches[22:]...)
		l.worker().Says("ahead of the spike stream")
		requireLostAfter(t, intact, l.updatesUntil(rig, final))
	}
}

func TestBrokerReplacedInMidRecording(t *testing.T) {
	t.Parallel()
	first, second := newLab(t), newLab(t)
	batches := record(t, "r1", 10, 6)
	first.serve(batches[:10])
	second.dir = first.dir
	second.send(rig, batches[10:]...)
	second.worker().Says("input was lost")
	requireLostAfter(t, 0, second.updatesUntil(rig, final))
}

// requireLostAfter expects input_lost on all but the first so many updates.
func requireLostAfter(t *testing.T, intact int, updates []message.Update) {
	t.Helper()
	requireNumbered(t, updates)
	require.Greater(t, len(updates), intact)
	for i, update := range updates {
		require.Equal(t, i >= intact, update.InputLost, "update %d", update.Seq)
	}
}

func TestWorkerWithCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	const token = "a-token-for-this-test"
	files := brokertest.NewCertificates(t)
	access := []string{"--token", token, "--tls-ca", files.CA, "--tls-cert", files.Cert, "--tls-key", files.Key}
	common := []string{"run", "--http", "off", "--log-level", "debug", "--data-dir"}
	host := start(t, append(common, t.TempDir(), "--listen", "127.0.0.1:0", "--token", token,
		"--listen-cert", files.Cert, "--listen-key", files.Key, "--listen-client-ca", files.CA)...)
	url := host.Says(`"broker":"([^"]+)".*"started"`)
	host.Says("serving")

	guest := start(t, slices.Concat(common, []string{t.TempDir(), "--nats", url}, access)...)
	guest.Says("standing by")
	stranger := start(t, slices.Concat(common, []string{t.TempDir(), "--nats", url}, access, []string{"--token", "another-" + token})...)
	stranger.Fails("refused the credentials")
	guest.Stop()
	host.Stop()
	require.NotContains(t, host.Log.String()+guest.Log.String()+stranger.Log.String(), token)
}

func TestTheDocumentedPermissionsAreEnough(t *testing.T) {
	t.Parallel()
	l := newLab(t, func(options *server.Options) {
		options.NoAuthUser = "rig"
		options.Users = []*server.User{{Username: "rig"}, {Username: "worker", Password: "for-this-test", Permissions: &server.Permissions{
			Publish: &server.SubjectPermission{Allow: []string{
				"spikes.>", "connectivity.>", "rejected.>", "spikelink.>", "$JS.>", "$KV.spikelink.>", "$O.spikelink.>", "_INBOX.>",
			}},
			Subscribe: &server.SubjectPermission{Allow: []string{"spikelink.>", "_INBOX.>"}},
		}}}
	})
	first, worker := l.handOver(record(t, "r1", 5, 4), 2, "--user", "worker", "--password", "for-this-test")
	l.sendText(rig, "?")
	l.rejections(rig, 1)
	worker.Stop()
	require.NotContains(t, first.Log.String()+worker.Log.String(), "Violation")
}

//go:build unix

package system

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/once"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/simulator"
)

const rig = "rig1"

// lab is a broker, the settings of its workers, and a rig's way to it.
type lab struct {
	t        testing.TB
	server   *brokertest.Server
	storeDir string
	url      string
	js       jetstream.JetStream
	sender   *once.Sender
	settings processor.Settings
	// dir is the data directory of worker.
	dir string
}

func newLab(t testing.TB, adjust ...func(*server.Options)) *lab {
	var storeDir string
	broker := brokertest.Start(t, append(adjust, func(options *server.Options) { storeDir = options.StoreDir })...)
	l := labAt(t, broker.URL())
	l.server, l.storeDir = broker, storeDir
	require.NoError(t, connect.EnsureStreams(t.Context(), l.js, config.Default().Streams, zerolog.Nop()))
	return l
}

func labAt(t testing.TB, url string) *lab {
	conn, err := connect.Dial(t.Context(), config.NATS{URL: config.URLs(url)}, zerolog.Nop())
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, brokertest.Patient)
	require.NoError(t, err)
	settings := processor.DefaultSettings()
	settings.Window, settings.Every, settings.Idle = 4*time.Second, time.Second, time.Hour
	return &lab{t: t, url: url, js: js, sender: once.NewSender(js, nil), settings: settings, dir: t.TempDir()}
}

// smallMessages makes most updates take several parts.
func smallMessages(options *server.Options) { options.MaxPayload = 2048 }

// worker starts a worker on the lab's own data directory. Later flags win.
func (l *lab) worker(flags ...string) *process { return start(l.t, l.workerArgs(flags...)...) }

func (l *lab) workerArgs(flags ...string) []string {
	s := l.settings
	return slices.Concat([]string{
		"run", "--nats", l.url, "--data-dir", l.dir, "--http", "off", "--log-level", "debug",
		"--method", string(s.Method), "--window", s.Window.String(), "--every", s.Every.String(), "--idle", s.Idle.String(),
	}, flags)
}

// otherWorker starts a worker as if on another machine.
func (l *lab) otherWorker(flags ...string) *process {
	return l.worker(append([]string{"--data-dir", l.t.TempDir()}, flags...)...)
}

// checkpoints lists the rig's checkpoints with a suffix, oldest first.
func (l *lab) checkpoints(suffix string) []string {
	paths, err := filepath.Glob(filepath.Join(l.dir, "checkpoints", rig, "????????"+suffix))
	require.NoError(l.t, err)
	return paths
}

// record returns a simulated recording in four batches a second, then its end.
func record(t testing.TB, name string, units, seconds int) (batches []message.Batch) {
	params, err := simulator.Scenario("ST")
	require.NoError(t, err)
	params.Units, params.Connected = units, 1/float64(units-1)
	network, err := simulator.New(params, uint64(units+seconds))
	require.NoError(t, err)
	for quarter := range 4 * seconds {
		batch := network.Advance(time.Duration(quarter+1) * time.Second / 4)
		batches = append(batches, message.Batch{Recording: name, Labels: batch.Labels, Unit: batch.Unit, Time: batch.Time})
	}
	return append(batches, message.Batch{Recording: name, End: true})
}

func (l *lab) send(rig string, batches ...message.Batch) {
	l.t.Helper()
	for _, batch := range batches {
		require.NoError(l.t, l.sender.SendBatch(l.t.Context(), "spikes."+rig, batch))
	}
}

func (l *lab) sendText(rig string, texts ...string) {
	l.t.Helper()
	for _, text := range texts {
		require.NoError(l.t, l.sender.Send(l.t.Context(), "spikes."+rig, wire.JSON, []byte(text)))
	}
}

// insist repeats a request through an outage.
func (l *lab) insist(attempt func(context.Context) error) {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), patience)
	defer cancel()
	require.NoError(l.t, jsretry.Do(ctx, l.js.Conn(), nil, func(ctx context.Context) error {
		// A request to a node that is cut off is never answered.
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		return attempt(ctx)
	}))
}

func (l *lab) stream(name string) (stream jetstream.Stream) {
	l.t.Helper()
	l.insist(func(ctx context.Context) (err error) {
		if stream, err = l.js.Stream(ctx, name); errors.Is(err, jetstream.ErrStreamNotFound) {
			return jsretry.NoStream(name)
		}
		return err
	})
	return stream
}

func (l *lab) reconfigure(name string, change func(*jetstream.StreamConfig)) {
	l.t.Helper()
	settings := l.stream(name).CachedInfo().Config
	change(&settings)
	_, err := l.js.UpdateStream(l.t.Context(), settings)
	require.NoError(l.t, err)
}

// count returns how many messages a subject has.
func (l *lab) count(name, subject string) (count int) {
	l.t.Helper()
	stream := l.stream(name)
	l.insist(func(ctx context.Context) error {
		info, err := stream.Info(ctx, jetstream.WithSubjectFilter(subject))
		if err == nil {
			count = int(info.State.Subjects[subject])
		}
		return err
	})
	return count
}

// stored returns a subject's messages.
func (l *lab) stored(name, subject string) (all []*jetstream.RawStreamMsg) {
	l.t.Helper()
	stream, next := l.stream(name), uint64(1)
	l.insist(func(ctx context.Context) error {
		for {
			found, err := stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject(subject))
			if errors.Is(err, jetstream.ErrMsgNotFound) {
				return nil
			} else if err != nil {
				return err
			}
			all, next = append(all, found), found.Sequence+1
		}
	})
	return all
}

// output waits until a rig has at least so many messages of updates, and returns them.
func (l *lab) output(rig string, least int) (texts []string) {
	l.t.Helper()
	subject := wire.UpdatesSubject(rig)
	await(l.t, fmt.Sprint(least, " messages on ", subject), func() bool { return l.count(wire.UpdatesStream, subject) >= least })
	for _, stored := range l.stored(wire.UpdatesStream, subject) {
		texts = append(texts, string(stored.Data))
	}
	return texts
}

// updatesUntil waits until a rig's last update satisfies done, and returns them all.
func (l *lab) updatesUntil(rig string, done func(message.Update) bool) (updates []message.Update) {
	l.t.Helper()
	seen := 0
	for len(updates) == 0 || !done(updates[len(updates)-1]) {
		texts := l.output(rig, seen+1)
		for _, text := range texts[seen:] {
			update, err := wire.DecodeUpdate([]byte(text))
			require.NoError(l.t, err)
			updates = append(updates, update)
		}
		seen = len(texts)
	}
	return updates
}

func final(update message.Update) bool { return update.Final }

// library returns the messages that the processor alone makes of some batches.
func (l *lab) library(rig string, batches []message.Batch) (texts []string) {
	l.t.Helper()
	p, err := processor.New(rig, l.settings, func(update message.Update) {
		parts, err := wire.SplitUpdate(update, wire.BodyLimit(l.js.Conn().MaxPayload()))
		require.NoError(l.t, err)
		for _, part := range parts {
			texts = append(texts, string(part))
		}
	})
	require.NoError(l.t, err)
	for _, batch := range batches {
		require.NoError(l.t, p.Push(processor.Input{Batch: batch}))
	}
	return texts
}

// expect requires exactly the library's bytes for these batches.
func (l *lab) expect(rig string, batches []message.Batch) {
	l.t.Helper()
	want := l.library(rig, batches)
	require.NotEmpty(l.t, want)
	requireSame(l.t, want, l.output(rig, len(want)))
}

func requireSame(t testing.TB, want, got []string) {
	t.Helper()
	for i := range min(len(want), len(got)) {
		require.Equal(t, want[i], got[i], "message %d", i+1)
	}
	require.Equal(t, len(want), len(got), "the number of messages")
}

// publishPlainly sends without JetStream, as the simplest producer does.
func (l *lab) publishPlainly(subject string, header nats.Header, data []byte) {
	l.t.Helper()
	require.NoError(l.t, l.js.Conn().PublishMsg(&nats.Msg{Subject: subject, Header: header, Data: data}))
	require.NoError(l.t, l.js.Conn().Flush())
}

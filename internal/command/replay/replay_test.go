package replay

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/command/progress"
	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// ramp has a spike at each step, from 1000 s.
func ramp(spikes int, step time.Duration) *sources.Recording {
	r := &sources.Recording{Path: "data/day1.csv.gz"}
	for i := range spikes {
		r.Add(fmt.Sprint(i%3), 1000e9+int64(i)*int64(step))
	}
	return r
}

func stored(t *testing.T, js jetstream.JetStream) map[string][]message.Batch {
	bySubject := map[string][]message.Batch{}
	for _, m := range brokertest.Stored(t, js, wire.SpikesStream) {
		b, err := wire.DecodeSpikes(wire.ContentType(m.Header), m.Data)
		require.NoError(t, err)
		bySubject[m.Subject] = append(bySubject[m.Subject], b)
	}
	return bySubject
}

// timesOf also checks that the watermarks are kept, and that the end comes last.
func timesOf(t *testing.T, batches []message.Batch) (times []int64) {
	var promised int64
	for i, b := range batches {
		require.Equal(t, i == len(batches)-1, b.End)
		require.True(t, b.Len() == 0 || b.Time[0] >= promised)
		if times = append(times, b.Time...); b.Watermark != nil {
			promised = *b.Watermark
		}
	}
	return times
}

func play(t *testing.T, r *Replay, err error) map[string][]message.Batch {
	require.NoError(t, err)
	js := brokertest.Start(t).CreateStreams()
	require.NoError(t, r.Run(t.Context(), js, io.Discard, zerolog.Nop()))
	return stored(t, js)
}

func TestPacedReplayNeverRunsAhead(t *testing.T) {
	recording, js := ramp(1001, 3*time.Millisecond), brokertest.Start(t).CreateStreams()
	r, err := Recording(recording, Options{Rig: "a", Probe: "p", Speed: 10})
	require.NoError(t, err)
	began := time.Now()
	require.NoError(t, r.Run(t.Context(), js, io.Discard, zerolog.Nop()))
	require.GreaterOrEqual(t, time.Since(began), 300*time.Millisecond)
	batches := stored(t, js)["spikes.a.p"]
	require.Equal(t, recording.Time, timesOf(t, batches))
	require.Equal(t, "day1", batches[0].Recording)
}

func TestOutageLongerThanTheDuplicateWindow(t *testing.T) {
	const window = 100 * time.Millisecond
	broker := brokertest.Start(t)
	js, link := broker.JetStream(), broker.Link()
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: wire.SpikesStream, Subjects: []string{wire.AllSpikes}, Duplicates: window})
	require.NoError(t, err)
	conn, err := connect.Dial(t.Context(), config.NATS{URL: config.URLs(link.URL())}, zerolog.Nop())
	require.NoError(t, err)
	defer conn.Close()
	linked, err := jetstream.New(conn)
	require.NoError(t, err)
	recording := ramp(3*batchSpikes, time.Microsecond)
	r, err := Recording(recording, Options{Rig: "a", Speed: Max})
	require.NoError(t, err)

	link.DropRepliesAfter(batchSpikes * 15) // within the second message
	done := make(chan error, 1)
	go func() { done <- r.Run(t.Context(), linked, io.Discard, zerolog.Nop()) }()
	require.Eventually(t, func() bool {
		_, err := stream.GetMsg(t.Context(), 2)
		return err == nil
	}, time.Minute, 5*time.Millisecond)
	link.Cut()
	time.Sleep(5 * window)
	broker.Restart()
	require.Empty(t, done)
	link.Mend()
	require.NoError(t, <-done)
	require.Equal(t, recording.Time, timesOf(t, stored(t, broker.JetStream())["spikes.a"]))
}

func TestEachWellIsARig(t *testing.T) {
	plate, err := sources.Open(shareddata.Path(t, "formats", "axion", "meaRtools-DIV1"), sources.Options{})
	require.NoError(t, err)
	r, err := Recording(plate, Options{Rig: "plate", Speed: Max})
	bySubject := play(t, r, err)
	require.Greater(t, len(bySubject), 1)
	for _, well := range plate.Split() {
		require.Equal(t, well.Time, timesOf(t, bySubject["spikes.plate-"+well.Group]))
	}
}

func TestRecordFileIsRenamedAndEnded(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "rig.arrow"))
	require.NoError(t, err)
	w, err := recordfile.NewWriter(file, "a", nil)
	require.NoError(t, err)
	for _, name := range []string{"x", "", "y"} {
		spikes := ramp(2, time.Millisecond).Batch
		spikes.Recording = name
		require.NoError(t, w.Write(recordfile.Message{Batch: spikes}))
	}
	require.NoError(t, w.Close())

	r, err := RecordFile(file.Name(), Options{Rig: "b", Recording: "again", Speed: 1})
	batches := play(t, r, err)["spikes.b"]
	require.Len(t, timesOf(t, batches), 6)
	for i, want := range []string{"again", "again", "again-2"} {
		require.Equal(t, want, batches[i].Recording)
	}
}

func TestWithNoWorkerAReplayFailsBeforeItsSpikesAreDropped(t *testing.T) {
	js := brokertest.Start(t).JetStream()
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: wire.SpikesStream, Subjects: []string{wire.AllSpikes}, MaxBytes: 1 << 20})
	require.NoError(t, err)
	s := &session{js: js, throttle: &throttle{js: js, patience: time.Millisecond}, progress: progress.New("spikes", 1, io.Discard, zerolog.Nop())}
	f, batch := s.newFeed("a"), ramp(1000, time.Millisecond).Batch
	for i := 0; err == nil && i < 200; i++ {
		err = f.send(t.Context(), "", batch)
	}
	s.progress.Finish()
	require.ErrorContains(t, err, "--keep-spikes-size")
	info, err := stream.Info(t.Context())
	require.NoError(t, err)
	require.EqualValues(t, 1, info.State.FirstSeq)
}

func TestSpeed(t *testing.T) {
	var speed Speed
	for text, want := range map[string]string{"1": "1", "0.5": "0.5", "10x": "10", "max": "max", "MAX": "max"} {
		require.NoError(t, speed.Set(text))
		require.Equal(t, want, speed.String())
	}
	for _, text := range []string{"", "0", "-1", "NaN", "inf", "fast"} {
		require.Error(t, speed.Set(text), text)
	}
}

package record

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/files/recordfile"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func publish(t *testing.T, js jetstream.JetStream, subject string, bodies ...string) {
	for _, body := range bodies {
		_, err := js.Publish(t.Context(), subject, []byte(body))
		require.NoError(t, err)
	}
}

func savedSeconds(path string) (seconds []int64, complete bool, err error) {
	complete, err = recordfile.Read(path, func(m recordfile.Message) error {
		for _, t := range m.Time {
			seconds = append(seconds, t/1e9)
		}
		return nil
	})
	return seconds, complete, err
}

func TestChoosingWhatToSave(t *testing.T) {
	js := brokertest.Start(t).CreateStreams()
	publish(t, js, "spikes.a", `{"end": true}`, `{"recording": "r1", "unit": 1, "time": 1}`, `{"unit": 1, "time": 2}`)
	publish(t, js, "spikes.b", `{"recording": "r1", "unit": 1, "time": 9}`)
	_, err := js.PublishMsg(t.Context(), wire.Tick("a"))
	require.NoError(t, err)
	publish(t, js, "spikes.a.probe", `{"recording": "r2", "unit": 1, "time": 3}`, `{"end": true}`, `{"recording": "r3", "unit": 1, "time": 4}`)
	for _, c := range []struct {
		options Options
		want    []int64
	}{
		{Options{Retained: true}, []int64{1, 2, 3, 4}},
		{Options{Retained: true, Recording: "r1"}, []int64{1, 2}},
		{Options{All: true, UntilEnd: true}, []int64{1, 2}},
		{Options{All: true, UntilEnd: true, Recording: "r2"}, []int64{3}},
	} {
		c.options.Rig, c.options.Path = "a", filepath.Join(t.TempDir(), "saved.arrow")
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		require.NoError(t, Run(ctx, js, c.options, zerolog.Nop()))
		require.NoError(t, ctx.Err())
		cancel()
		seconds, complete, err := savedSeconds(c.options.Path)
		require.NoError(t, err)
		require.True(t, complete)
		require.Equal(t, c.want, seconds, "%+v", c.options)
	}

	absent := Options{Rig: "c", Retained: true, Path: filepath.Join(t.TempDir(), "saved.arrow")}
	require.ErrorContains(t, Run(t.Context(), js, absent, zerolog.Nop()), "retains nothing")
	require.NoFileExists(t, absent.Path)
}

func TestFileIsReadableWhileRecordingAndWholeAfterAStop(t *testing.T) {
	js := brokertest.Start(t).CreateStreams()
	o := Options{Rig: "a", All: true, Path: filepath.Join(t.TempDir(), "saved.arrow")}
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- Run(ctx, js, o, zerolog.Nop()) }()
	publish(t, js, "spikes.a", `{"unit": 1, "time": 1}`)
	require.Eventually(t, func() bool {
		seconds, _, _ := savedSeconds(o.Path)
		return len(seconds) == 1
	}, time.Minute, 10*time.Millisecond)

	publish(t, js, "spikes.a", `{"unit": 1, "time": 2}`, `{"unit": 1, "time": 3}`)
	stop()
	require.NoError(t, <-done)
	seconds, complete, err := savedSeconds(o.Path)
	require.NoError(t, err)
	require.True(t, complete)
	require.Equal(t, []int64{1, 2, 3}, seconds)
}

func TestPathIsCheckedFirst(t *testing.T) {
	dir := t.TempDir()
	existing := filepath.Join(dir, "old.arrow")
	require.NoError(t, os.WriteFile(existing, []byte("an experiment"), 0o600))
	for path, want := range map[string]string{
		existing:                              "--force",
		dir:                                   "not a regular file",
		filepath.Join(dir, "new.csv"):         "name the file .arrow",
		filepath.Join(dir, "gone", "a.arrow"): "cannot write",
	} {
		require.ErrorContains(t, Options{Rig: "a", Path: path}.Validate(), want)
	}
	require.NoError(t, Options{Rig: "a", Path: existing, Force: true}.Validate())
}

//go:build unix

package system

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	sink "github.com/spikelink/spikelink/sinks/jetstream"
)

// rejections waits for so many messages on rejected.<rig>.
func (l *lab) rejections(rig string, least int) (all []sink.Rejection) {
	l.t.Helper()
	subject := wire.RejectedSubject(rig)
	await(l.t, subject, func() bool { return l.count(wire.RejectedStream, subject) >= least })
	for _, stored := range l.stored(wire.RejectedStream, subject) {
		var rejection sink.Rejection
		require.NoError(l.t, json.Unmarshal(stored.Data, &rejection))
		all = append(all, rejection)
	}
	return all
}

// crowd has one spike of each of so many units.
func crowd(units int) (batch message.Batch) {
	for unit := range units {
		batch.Labels, batch.Unit, batch.Time = append(batch.Labels, fmt.Sprint("u", unit)), append(batch.Unit, uint32(unit)), append(batch.Time, 0)
	}
	return batch
}

func TestBadMessagesAreRejectedOnceAndChangeNothingElse(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 10, 4)
	_, arrow, err := wire.EncodeSpikes(crowd(5000))
	require.NoError(t, err)
	bad := []string{
		"", "not json", `[1, 2]`, `{"unit": 1, "time": NaN}`, `{"unit": [1, 2], "time": [0.5]}`, `{"unit": {}, "time": 1}`,
		`{"unit": 1, "time": "soon"}`, `{"unit": 1, "time": 1e300}`, `{"unit": 1, "sample": 5}`,
		`{"unit": "` + strings.Repeat("x", 5000) + `", "time": 1}`, strings.Repeat("[", 100_000),
		string(arrow[:len(arrow)/2]), "\xff\xff\xff\xff\xff\xff\xff\x7fabsurd", string(arrow),
	}
	l.send(rig, batches[:6]...)
	l.sendText(rig, bad...)
	l.send(rig, batches[6:]...)
	l.send("other", batches...)

	worker := l.worker("--max-units", "100")
	l.expect("other", batches)
	got, want := l.updatesUntil(rig, final), l.updatesUntil("other", final)
	require.Len(t, got, len(want))
	for i := range want {
		require.Equal(t, want[i].Edges, got[i].Edges)
	}
	require.EqualValues(t, len(bad), got[len(got)-1].Dropped.Invalid)
	worker.Says(`"seq":8,"subject":"spikes.rig1".*rejected a message`)

	worker.Kill()
	l.sendText(rig, "the last")
	l.worker("--max-units", "100")
	rejections := l.rejections(rig, len(bad)+1)
	for i := range bad {
		require.EqualValues(t, 7+i, rejections[i].Seq)
		require.NotEmpty(t, rejections[i].Reason)
	}
	require.Contains(t, rejections[len(bad)-1].Reason, "max-units")
	require.Equal(t, "the last", rejections[len(bad)].Excerpt)
}

func TestAFloodOfBadMessagesIsBounded(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	for range 1100 {
		l.publishPlainly("spikes.noisy", nil, []byte("?"))
	}
	l.sendText("noisy", `{"unit": 1, "time": 0, "end": true}`)
	worker := l.worker()
	require.EqualValues(t, 1100, l.updatesUntil("noisy", final)[0].Dropped.Invalid)
	require.Equal(t, 1000, l.count(wire.RejectedStream, "rejected.noisy"))
	worker.Stop()
	require.Equal(t, 1000, strings.Count(worker.Log.String(), "rejected a message"))
}

func TestNamesStayInTheDataDirectory(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	outer := l.dir
	l.dir = filepath.Join(outer, "data")
	worker := l.worker()
	const spike = `{"recording": "../../r", "unit": "../u", "time": 0, "end": true}`
	for _, name := range []string{"/tmp/x", `a\b`, strings.Repeat("n", 300), "ok.a/b"} {
		l.sendText(name, spike)
	}
	for _, name := range []string{"Rig", "rig", "con", "c:"} {
		l.sendText(name, spike)
		require.Equal(t, "../../r", l.updatesUntil(name, final)[0].Recording)
	}
	require.Contains(t, l.rejections("_", 3)[0].Reason, "rig name")
	require.Contains(t, l.rejections("ok", 1)[0].Reason, "probe name")
	worker.Stop()

	var stores []string
	require.NoError(t, filepath.WalkDir(outer, func(path string, entry fs.DirEntry, err error) error {
		require.True(t, path == outer || strings.HasPrefix(path, l.dir), path)
		if filepath.Dir(path) == filepath.Join(l.dir, "checkpoints") {
			stores = append(stores, entry.Name())
		}
		return err
	}))
	require.ElementsMatch(t, []string{"%52ig", "rig", "%63on", "c%3a", "ok"}, stores)
}

func TestARigPastTheLimitWaitsAndLosesNothing(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker("--max-rigs", "1")
	batches := record(t, "r1", 5, 3)
	l.send("first", batches[:8]...)
	l.output("first", 1)
	l.send("second", batches...)
	require.Contains(t, l.rejections("second", 1)[0].Reason, "--max-rigs")
	require.Empty(t, l.output("second", 0))

	l.send("first", batches[8:]...)
	l.expect("second", batches)
	l.send("first", batches...)
	l.expect("first", append(batches, batches...))
}

func TestARigPastTheMemoryLimitIsRefusedAndLosesNothing(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	worker := l.worker("--max-memory", "64MiB", "--http", "127.0.0.1:0")
	small := record(t, "r1", 5, 3)
	large := slices.Concat(small[:8], shifted([]message.Batch{crowd(1000)}, 2*time.Second), small[8:])
	l.send("large", large...)
	require.Regexp(t, `units with \d+ spikes need \d+ MiB, and --max-memory 64MiB.*Raise --max-memory`, l.rejections("large", 1)[0].Reason)
	worker.Says("Raise --max-memory")
	worker.Shows("/metrics", `spikelink_rig_problem{rig="large"} 1`)
	l.send("small", small...)
	l.expect("small", small)
	worker.Stop()
	require.Len(t, l.output("large", 0), 1)

	l.worker("--max-memory", "4GiB")
	l.expect("large", large)
}

func TestRigsThatDoNotFitTogetherTakeTurns(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	large, small := record(t, "r1", 120, 2), record(t, "r1", 30, 2)
	// The budget is half of so small a limit, and has no room for both.
	limit := 2*l.memory(large) + l.memory(small)
	worker := l.worker("--max-memory", fmt.Sprint(limit))
	l.send("large", large[:7]...)
	l.output("large", 1)

	l.send("small", small[:7]...)
	l.output("small", 1)
	worker.Says(`"rig":"large".*gave way to a smaller one`)

	l.send("large", large[7:]...)
	l.send("small", small[7:]...)
	l.expect("small", small)
	l.expect("large", large)
}

// memory returns the most that the processor says it needs for some batches.
func (l *lab) memory(batches []message.Batch) (most int64) {
	p, err := processor.New(rig, l.settings, func(message.Update) {})
	require.NoError(l.t, err)
	for _, batch := range batches {
		require.NoError(l.t, p.Push(processor.Input{Batch: batch}))
		most = max(most, p.Status().Memory)
	}
	return most
}

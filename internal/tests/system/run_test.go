//go:build unix

package system

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/message"
)

func TestJSONAndArrowRigsAreKeptApart(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	worker := l.worker("--http", "127.0.0.1:0")
	small, large := record(t, "a", 4, 5), record(t, "b", 60, 5)
	for i := range small {
		for unit, time := range small[i].Time {
			text := fmt.Sprintf(`{"recording": "a", "unit": %s, "time": %.9f}`, small[i].Labels[small[i].Unit[unit]], nanos.Seconds(time))
			l.publishPlainly("spikes.json", nil, []byte(text))
		}
		contentType, data, err := wire.EncodeSpikes(large[i])
		require.NoError(t, err)
		require.True(t, contentType == wire.Arrow || large[i].End)
		l.publishPlainly("spikes.arrow", nats.Header{"Content-Type": {contentType}}, data)
	}
	l.sendText("json", `{"end": true}`)
	l.expect("json", small)
	l.expect("arrow", large)

	worker.Shows("/metrics", `spikelink_updates_total{rig="arrow"} 5`)
	worker.Shows("/metrics", `spikelink_units{rig="arrow"} 60`)
	worker.Shows("/readyz", "^ok")
	worker.Stop()
}

func TestSignalDrainsAndRestartCarriesOn(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 10, 9)
	for i, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		worker := l.worker()
		worker.Says("serving")
		l.send(rig, batches[14*i:14*(i+1)]...)
		worker.Signal(signal)
		require.Zero(t, worker.ExitCode())
		requireSame(t, l.library(rig, batches[:14*(i+1)]), l.output(rig, 0))
		require.Len(t, l.checkpoints(""), i+1)
	}
	// With the old spikes gone, only the checkpoint can give the right updates.
	require.NoError(t, l.stream(wire.SpikesStream).Purge(t.Context()))
	l.send(rig, batches[28:]...)
	l.worker().Says("restored a checkpoint")
	l.expect(rig, batches)
}

func TestSilentRigGetsItsPendingUpdateAndKeepsItsState(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		batches := record(t, "r1", 10, 5)
		want := l.library(rig, batches)
		l.settings.Idle = 300 * time.Millisecond
		worker := l.worker("--shards", shards)
		l.send(rig, batches[:10]...)
		before := l.updatesUntil(rig, func(u message.Update) bool { return u.Idle && u.EndS == 3 })

		worker.Kill()
		l.worker("--shards", shards)
		l.send(rig, batches[10:]...)
		updates := l.updatesUntil(rig, final)
		requireNumbered(t, updates)
		require.Equal(t, before, updates[:len(before)])
		last, err := wire.DecodeUpdate([]byte(want[len(want)-1]))
		require.NoError(t, err)
		require.Equal(t, last.Edges, updates[len(updates)-1].Edges)
		require.Zero(t, updates[len(updates)-1].Dropped)
	}
}

// requireNumbered checks one recording's updates for gaps, repeats and time that runs back.
func requireNumbered(t *testing.T, updates []message.Update) {
	t.Helper()
	for i, update := range updates {
		require.EqualValues(t, i+1, update.Seq)
		require.True(t, i == 0 || update.EndS > updates[i-1].EndS || update.EndS == updates[i-1].EndS && (updates[i-1].Idle || update.Final))
	}
}

func shifted(batches []message.Batch, by time.Duration) []message.Batch {
	batches = slices.Clone(batches)
	for i := range batches {
		batches[i].Time = slices.Clone(batches[i].Time)
		for j := range batches[i].Time {
			batches[i].Time[j] += int64(by)
		}
	}
	return batches
}

func TestBadClocks(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker()
	batches := record(t, "", 6, 6)
	body := batches[:len(batches)-1]
	stray := func(at time.Duration) []message.Batch {
		return []message.Batch{{Labels: []string{"0"}, Unit: []uint32{0}, Time: []int64{int64(at)}}}
	}
	for name, c := range map[string]struct {
		input   []message.Batch
		finals  int
		most    int
		dropped message.Dropped
	}{
		"late":    {slices.Concat(batches[:14], stray(time.Second), batches[14:]), 1, 6, message.Dropped{Late: 1}},
		"wild":    {slices.Concat(batches[:14], stray(1000*time.Hour), batches[14:]), 1, 6, message.Dropped{Invalid: 1}},
		"restart": {slices.Concat(body, batches), 2, 12, message.Dropped{}},
		"gap":     {slices.Concat(body, shifted(batches, 24*time.Hour)), 1, 17, message.Dropped{}},
		"epoch":   {shifted(batches, 1_800_000_000*time.Second), 1, 6, message.Dropped{}},
	} {
		l.send(name, c.input...)
		l.expect(name, c.input)
		updates := l.updatesUntil(name, final)
		require.LessOrEqual(t, len(updates), c.most, name)
		require.Equal(t, c.dropped, updates[len(updates)-1].Dropped, name)
		require.Len(t, slices.DeleteFunc(updates, func(u message.Update) bool { return !u.Final }), c.finals, name)
	}
}

func TestProbesAreMergedAndADeadOneIsGivenUp(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.settings.Idle = 2 * time.Second
	l.worker()
	a, b := record(t, "r1", 4, 6), record(t, "r1", 5, 6)
	// To the worker, a stall of this machine is a silence of the probes. So a try that stalls is made again.
	var name string
	await(t, "a try that does not stall", func() bool {
		name += "x"
		began := time.Now()
		l.send(name+".b", b[0])
		l.send(name+".a", a[:len(a)-1]...)
		l.send(name+".b", b[1:8]...)
		l.send(name+".a", a[len(a)-1])
		return time.Since(began) < l.settings.Idle
	})
	updates := l.updatesUntil(name, final)
	require.Equal(t, 9, updates[0].Units)
	require.EqualValues(t, 6, updates[len(updates)-1].EndS)
	require.Zero(t, updates[len(updates)-1].Dropped)
}

//go:build unix

package system

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// awaitLoads waits until the workers hold so many shards, in any order, and no shard twice.
func awaitLoads(t testing.TB, workers []*process, want ...int) {
	t.Helper()
	await(t, fmt.Sprint("the workers to hold ", want, " shards"), func() bool {
		var loads []int
		var all []string
		for _, worker := range workers {
			loads, all = append(loads, len(shardsOf(worker))), append(all, shardsOf(worker)...)
		}
		slices.Sort(loads)
		slices.Sort(all)
		return slices.Equal(loads, want) && len(slices.Compact(slices.Clone(all))) == len(all)
	})
}

// team starts workers on data directories of their own.
func (l *lab) team(size int, flags ...string) (workers []*process) {
	for range size {
		workers = append(workers, l.otherWorker(flags...))
	}
	return workers
}

func holderOf(workers []*process, shard string) *process {
	return workers[slices.IndexFunc(workers, func(p *process) bool { return slices.Contains(shardsOf(p), shard) })]
}

func TestShardsGiveTheSameBytes(t *testing.T) {
	t.Parallel()
	batches := slices.Concat(record(t, "r1", 40, 8), record(t, "r2", 3, 2))
	for _, method := range []processor.Method{processor.Synaptic, processor.ACE} {
		for shards, workers := range map[int]int{1: 1, 3: 1, 8: 2} {
			t.Run(fmt.Sprint(method, shards), func(t *testing.T) {
				l := newLab(t)
				l.settings.Method = method
				l.team(workers, "--shards", fmt.Sprint(shards))
				l.send(rig, batches...)
				l.expect(rig, batches)
			})
		}
	}
}

func TestWorkersShareOutTheShardsAsTheyComeAndGo(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	flags := []string{"--shards", "3", "--lease", "2s"}
	batches := record(t, "r1", 20, 50)
	var workers []*process
	for i, loads := range [][]int{{3}, {1, 2}, {1, 1, 1}, {0, 1, 1, 1}} {
		workers = append(workers, l.otherWorker(flags...))
		l.send(rig, batches[20*i:20*(i+1)]...)
		awaitLoads(t, workers, loads...)
		l.expect(rig, batches[:20*(i+1)])
	}
	workers[3].Says("standing by")
	for _, worker := range workers[:3] {
		worker.Stop()
	}
	awaitLoads(t, workers[3:], 3)
	l.send(rig, batches[80:]...)
	l.expect(rig, batches)
	require.Less(t, l.stream(cluster.SharesStream).CachedInfo().State.Msgs, uint64(3*50), "merged shares are removed")
}

// handOver has one of two workers stop half-way through a recording, and the other finish it.
func (l *lab) handOver(batches []message.Batch, shards int, flags ...string) (first, second *process) {
	l.t.Helper()
	flags, half := append(flags, "--shards", fmt.Sprint(shards)), len(batches)/2+1
	first = l.worker(flags...)
	first.Says("serving")
	second = l.otherWorker(flags...)
	first.Says("other workers share")
	awaitLoads(l.t, []*process{first, second}, shards/2, shards-shards/2)
	l.send(rig, batches[:half]...)
	l.expect(rig, batches[:half])
	// With the old spikes gone, only the checkpoint can give the right updates.
	require.NoError(l.t, l.stream(wire.SpikesStream).Purge(l.t.Context()))
	first.Stop()
	l.send(rig, batches[half:]...)
	second.Says(`fetched a checkpoint from the broker`)
	l.expect(rig, batches)
	return first, second
}

func TestAnotherMachineRestoresFromTheObjectStore(t *testing.T) {
	t.Parallel()
	for _, shards := range []int{1, 2} {
		newLab(t).handOver(record(t, "r1", 20, 8), shards)
	}
}

func TestAWorkerPausedPastItsLeaseCannotPublish(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		flags := []string{"--shards", shards, "--lease", "1s"}
		batches := record(t, "r1", 20, 10)
		paused := l.worker(flags...)
		l.send(rig, batches[:10]...)
		paused.Says(`"end_s":2,.*published an update`)
		paused.Signal(syscall.SIGSTOP)
		l.send(rig, batches[10:20]...)
		successor := l.otherWorker(flags...)
		l.expect(rig, batches[:20])

		// It wakes with input at hand whose updates nobody has published.
		successor.Signal(syscall.SIGSTOP)
		l.send(rig, batches[20:]...)
		seen := len(paused.Log.String())
		paused.Signal(syscall.SIGCONT)
		l.expect(rig, batches)
		await(t, "its log", func() bool { return strings.Contains(paused.Log.String(), "final update") })
		beforeLease, _, regained := strings.Cut(paused.Log.String()[seen:], `"serving"`)
		require.True(t, regained)
		require.NotContains(t, beforeLease, "published")

		successor.Signal(syscall.SIGCONT)
		successor.Stop()
		l.expect(rig, batches)
	}
}

func TestOnlyOneOfTwoWorkersOnARigWrites(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker("--lease", "20s").Says("serving")
	standby := l.otherWorker("--lease", "20s")
	standby.Says("standing by")
	batches := record(t, "r1", 10, 4)
	l.send(rig, batches...)
	l.expect(rig, batches)
	standby.Stop()
	require.NotContains(t, standby.Log.String(), "published")
}

func TestMismatchedSettingsAreRefusedByName(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker("--shards", "3").Says("serving")
	l.otherWorker("--shards", "2", "--max-lag", "10ms").Fails(`--shards 3 \(not 2\), --max-lag 25ms \(not 10ms\)`)
}

func TestChangingTheNumberOfShardsInMidRecording(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 20, 10)
	for i, shards := range []string{"1", "3", "2", "3", "1"} {
		worker := l.worker("--shards", shards)
		l.send(rig, batches[8*i:8*(i+1)]...)
		l.expect(rig, batches[:8*(i+1)])
		worker.Stop()
	}
}

func TestSharesDeletedUnderAWorker(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.worker("--shards", "2")
	batches := record(t, "r1", 10, 8)
	l.send(rig, batches[:14]...)
	l.expect(rig, batches[:14])
	require.NoError(t, l.js.DeleteStream(t.Context(), cluster.SharesStream))
	l.send(rig, batches[14:]...)
	l.expect(rig, batches)
}

func TestThePageWorksFromAnyWorker(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	workers := l.team(3, "--shards", "2", "--http", "127.0.0.1:0")
	awaitLoads(t, workers, 0, 1, 1)
	batches := record(t, "r1", 10, 5)
	l.send(rig, batches...)
	updates := l.updatesUntil(rig, final)
	edge := updates[len(updates)-1].Edges[0]
	for _, worker := range workers {
		worker.Shows("/api/v1/rigs/rig1/updates/latest", `"final": ?true`)
		worker.Shows("/api/v1/rigs/rig1/pair?source="+edge.Source+"&target="+edge.Target, ".")
	}
}

package cluster

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// Workers come, go and renew in any order. No shard ever runs on two live
// workers, and once they all keep renewing, the shards spread evenly.
func TestBalance(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shards := rapid.IntRange(1, 12).Draw(t, "shards")
		leases := table{Beats: map[string]uint64{}, Owners: make([]string, shards)}
		running := map[string][]int{}
		renew := func(worker string) {
			leases.Beats[worker]++
			running[worker] = leases.balance(worker, func(shard int) bool { return slices.Contains(running[worker], shard) })
			all := slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(running))...)))
			require.Equal(t, all, slices.Compact(slices.Clone(all)))
		}
		for range rapid.IntRange(1, 40).Draw(t, "steps") {
			worker := rapid.SampledFrom([]string{"a", "b", "c", "d", "e"}).Draw(t, "worker")
			if rapid.IntRange(0, 4).Draw(t, "fate") == 0 {
				delete(leases.Beats, worker)
				delete(running, worker)
			} else {
				renew(worker)
			}
		}
		renew("a")
		for range 4 {
			for _, worker := range slices.Sorted(maps.Keys(running)) {
				renew(worker)
			}
		}
		total := 0
		for _, held := range running {
			total += len(held)
			require.InDelta(t, float64(shards)/float64(len(running)), len(held), 0.999)
		}
		require.Equal(t, shards, total)
	})
}

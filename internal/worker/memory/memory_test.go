package memory

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestContainerLimit(t *testing.T) {
	const machine = 1000
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no control groups": {nil, machine},
		"unlimited":         {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, machine},
		"container":         {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "500\n"}, 500},
		"service in a slice": {map[string]string{
			"proc/self/cgroup":                             "0::/lab.slice/s.service\n",
			"sys/fs/cgroup/lab.slice/memory.max":           "300\n",
			"sys/fs/cgroup/lab.slice/s.service/memory.max": "400\n",
		}, 300},
		"version 1": {map[string]string{
			"proc/self/cgroup":                           "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "200\n",
		}, 200},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		require.Equal(t, c.want, containerLimit(root, machine), name)
	}
}

func TestClaimsNeverPassTheBudget(t *testing.T) {
	budget := NewBudget(1 << 30)
	require.Less(t, budget.Total(), budget.Limit())
	a, b := budget.Claim(), budget.Claim()
	require.True(t, a.Resize(budget.Total()/2))
	require.False(t, b.Resize(budget.Total()/2+1))
	require.Zero(t, b.Bytes())
	require.True(t, b.Resize(budget.Total()-a.Bytes()))
	require.Equal(t, budget.Total(), a.Bytes()+b.Bytes())
	require.True(t, a.Resize(0))
	require.True(t, b.Resize(budget.Total()))
}

func TestALargeHeapIsAllowedLittleGarbage(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer Tune(4 << 30)()
	state := make([]byte, 512<<20)
	runtime.GC()
	require.Eventually(t, func() bool {
		goal := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}}
		metrics.Read(goal)
		return goal[0].Value.Uint64() < uint64(len(state))*6/5
	}, time.Minute, 10*time.Millisecond)
	runtime.KeepAlive(state)
}

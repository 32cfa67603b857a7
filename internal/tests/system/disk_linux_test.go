package system

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// fillDisk makes a process's writes to files fail, until free is called.
func fillDisk(t testing.TB, p *process) (free func()) {
	var usual unix.Rlimit
	pid := p.Cmd.Process.Pid
	require.NoError(t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &usual))
	require.NoError(t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1, Max: usual.Max}, nil))
	return func() { require.NoError(t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &usual, nil)) }
}

func TestTheEmbeddedBrokerRecoversFromAFullDisk(t *testing.T) {
	t.Parallel()
	worker := start(t, "run", "--listen", "127.0.0.1:0", "--data-dir", t.TempDir(), "--http", "off", "--window", "4s", "--every", "1s", "--idle", "1h")
	l := labAt(t, worker.Says(`"broker":"([^"]+)".*"started"`))
	batches := record(t, "r1", 10, 6)
	l.send(rig, batches[:10]...)
	l.expect(rig, batches[:10])

	free := fillDisk(t, worker)
	var producer errgroup.Group
	producer.Go(func() error { return l.sender.SendBatch(t.Context(), "spikes."+rig, batches[10]) })
	worker.Says("SPIKES.*critical write error")
	free()
	require.NoError(t, producer.Wait())
	l.send(rig, batches[11:]...)
	l.expect(rig, batches)
	worker.Stop()
}

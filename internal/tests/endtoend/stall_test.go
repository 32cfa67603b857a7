package endtoend

import (
	"cmp"
	"encoding/binary"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
)

// fullPipe returns a pipe that takes no more until it is read.
func fullPipe(t *testing.T) (r, w *os.File) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	if err := w.SetWriteDeadline(time.Now().Add(200 * time.Millisecond)); err != nil {
		t.Skip("needs pipes with deadlines")
	}
	_, err = w.Write(make([]byte, 4<<20))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	return r, w
}

// The rig sends far more than its socket holds, and every write gives the
// bridge something to log. `make chaos` sets BLOCKED_FOR to a minute.
func TestABlockedLogNeverHoldsUpTheRig(t *testing.T) {
	t.Parallel()
	blockedFor, err := time.ParseDuration(cmp.Or(os.Getenv("BLOCKED_FOR"), "0"))
	require.NoError(t, err)
	_, url := startWorker(t, t.TempDir())
	watch := watchAll(t, url)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	defer func() { _ = listener.Close() }()
	cmd := processtest.Command(t, "bridge", "intan", "--nats", url, "--address", listener.Addr().String(), "--sample-rate", "30000", "--recording", "r")
	console, stderr := fullPipe(t)
	cmd.Stderr = stderr
	bridge := processtest.Launch(t, cmd)
	rig, err := listener.AcceptTCP()
	require.NoError(t, err)
	defer func() { _ = rig.Close() }()
	require.NoError(t, rig.SetWriteBuffer(64<<10))

	const writesPastAnySocket, artefactsInAWrite, afterWhichRHXStops = 200, 4000, 14 * time.Second
	var spikes int64
	var longest time.Duration
	for began := time.Now(); spikes < writesPastAnySocket || time.Since(began) < blockedFor; spikes++ {
		data := []byte("junk")
		for i := range 1 + artefactsInAWrite {
			id := byte(128)
			if i == 0 {
				id = 1
			}
			data = append(binary.LittleEndian.AppendUint32(append(data, "\x0f\x71\xe2\x3aA-000"...), uint32(spikes*300)), id)
		}
		before := time.Now()
		require.NoError(t, rig.SetWriteDeadline(before.Add(afterWhichRHXStops)))
		_, err := rig.Write(data)
		require.NoError(t, err)
		longest = max(longest, time.Since(before))
		time.Sleep(10 * time.Millisecond)
	}
	t.Logf("the longest of %d writes took %v", spikes, longest)
	require.NoError(t, rig.CloseWrite())
	_, err = io.ReadAll(rig)
	require.NoError(t, err)

	bridge.Interrupt()
	require.Equal(t, spikes, finalUpdate(t, watch, "r").Spikes, "the recording ends with the log still blocked")
	require.NoError(t, stderr.Close())
	log, err := io.ReadAll(console)
	require.NoError(t, err)
	require.Contains(t, string(log), "not spike records")
	bridge.Succeeds()
}

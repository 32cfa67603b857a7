package intan

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func record(name string, sample uint32, id byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(magic+name), sample), id)
}

// decode reads data at 1 kHz, as it would come in pieces of a size.
func decode(t testing.TB, data []byte, size int, artefacts bool) *bridgetest.Run {
	return bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
		feed, err := sink.Feed("")
		d := decoder{sink: sink, feed: feed, rate: 1000, artefacts: artefacts}
		var rest []byte
		for piece := range slices.Chunk(data, size) {
			rest = d.decode(append(rest, piece...))
		}
		return err
	})
}

func TestRecordsInPiecesOfAnySize(t *testing.T) {
	data := slices.Concat(record("A-007", 1, 1), []byte("junk"+magic), record("B-127", 2, 2), record("A-007", 3, 128), record("A-007", 4, 1))
	for size := 1; size <= len(data); size++ {
		run := decode(t, data, size, false)
		require.Equal(t, []string{"A-007@1ms", "B-127:2@2ms", "A-007@4ms"}, run.Spikes()["rig/r"])
		require.Contains(t, run.Log(), `"total":8,"message":"bytes that are not spike records`)
		require.Contains(t, run.Log(), `"total":1,"message":"probable artefacts`)
	}
	require.Contains(t, decode(t, data, 1, true).Spikes()["rig/r"], "A-007:128@3ms")
}

func listen(t *testing.T) *net.TCPListener {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// serveCommands answers one client, and returns its port.
func serveCommands(t *testing.T, answer func(question string) string) uint16 {
	listener := listen(t)
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = conn.Close() }()
		for buffer := make([]byte, 256); err == nil; {
			var n int
			if n, err = conn.Read(buffer); err == nil {
				_, err = io.WriteString(conn, answer(string(buffer[:n])))
			}
		}
	}()
	return listener.Addr().(*net.TCPAddr).AddrPort().Port()
}

func start(t *testing.T, o Options) *bridgetest.Run {
	source, err := o.Source()
	require.NoError(t, err)
	return bridgetest.Start(t, source)
}

func accept(t *testing.T, listener net.Listener, data []byte) net.Conn {
	conn, err := listener.Accept()
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = conn.Write(data)
	require.NoError(t, err)
	return conn
}

func TestTheCommandPortGivesTheRateTheClockAndTheEnd(t *testing.T) {
	t.Parallel()
	var stopped atomic.Bool
	spikes := listen(t)
	run := start(t, Options{Address: spikes.Addr().String(), CommandPort: serveCommands(t, func(question string) string {
		switch {
		case strings.Contains(question, "SampleRateHertz"):
			return "Return: SampleRateHertz 20000"
		case stopped.Load():
			return "Return: -1"
		}
		return "Return: 251200"
	})})
	accept(t, spikes, record("A-000", 10_000, 1))
	run.AwaitWatermark("rig/r", 10*time.Second)
	stopped.Store(true)
	run.AwaitLog("acquisition stopped")
	require.NoError(t, run.Stop())
	require.Equal(t, map[string][]string{"rig/r": {"A-000@500ms"}}, run.Spikes())
}

func TestEachVersionGetsItsOwnCommands(t *testing.T) {
	t.Parallel()
	const before, after = "execute ConnectTCPSpikeDataOutput", "set TCPSpikeDataSocket.Status Pending"
	for version, answers := range map[string]map[string]string{
		"3.1.0": {before: "", "get RunMode": "Return: RunMode Stop"},
		"3.4.0": {before: "", "get CurrentTimestamp": "Return: -1"},
		"3.5.0": {after: "", "get CurrentTimestamp": "Return: -1", "get TCPSpikeDataSocket.Status": "Return: TCPSpikeDataSocket.Status Disconnected"},
	} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			answers["get Version"], answers["get SampleRateHertz"] = "Return: Version "+version, "Return: SampleRateHertz 1000"
			var opened atomic.Bool
			spikes := listen(t)
			run := start(t, Options{Address: spikes.Addr().String(), CommandPort: serveCommands(t, func(questions string) (all string) {
				for question := range strings.SplitSeq(strings.TrimSuffix(questions, ";"), ";") {
					answer, known := answers[question]
					assert.True(t, known, question)
					opened.CompareAndSwap(false, question == before || question == after)
					all += answer
				}
				return all
			})})
			accept(t, spikes, record("A-000", 5, 1))
			require.True(t, opened.Load())
			run.AwaitLog("acquisition stopped")
			require.NoError(t, run.Stop())
			require.Equal(t, map[string][]string{"rig/r": {"A-000@5ms"}}, run.Spikes())
		})
	}
}

func TestAVersionThatComesLateIsNotAssumed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, rhx := net.Pipe()
		c, opened := &commands{conn: conn}, false
		defer c.close()
		go func() {
			buffer := make([]byte, 256)
			_, err := rhx.Read(buffer) // RHX is too busy for the first question.
			for err == nil {
				n, _ := rhx.Read(buffer)
				answer := "Return: SampleRateHertz 1000"
				if question := string(buffer[:n]); question == "get Version;" {
					answer = "Return: Version 3.5.0"
				} else if strings.HasPrefix(question, "set TCPSpikeDataSocket.Status Pending;") {
					opened = true
				}
				_, err = io.WriteString(rhx, answer)
			}
		}()
		for range 2 {
			_, _ = c.prepare(t.Context(), "", "Spike")
		}
		require.True(t, opened)
	})
}

// The test's own clock stands still unless the reader waits for the command port.
func TestAQuestionThatIsNotAnsweredDoesNotHoldUpTheRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		spikes, spikePort := net.Pipe()
		questions, commandPort := net.Pipe()
		run := bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
			feed, _ := sink.Feed("")
			r := &rig{decoder: decoder{sink: sink, feed: feed, rate: 1000}, commands: &commands{conn: questions}}
			defer r.helpers.Wait()
			assert.ErrorIs(t, r.read(spikes), io.EOF)
			return nil
		})
		_, err := commandPort.Read(make([]byte, 256))
		require.NoError(t, err)
		asked := time.Now()
		_, err = spikePort.Write(record("A-000", 5, 1))
		require.NoError(t, err)
		require.Zero(t, time.Since(asked))
		require.NoError(t, spikePort.Close())
		require.Equal(t, []string{"A-000@5ms"}, run.Spikes()["rig/r"])
	})
}

func TestARecordCutByADisconnectIsNotJoinedToTheNext(t *testing.T) {
	spikes := listen(t)
	run := start(t, Options{Address: spikes.Addr().String(), SampleRate: 1000})
	require.NoError(t, accept(t, spikes, append(record("A-000", 1, 1), record("A-001", 2, 1)[:10]...)).Close())
	accept(t, spikes, record("A-002", 3, 1))
	run.AwaitSpikes("rig/r", 2)
	require.NoError(t, run.Stop())
	require.Equal(t, []string{"A-000@1ms", "A-002@3ms"}, run.Spikes()["rig/r"])
	require.Contains(t, run.Log(), "lost the rig")
	require.Contains(t, run.Log(), `"total":10`)
}

func TestTheRateIsNeverGuessed(t *testing.T) {
	port := serveCommands(t, func(string) string { return "Unrecognized parameter" })
	run := start(t, Options{Address: listen(t).Addr().String(), CommandPort: port})
	run.AwaitLog("Unrecognized parameter")
	require.Contains(t, run.Log(), "there is no --sample-rate")
}

// block holds a word for each of signals in every frame.
func block(first uint32, signals int, word func(sample uint32) uint16) []byte {
	data := []byte(blockMagic)
	for sample := first; sample < first+blockFrames; sample++ {
		data = binary.LittleEndian.AppendUint32(data, sample)
		for range signals {
			data = binary.LittleEndian.AppendUint16(data, word(sample))
		}
	}
	return data
}

// pulses has line 1 high from the start, and line 2 high for 100 samples from each 128th.
func pulses(sample uint32) uint16 {
	if sample >= 128 && sample%128 < 100 {
		return 0b11
	}
	return 0b01
}

func readDigital(t testing.TB, data []byte) *bridgetest.Run {
	return bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
		feed, err := sink.Feed("")
		r := &rig{decoder: decoder{sink: sink, feed: feed, rate: 1000}}
		r.decode(record("A-000", 1, 1))
		assert.ErrorIs(t, r.readDigital(bytes.NewReader(data)), io.EOF)
		return err
	})
}

func TestOnlyTheDigitalWordBecomesEvents(t *testing.T) {
	run := readDigital(t, slices.Concat([]byte("junk"), block(0, 1, pulses), block(128, 1, pulses), block(256, 1, pulses)))
	require.Equal(t, []string{"ttl2@128ms", "ttl2@256ms"}, run.Marks()["rig/r"])
	voltage := func(sample uint32) uint16 { return uint16(32768 + sample*7919%40 - 20) }
	for signals, word := range []func(uint32) uint16{nil, voltage, pulses} {
		run := readDigital(t, slices.Concat(block(0, signals, word), block(128, signals, word), block(256, signals, word), block(384, signals, word)))
		require.Empty(t, run.Marks())
		require.Contains(t, run.Log(), problemBlocks)
	}
}

// FuzzBlocks requires that the blocks after any bytes are found again.
func FuzzBlocks(f *testing.F) {
	f.Add(block(1<<32-blockFrames-1, 1, pulses)[:700])
	f.Fuzz(func(t *testing.T, data []byte) {
		run := readDigital(t, slices.Concat(data, block(0, 1, pulses), block(128, 1, pulses), block(256, 1, pulses)))
		require.Contains(t, run.Marks()["rig/r"], "ttl2@256ms")
	})
}

// FuzzRecords requires that the records after any bytes are found again.
func FuzzRecords(f *testing.F) {
	f.Add(slices.Concat(record("A-007", 5000, 1), []byte(magic), record("A-001", 1<<32-1, 128)), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		data = slices.Concat(data, record("Z-998", 1, 1), record("Z-999", 2, 1))
		var all []string
		for _, spikes := range decode(t, data, int(size)+1, false).Spikes() {
			all = append(all, spikes...)
		}
		require.Contains(t, strings.Join(all, " "), "Z-999@")
	})
}

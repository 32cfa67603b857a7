package blackrock

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var loopback = netip.MustParseAddr("127.0.0.1")

// nsp writes the packets of one kind of device, whose clock starts at origin.
type nsp struct {
	layout layout
	rate   uint64
	origin uint64
}

var devices = []nsp{{v311, tickRate, 0}, {v40, tickRate, 0}, {v40, geminiRate, 0}, {v41, tickRate, 0}, {v41, geminiRate, 0}}

func (n nsp) packet(at time.Duration, channel, kind uint16, words ...uint32) (data []byte) {
	le, t := binary.LittleEndian, n.origin+uint64(at)
	if n.rate == tickRate {
		t = n.origin + uint64(at)*tickRate/1e9
	}
	switch n.layout {
	case v311:
		data = append(le.AppendUint16(le.AppendUint32(nil, uint32(t)), channel), byte(kind), byte(len(words)))
	case v40:
		data = append(le.AppendUint16(append(le.AppendUint16(le.AppendUint64(nil, t), channel), byte(kind)), uint16(len(words))), 0, 0, 0)
	default:
		data = append(le.AppendUint16(le.AppendUint16(le.AppendUint16(le.AppendUint64(nil, t), channel), kind), uint16(len(words))), 0, 0)
	}
	for _, word := range words {
		data = le.AppendUint32(data, word)
	}
	return data
}

const ms = time.Millisecond

func (n nsp) spike(at time.Duration, electrode, unit uint16) []byte {
	return n.packet(at, electrode, unit, make([]uint32, spikeWords+24)...)
}

func (n nsp) system(at time.Duration, kind uint16, words ...uint32) []byte {
	return n.packet(at, channelSystem, kind, words...)
}

// beats is a datagram for each heartbeat from one time up to another.
func (n nsp) beats(from, to time.Duration) (all [][]byte) {
	for at := from; at <= to; at += 10 * ms {
		all = append(all, n.system(at, typeHeartbeat))
	}
	return all
}

// opening is enough to identify the device, with one spike.
func (n nsp) opening() [][]byte { return append(n.beats(10*ms, 30*ms), n.spike(30*ms, 1, 1)) }

func each(all ...[]byte) [][]byte { return all }

func decodeFrom(t testing.TB, o options, all []datagram) *bridgetest.Run {
	return bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
		d, err := o.newDecoder(sink)
		for _, g := range all {
			d.receive(g)
		}
		d.dropUnclaimed()
		return err
	})
}

func from(address netip.Addr, groups ...[][]byte) (all []datagram) {
	for _, data := range slices.Concat(groups...) {
		all = append(all, datagram{address, data})
	}
	return all
}

func decode(t testing.TB, o options, groups ...[][]byte) *bridgetest.Run {
	return decodeFrom(t, o, from(loopback, groups...))
}

func forEachDevice(t *testing.T, test func(*testing.T, nsp)) {
	for _, n := range devices {
		t.Run(fmt.Sprint(n.layout, " at ", n.rate), func(t *testing.T) { test(t, n) })
	}
}

func TestProtocolAndClockAreToldFromThePackets(t *testing.T) {
	forEachDevice(t, func(t *testing.T, n nsp) {
		early := slices.Concat(n.spike(ms, 7, 0), n.packet(ms, channelGroups, 6, 1, 2), n.spike(2*ms, 7, 255), n.spike(2*ms, 7, 31), n.spike(3*ms, 256, 5))
		datagrams := slices.Concat(each([]byte("junk"), early), n.beats(10*ms, 2*time.Second))
		run := decode(t, options{}, datagrams)
		require.Equal(t, map[string][]string{"rig/r": {"7:0@1ms", "256:5@3ms"}}, run.Spikes())
		run.AwaitWatermark("rig/r", 1900*ms)
		require.Contains(t, run.Log(), `"protocol":"`+n.layout.String())
		require.NotContains(t, run.Log(), "lost")
		require.Equal(t, []string{"256:5@3ms"}, decode(t, options{sortedOnly: true}, datagrams).Spikes()["rig/r"])
		require.Equal(t, []string{"1:1@30ms"}, decode(t, options{}, n.opening()).Spikes()["rig/r"], "after heartbeats alone")
	})
}

func TestFaultsAreCounted(t *testing.T) {
	forEachDevice(t, func(t *testing.T, n nsp) {
		two := slices.Concat(n.spike(33*ms, 3, 1), n.spike(34*ms, 4, 1))
		run := decodeFrom(t, options{}, slices.Concat(
			from(loopback, n.opening(), each(n.system(30*ms, typeMonitor, 99), n.spike(31*ms, 2, 1), n.spike(31*ms, 2, 1), two[:len(two)-5], two[:20])),
			from(loopback, each(nil, []byte("M-SEARCH * HTTP/1.1\r\n\r\n"), make([]byte, 64))),
			from(netip.MustParseAddr("127.0.0.2"), n.beats(time.Hour, time.Hour+50*ms), each(n.spike(35*ms, 9, 1))),
			from(loopback, each(n.system(40*ms, typeMonitor, 8), n.system(70*ms, typeHeartbeat), n.spike(71*ms, 5, 1))),
		))
		require.Equal(t, map[string][]string{"rig/r": {"1:1@30ms", "2:1@31ms", "3:1@33ms", "5:1@71ms"}}, run.Spikes())
		for problem, total := range map[string]int{problemRepeated: 1, problemTruncated: 2, problemForeign: 10, problemLost: 5, "heartbeats were lost": 3} {
			require.Regexp(t, fmt.Sprintf(`"total":%d,.*"message":"%s`, total, problem), run.Log())
		}
	})
}

func TestALostMonitorPacketIsALoss(t *testing.T) {
	n := devices[4]
	numbered := each(n.system(30*ms, typeMonitor, 1, 7), n.system(60*ms, typeMonitor, 1, 10))
	unnumbered := each(n.system(30*ms, typeMonitor, 1), n.spike(31*ms, 1, 1), n.system(50*ms, typeMonitor, 1))
	for total, datagrams := range map[int][][]byte{2: numbered, 1: unnumbered} {
		run := decode(t, options{}, n.opening(), datagrams)
		require.NoError(t, run.Wait())
		require.Contains(t, run.Log(), fmt.Sprintf(`"total":%d,"message":"packets were lost`, total))
	}
}

func TestSpikesWithNoClockAreReported(t *testing.T) {
	run := decode(t, options{}, each(devices[1].spike(ms, 1, 1)))
	require.Empty(t, run.Spikes())
	require.Contains(t, run.Log(), "no device's heartbeats")
}

func TestWhatEndsARecording(t *testing.T) {
	forEachDevice(t, func(t *testing.T, n nsp) {
		first := append(n.opening(), n.beats(40*ms, 3*time.Second)...)
		level := func(level uint32) []byte { return n.system(3*time.Second, typeRunLevel, 30000, 48, 10, 0, level, 0) }
		later := n.spike(3001*ms, 2, 1)
		other := nsp{(n.layout + 1) % layouts, tickRate, 0}
		for name, c := range map[string]struct {
			then []datagram
			want map[string][]string
		}{
			"a clock reset":      {from(loopback, each(n.spike(ms, 2, 1)), n.beats(10*ms, 20*ms)), map[string][]string{"rig/r": {"1:1@30ms"}, "rig/r-2": {"2:1@1ms"}}},
			"standby":            {from(loopback, each(level(30), later)), map[string][]string{"rig/r": {"1:1@30ms"}, "rig/r-2": {"2:1@3.001s"}}},
			"running on":         {from(loopback, each(level(50), later)), map[string][]string{"rig/r": {"1:1@30ms", "2:1@3.001s"}}},
			"one wild heartbeat": {from(loopback, n.beats(time.Hour, time.Hour), n.beats(3010*ms, 3020*ms), each(later)), map[string][]string{"rig/r": {"1:1@30ms", "2:1@3.001s"}}},
			"another device": {
				from(netip.MustParseAddr("127.0.0.2"), each(other.spike(time.Minute, 2, 1)), other.beats(time.Minute, 62*time.Second)),
				map[string][]string{"rig/r": {"1:1@30ms"}, "rig/r-2": {"2:1@1m0s"}},
			},
		} {
			require.Equal(t, c.want, decodeFrom(t, options{}, append(from(loopback, first), c.then...)).Spikes(), name)
		}
	})
}

func TestClocksFarFromZero(t *testing.T) {
	wrapping, ptp := nsp{v311, tickRate, 4294965000}, nsp{v41, geminiRate, 1.8e18 + 1}
	run := decode(t, options{}, wrapping.opening(), wrapping.beats(40*ms, 200*ms), each(wrapping.spike(200*ms, 1, 1)))
	require.Equal(t, map[string][]string{"rig/r": {"1:1@39h46m5.53s", "1:1@39h46m5.7s"}}, run.Spikes())
	require.Equal(t, []string{"1:1@500000h0m0.030000001s"}, decode(t, options{}, ptp.opening()).Spikes()["rig/r"])
}

func TestTheDigitalPort(t *testing.T) {
	forEachDevice(t, func(t *testing.T, n nsp) {
		const port, serial, anyBit = 279, 280, 1
		datagrams := slices.Concat(each(n.packet(ms, port, 0, 0b101, 0b101, anyBit)), n.opening(), each(
			n.packet(31*ms, port, 0, 0b110, 0b011, anyBit), n.packet(32*ms, serial, 0, 1, 1, anyBit),
			n.packet(33*ms, port, 0, 6, 0, strobed), n.packet(34*ms, port, 0, 0b1110),
		))
		for ttl, want := range map[bridge.TTL][]string{
			"": {"ttl1@1ms", "ttl3@1ms", "ttl2@31ms", "word6@33ms", "ttl4@34ms"}, "3,1:off": {"ttl3@1ms", "ttl1:off@31ms"}, bridge.NoTTL: nil,
		} {
			run := decode(t, options{ttl: ttl}, datagrams)
			require.Equal(t, want, run.Marks()["rig/r"])
			require.Len(t, run.Spikes()["rig/r"], 1)
		}
	})
}

// connect returns a device's socket, and a bridge that listens to it.
func connect(t testing.TB) (*net.UDPConn, *bridgetest.Run) {
	socket, err := listen(t.Context(), "127.0.0.1:0")
	require.NoError(t, err)
	device, err := net.DialUDP("udp", nil, socket.(*net.UDPConn).LocalAddr().(*net.UDPAddr))
	require.NoError(t, err)
	t.Cleanup(func() { _, _ = socket.Close(), device.Close() })
	return device, bridgetest.Start(t, func(ctx context.Context, sink bridge.Sink) error { return options{}.receive(ctx, sink, socket) })
}

func TestTheDeviceIsSentNothing(t *testing.T) {
	n := devices[4]
	device, run := connect(t)
	standby := n.system(40*ms, typeRunLevel, 30000, 48, 10, 0, 30, 0)
	for _, data := range slices.Concat(each([]byte("junk")), n.opening(), each(n.system(35*ms, typeMonitor, 9), standby)) {
		_, err := device.Write(data)
		require.NoError(t, err)
	}
	run.AwaitLog("stopped or was reset")
	require.NoError(t, run.Stop())
	require.NoError(t, device.SetReadDeadline(time.Now().Add(100*ms)))
	_, err := device.Read(make([]byte, 1))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
}

// The bridge could also send to an address that no test listens on.
func TestTheSourceHasNoWayToSend(t *testing.T) {
	files, err := filepath.Glob("*.go")
	require.NoError(t, err)
	for _, name := range files {
		if source, err := os.ReadFile(name); !strings.HasSuffix(name, "_test.go") {
			require.NoError(t, err)
			require.NotRegexp(t, `\b(Write|Dial|Send|Reconnect|SyscallConn)\w*\(`, string(source), name)
		}
	}
}

// FuzzDatagrams sends its input before and after a device is known, whose next spike must still arrive.
func FuzzDatagrams(f *testing.F) {
	for i, n := range devices {
		f.Add(bytes.Join(append(n.opening(), n.system(ms, typeMonitor, 1), n.packet(ms, 279, 0, 1, 1, 1)), []byte("||")), uint8(i))
	}
	f.Fuzz(func(t *testing.T, input []byte, kind uint8) {
		n, datagrams := devices[int(kind)%len(devices)], bytes.Split(input, []byte("||"))
		require.NoError(t, decode(t, options{}, datagrams).Wait()) // the run checks every batch
		run := decode(t, options{}, n.opening(), datagrams, each(n.spike(time.Second, 2001, 4)))
		require.Contains(t, fmt.Sprint(run.Spikes()), "2001:4@")
	})
}

package endtoend

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// hub sends what a Gemini hub does with every channel in use, in datagrams up to a size.
type hub struct {
	socket   net.Conn
	size     int
	datagram []byte
	// sent counts packets since the monitor's last.
	sent uint32
	err  error
}

func (h *hub) packet(sample int, channel, kind uint16, body []byte) {
	if len(h.datagram)+16+len(body) > h.size {
		if _, err := h.socket.Write(h.datagram); err != nil {
			h.err = err
		}
		h.datagram = h.datagram[:0]
	}
	le := binary.LittleEndian
	h.datagram = le.AppendUint64(h.datagram, 1.78e18+uint64(sample)*1e9/30000)
	h.datagram = append(le.AppendUint32(le.AppendUint16(le.AppendUint16(h.datagram, channel), kind), uint32(len(body)/4)), body...)
	h.sent++
}

// play keeps to the wall clock, with spikes at 50 Hz on each channel, and returns their number.
func (h *hub) play(duration time.Duration) (spikes int64) {
	const channels, rate, spikeRate = 256, 30000, 50
	voltages, waveform, random := make([]byte, 2*channels), make([]byte, 16+2*48), rand.New(rand.NewPCG(1, 1))
	began, samples := time.Now(), int(duration.Seconds()*rate)
	// The last 200 ms have no spikes, and push the others out.
	for sample := range samples + rate/5 {
		h.packet(sample, 0, 5, voltages)
		if sample < samples && random.IntN(rate) < channels*spikeRate {
			h.packet(sample, uint16(1+random.IntN(channels)), 1, waveform)
			spikes++
		}
		if sample%300 == 0 {
			h.packet(sample, 0x8000, 0, nil)
			h.packet(sample, 0x8000, 1, binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, h.sent+1), uint32(sample/300)))
			h.sent = 0
		}
		if sample%30 == 0 {
			time.Sleep(time.Until(began.Add(time.Duration(sample) * time.Second / rate)))
		}
	}
	return spikes
}

// BenchmarkBlackrock fails if a packet is lost, and reports the bridge's share of one core.
func BenchmarkBlackrock(b *testing.B) {
	const duration = 20 * time.Second
	for _, size := range []int{1452, 58080} {
		b.Run(fmt.Sprint(size, "-byte datagrams"), func(b *testing.B) {
			free, err := net.ListenPacket("udp", "127.0.0.1:0")
			require.NoError(b, err)
			require.NoError(b, free.Close())
			_, url := startWorker(b, b.TempDir())
			watch := start(b, "watch", "--nats", url, "--json", "--all")
			bridge := start(b, "bridge", "blackrock", "--nats", url, "--address", free.LocalAddr().String(), "--recording", "r")
			bridge.Says(`"message":"listening"`)
			h := &hub{size: size}
			h.socket, err = net.Dial("udp", free.LocalAddr().String())
			require.NoError(b, err)
			defer func() { _ = h.socket.Close() }()

			spikes := h.play(duration)
			require.NoError(b, h.err)
			bridge.Interrupt().Succeeds()
			require.NotContains(b, bridge.Log.String(), "lost")
			require.Equal(b, spikes, finalUpdate(b, watch, "r").Spikes)
			spent := bridge.Cmd.ProcessState
			b.ReportMetric(100*(spent.UserTime()+spent.SystemTime()).Seconds()/duration.Seconds(), "%core")
			b.ReportMetric(float64(spikes), "spikes")
		})
	}
}

package openephys

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
	"github.com/spikelink/spikelink/internal/bridge/zeromq"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Flags of a ZeroMQ frame.
const flagMore, flagLong, flagCommand = 1, 2, 4

func framed(frames ...string) (data []byte) {
	for i, frame := range frames {
		var flags byte
		if i < len(frames)-1 {
			flags = flagMore
		}
		if len(frame) > 255 {
			data = binary.BigEndian.AppendUint64(append(data, flags|flagLong), uint64(len(frame)))
		} else {
			data = append(data, flags, byte(len(frame)))
		}
		data = append(data, frame...)
	}
	return data
}

func spikeHeader(number, sample int64, electrode string) string {
	return fmt.Sprintf(`{"message_num": %d, "type": "spike", "spike": {"stream": "a", "electrode": %q, "sample_num": %d, "sorted_id": 1},
  "timestamp": 1700000000000
}`, number, electrode, sample)
}

func spike(number, sample int64) []byte {
	return framed("EVENT\x00", spikeHeader(number, sample, "E 1"), strings.Repeat("w", 640))
}

func data(number, first int64, rate float64) []byte {
	return framed("DATA\x00", fmt.Sprintf(`{"message_num": %d, "type": "data",
  "content": {"stream": "a", "num_samples": 800, "sample_num": %d, "sample_rate": %v}}`, number, first, rate), "volts")
}

func broadcast(stream string, sample, id int) []byte {
	return framed(topicSpike, fmt.Sprintf(`{"stream": %q, "electrode": "E", "sample_rate": 1000.0, "sample_number": %d, "sorted_id": %d}`, stream, sample, id))
}

var rawSpike = framed(topicSpike, "\x02\x01\x68\x00\x11\x27\x05\x00"+"\xd0\x07\x00\x00\x00\x00\x00\x00"+"12345678"+"\x03\x00"+"waveform")

func decode(t testing.TB, o Options, messages ...[]byte) *bridgetest.Run {
	return bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
		err := (&decoder{Options: o, sink: sink}).read(bufio.NewReader(bytes.NewReader(slices.Concat(messages...))))
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
}

type recordings = map[string][]string

func TestMessages(t *testing.T) {
	accented := spikeHeader(1, 500, "Tétrode μ")
	for name, c := range map[string]struct {
		options  Options
		messages [][]byte
		want     recordings
		log      string
	}{
		"spikes wait for each acquisition's rate": {
			messages: [][]byte{spike(7, 500), data(8, 0, 1000), spike(1, 500), data(2, 0, 2000)},
			want:     recordings{"rig/r": {"E 1:1@500ms"}, "rig/r-2": {"E 1:1@250ms"}}, log: "acquisition restarted",
		},
		"an acquisition with no channel keeps the rate": {
			messages: [][]byte{data(8, 0, 1000), spike(1, 500), spike(2, 200_000)},
			want:     recordings{"rig/r": {"E 1:1@500ms", "E 1:1@3m20s"}},
		},
		"a file that loops": {
			messages: [][]byte{spike(1, 90_000), data(2, 90_000, 1000), spike(3, 5), data(4, 0, 1000)},
			want:     recordings{"rig/r": {"E 1:1@1m30s"}, "rig/r-2": {"E 1:1@5ms"}}, log: "the clock fell",
		},
		"old sample numbers at a start": {
			messages: [][]byte{data(1, 69_299_863, 1000), spike(2, 5), data(3, 0, 1000)},
			want:     recordings{"rig/r": {"E 1:1@5ms"}},
		},
		"gaps in the count": {
			options:  Options{SampleRate: 1000},
			messages: [][]byte{spike(100, 1), spike(104, 2), spike(3, 3)},
			want:     recordings{"rig/r": {"E 1:1@1ms", "E 1:1@2ms"}, "rig/r-2": {"E 1:1@3ms"}}, log: `"total":5,"message":"messages were lost`,
		},
		"a count that wraps": {
			options:  Options{SampleRate: 1000},
			messages: [][]byte{spike(1<<31-1, 1), spike(-1<<31, 2), spike(1, 3)},
			want:     recordings{"rig/r": {"E 1:1@1ms", "E 1:1@2ms"}, "rig/r-2": {"E 1:1@3ms"}},
		},
		"a header cut short by its accents": {
			options:  Options{SampleRate: 1000},
			messages: [][]byte{framed("EVENT\x00", accented[:len([]rune(accented))], "")},
			want:     recordings{"rig/r": {"Tétrode μ:1@500ms"}},
		},
		"streams keep their clocks apart": {
			messages: [][]byte{broadcast("a", 90_000, 0), broadcast("Probe B", 1, 0), broadcast("Probe.B", 2, 0), broadcast("a", 90_001, 2)},
			want:     recordings{"rig/r": {"E:0@1m30s", "E:2@1m30.001s"}, "rig-Probe_B/r": {"E:0@1ms"}, "rig-Probe_B_/r": {"E:0@2ms"}},
		},
		"a chosen stream, sorted only": {
			options:  Options{Stream: "b", SortedOnly: true},
			messages: [][]byte{broadcast("a", 1, 1), broadcast("b", 2, 0), broadcast("b", 3, 1)},
			want:     recordings{"rig/r": {"E:1@3ms"}}, log: "other than --stream",
		},
		"raw": {options: Options{SampleRate: 1000}, messages: [][]byte{rawSpike}, want: recordings{"rig/r": {"104.5:3@2s"}}},
		"nothing stops a bridge that works": {
			messages: [][]byte{
				broadcast("a", 1, 1), framed("?"), framed(topicSpike, "{"), framed(topicSpike, "{}"), framed(topicSpike, "\x02"), rawSpike,
				framed("DATA\x00", strings.Repeat(" ", zeromq.MaxFrame+1)), framed(topicTTL, "{}"), {flagCommand, 1, 0}, broadcast("a", 2, 1),
			},
			want: recordings{"rig/r": {"E:1@1ms", "E:1@2ms"}}, log: `"total":6`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			run := decode(t, c.options, c.messages...)
			require.Equal(t, c.want, run.Spikes())
			require.Contains(t, run.Log(), c.log)
			require.Equal(t, strings.Contains(c.log, "lost"), strings.Contains(run.Log(), "lost"))
		})
	}
}

func TestTTLLinesBecomeEvents(t *testing.T) {
	event := func(number, sample int, payload string) []byte {
		return framed("EVENT\x00", fmt.Sprintf(`{"message_num": %d, "type": "event", "content": {"stream": "a", "type": 3, "sample_num": %d}}`, number, sample), payload+"12345678")
	}
	ttl := func(stream string, sample int, high bool) []byte {
		return framed(topicTTL, fmt.Sprintf(`{"stream": %q, "sample_rate": 1000.0, "sample_number": %d, "line": 2, "state": %v}`, stream, sample, high))
	}
	raw := func(sample, state string) []byte {
		return framed(topicTTL, "\x01\x03\x68\x00\x11\x27\x00\x00"+sample+"\x00\x00\x00\x00\x00\x00\x00"+"12345678"+"\x02"+state+"12345678")
	}
	for name, c := range map[string]struct {
		rate     float64
		messages [][]byte
	}{
		"interface":   {0, [][]byte{event(1, 5, "\x02\x01"), event(2, 6, "\x02\x00"), data(3, 0, 1000), spike(4, 900)}},
		"broadcaster": {0, [][]byte{ttl("daq", 1, true), broadcast("a", 1, 1), ttl("a", 5, true), ttl("daq", 2, true), ttl("a", 6, false)}},
		"raw":         {1000, [][]byte{rawSpike, raw("\x05", "\x01"), raw("\x06", "\x00")}},
	} {
		for choice, want := range map[bridge.TTL][]string{"": {"ttl3@5ms"}, "3:off": {"ttl3:off@6ms"}, "1,2": nil, bridge.NoTTL: nil} {
			run := decode(t, Options{SampleRate: c.rate, ttl: choice}, c.messages...)
			require.Equal(t, want, run.Marks()["rig/r"], name)
			require.Len(t, run.Spikes(), 1, name)
			require.Equal(t, name == "broadcaster" && choice == "", strings.Contains(run.Log(), "a clock of its own"), name)
		}
	}
}

func TestBlocksMoveTimeThroughSilence(t *testing.T) {
	decode(t, Options{}, spike(1, 500), data(2, 0, 1000), data(3, 60_000, 1000)).AwaitWatermark("rig/r", 59*time.Second)
}

func TestSetupsThatCannotWork(t *testing.T) {
	for want, messages := range map[string][][]byte{
		"select a channel in it, or give --sample-rate": {spike(1, 0), spike(2, 200_000)},
		"set its format to JSON, or give --sample-rate": {rawSpike},
		"GUI 0.5":          {framed("EVENT\x00", `{"message_no": 1, "type": "spike"}`)},
		"GUI 0.6 or later": {framed(topicSpike, "12345678", "event")},
	} {
		require.ErrorContains(t, decode(t, Options{}, messages...).Wait(), want)
	}
}

func TestAPortThatIsNoPublisherIsNamed(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = listener.Close() }()
	source, err := Options{Address: listener.Addr().String()}.Source()
	require.NoError(t, err)
	run := bridgetest.Start(t, source)
	conn, err := listener.Accept()
	require.NoError(t, err)
	_, err = conn.Write(bytes.Repeat([]byte("hello "), 20))
	require.NoError(t, err)
	run.AwaitLog("is not a ZeroMQ publisher")
	require.NoError(t, errors.Join(run.Stop(), conn.Close()))
}

// FuzzMessages sends its input as it is, and as the headers of whole messages.
func FuzzMessages(f *testing.F) {
	f.Add(slices.Concat(spike(1, 5), data(2, 0, 1000), broadcast("a", 1, 1), rawSpike), 0.0)
	f.Add([]byte(spikeHeader(1, 5, "E")+`|{"message_num":2,"type":"data","content":{"sample_num":9,"num_samples":1,"sample_rate":1e3}}`), 0.0)
	f.Add(broadcast("a", 1, 1)[6:], 0.0)
	f.Add(rawSpike[6:], 30000.0)
	f.Fuzz(func(t *testing.T, input []byte, rate float64) {
		var headers, broadcasts []byte
		for body := range strings.SplitSeq(string(input), "|") {
			headers, broadcasts = append(headers, framed("EVENT\x00", body, "\x01\x01")...), slices.Concat(broadcasts, framed(topicSpike, body), framed(topicTTL, body))
		}
		for _, stream := range [][]byte{input, headers, broadcasts} {
			_ = decode(t, Options{SampleRate: rate}, stream).Wait() // the run checks every batch
		}
	})
}

package system

import (
	"crypto/md5"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/simulator"
)

// bench is a worker with default settings and its own broker, a rig with five
// synapses for each unit, and a subscriber.
type bench struct {
	*testing.B
	worker  *process
	network *simulator.Network
	spikes  *client.Publisher
	updates *client.Subscription
}

func newBench(b *testing.B, units, hertz int) *bench {
	params, err := simulator.Scenario("ST")
	require.NoError(b, err)
	params.Units, params.Connected = units, 5/float64(units)
	// Synapses add about a quarter to a unit's own rate.
	wait := 1290*time.Millisecond/time.Duration(hertz) - 9*time.Millisecond
	params.Latency = simulator.Range[time.Duration]{Min: wait * 5 / 6, Max: wait * 7 / 6}
	params.Weight = simulator.Range[float64]{Min: 0.01, Max: 0.09}
	s := &bench{B: b, worker: start(b, "run", "--data-dir", b.TempDir(), "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")}
	s.network, err = simulator.New(params, 1)
	require.NoError(b, err)
	c, err := client.Connect(s.worker.Says(`(nats://127\.0\.0\.1:\d+)`))
	require.NoError(b, err)
	b.Cleanup(c.Close)
	s.spikes, err = c.Publisher(rig, "")
	require.NoError(b, err)
	s.updates, err = c.Subscribe(b.Context(), rig, client.FromFirst)
	require.NoError(b, err)
	b.Cleanup(s.updates.Close)
	return s
}

// replay sends the start of the recording at full speed. It returns the update
// that ends at length, and the time until it came.
func (s *bench) replay(length time.Duration) (message.Update, time.Duration) {
	var batches []message.Batch
	for until := time.Second; until <= length; until += time.Second {
		batches = append(batches, s.network.Advance(until))
	}
	batches[len(batches)-1].Watermark = new(int64(length))
	began := time.Now()
	for _, batch := range batches {
		require.NoError(s, s.spikes.Publish(s.Context(), batch))
	}
	update := s.await(length)
	return update, time.Since(began)
}

func (s *bench) await(end time.Duration) message.Update {
	for {
		update, err := s.updates.Next(s.Context())
		require.NoError(s, err)
		if update.EndS >= end.Seconds() {
			return update
		}
	}
}

// BenchmarkLatency fills the window, and then goes on at real-time pace. It times
// each update from before the message that closes its interval is published
// until the subscriber has decoded it.
func BenchmarkLatency(b *testing.B) {
	const window, every, step, samples = 10 * time.Minute, 5 * time.Second, 50 * time.Millisecond, 100
	for _, units := range []int{100, 1000} {
		b.Run(fmt.Sprint(units, "-units"), func(b *testing.B) {
			for b.Loop() {
				s := newBench(b, units, 10)
				s.replay(window)
				var latencies, controls []float64
				for now, began := window+step, time.Now(); len(latencies) < samples; now += step {
					batch := s.network.Advance(now)
					batch.Watermark = new(int64(now))
					time.Sleep(time.Until(began.Add(now - window)))
					sent := time.Now()
					require.NoError(b, s.spikes.Publish(b.Context(), batch))
					if now%every == 0 {
						s.await(now)
						latencies = append(latencies, time.Since(sent).Seconds()*1000)
						controls = append(controls, control().Seconds())
					}
				}
				slices.Sort(latencies)
				slices.Sort(controls)
				b.ReportMetric(controls[samples*99/100-1]/controls[0], "control-p99/best")
				b.ReportMetric(latencies[0], "best-ms")
				b.ReportMetric(latencies[samples/2], "median-ms")
				b.ReportMetric(latencies[samples*99/100-1], "p99-ms")
				b.ReportMetric(latencies[samples-1], "worst-ms")
				s.worker.Stop()
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

// control times a fixed piece of arithmetic on two cores. On a shared host, its
// spread shows how much of a latency's spread is the machine's.
func control() time.Duration {
	// Let the worker finish with the update first.
	time.Sleep(20 * time.Millisecond)
	var group sync.WaitGroup
	began := time.Now()
	for range 2 {
		group.Go(func() {
			var block [32 << 10]byte
			for range 200 {
				block[0] = md5.Sum(block[:])[0]
			}
		})
	}
	group.Wait()
	return time.Since(began)
}

// BenchmarkAnalyze runs the command on an hour of 100 units, from a gzipped table.
func BenchmarkAnalyze(b *testing.B) {
	path := shareddata.Path(b, "truth", "tspe_er05_0", "spikes.csv.gz")
	for b.Loop() {
		var seconds []float64
		for range 5 {
			began, analyze := time.Now(), start(b, "analyze", path)
			<-analyze.Exited
			seconds = append(seconds, time.Since(began).Seconds())
			require.Zero(b, analyze.ExitCode())
		}
		slices.Sort(seconds)
		b.ReportMetric(seconds[2], "median-s")
	}
	b.ReportMetric(0, "ns/op")
}

// BenchmarkReplay sends 15 minutes through JetStream, with checkpoints on. It
// comes last, because the gigabytes that it writes would disturb the others.
func BenchmarkReplay(b *testing.B) {
	const length = 15 * time.Minute
	for _, size := range [][2]int{{100, 10}, {300, 10}, {1000, 2}, {1000, 10}, {1000, 30}, {3000, 10}} {
		units, hertz := size[0], size[1]
		b.Run(fmt.Sprintf("%d-units-%d-Hz", units, hertz), func(b *testing.B) {
			for b.Loop() {
				s := newBench(b, units, hertz)
				last, took := s.replay(length)
				b.ReportMetric(length.Seconds()/took.Seconds(), "x-real-time")
				b.ReportMetric(peakMiB(b, s.worker), "peak-MiB")
				b.ReportMetric(float64(last.Spikes)/float64(units)/(last.EndS-last.StartS), "Hz")
				b.ReportMetric(float64(len(last.Edges)+last.Omitted), "edges")
				s.worker.Stop()
				spent := s.worker.Cmd.ProcessState
				b.ReportMetric((spent.UserTime()+spent.SystemTime()).Seconds()/length.Seconds(), "cores-when-live")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

package system

import (
	"crypto/md5"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sources/simulator"
)

const (
	// yardstick is the release that the benchmarks run beside today's code.
	yardstick     = "07a998d"
	defaultWindow = 10 * time.Minute
)

// yardstickBinary builds it once, beside the binary that TestMain removes.
func yardstickBinary(b *testing.B) string {
	program := filepath.Join(filepath.Dir(processtest.Binary(b)), yardstick)
	if _, err := os.Stat(program); err != nil {
		require.NoError(b, os.Rename(buildIn(b, sourceOf(b, yardstick)), program))
	}
	return program
}

// spikeSource gives a rig's spikes, from the last call's time until this one's.
type spikeSource func(until time.Duration) message.Batch

// independent is Poisson units.
func independent(_ *testing.B, units, hertz int) spikeSource {
	random, labels := rand.New(rand.NewPCG(1, 1)), make([]string, units)
	for unit := range labels {
		labels[unit] = strconv.Itoa(unit)
	}
	var now float64
	return func(until time.Duration) message.Batch {
		batch := message.Batch{Labels: labels}
		for ; now < float64(until); now += random.ExpFloat64() * 1e9 / float64(units*hertz) {
			batch.Time, batch.Unit = append(batch.Time, int64(now)), append(batch.Unit, random.Uint32N(uint32(units)))
		}
		return batch
	}
}

// wired is the paper's generator, with five synapses for each unit.
func wired(b *testing.B, units, hertz int) spikeSource {
	params, err := simulator.Scenario("ST")
	require.NoError(b, err)
	params.Units, params.Connected = units, 5/float64(units)
	// Synapses add about a quarter to a unit's own rate.
	wait := 1290*time.Millisecond/time.Duration(hertz) - 9*time.Millisecond
	params.Latency = simulator.Range[time.Duration]{Min: wait * 5 / 6, Max: wait * 7 / 6}
	params.Weight = simulator.Range[float64]{Min: 0.01, Max: 0.09}
	network, err := simulator.New(params, 1)
	require.NoError(b, err)
	return network.Advance
}

// rhythmic is the cortex scenario at its own rates, with a synapse for each unit and bouts of 65 Hz.
func rhythmic(b *testing.B, units, _ int) spikeSource {
	params, err := simulator.Scenario(simulator.CortexScenario)
	require.NoError(b, err)
	params.Units, params.Connected, params.Faults = units, 1/float64(units), simulator.Rhythm
	network, err := simulator.New(params, 1)
	require.NoError(b, err)
	return network.Advance
}

// bench is a worker with default settings and its own broker, a rig and a subscriber.
type bench struct {
	*testing.B
	worker  *process
	rig     spikeSource
	now     time.Duration
	spikes  *client.Publisher
	updates *client.Subscription
}

func newBench(b *testing.B, program string, spikes spikeSource, flags ...string) *bench {
	args := append([]string{"run", "--data-dir", b.TempDir(), "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, flags...)
	s := &bench{B: b, worker: launch(b, program, args...), rig: spikes}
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

// cost is the time that something took, and the processor time that it used, in seconds.
type cost struct{ wall, cpu float64 }

// replay sends the recording at full speed until end, and returns the update that ends there.
func (s *bench) replay(end time.Duration) (message.Update, cost) {
	var batches []message.Batch
	for s.now < end {
		s.now += time.Second
		batches = append(batches, s.rig(s.now))
	}
	batches[len(batches)-1].Watermark = new(int64(end))
	began, used := time.Now(), s.cpuSeconds()
	for _, batch := range batches {
		require.NoError(s, s.spikes.Publish(s.Context(), batch))
	}
	update := s.await(end)
	return update, cost{time.Since(began).Seconds(), s.cpuSeconds() - used}
}

func (s *bench) await(end time.Duration) message.Update {
	for {
		update, err := s.updates.Next(s.Context())
		require.NoError(s, err)
		require.NotContains(s, s.worker.Log.String(), "not enough memory")
		if update.EndS >= end.Seconds() {
			return update
		}
	}
}

func (s *bench) proc(name string) string {
	return readText(s, "/proc", strconv.Itoa(s.worker.Cmd.Process.Pid), name)
}

func (s *bench) number(text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	require.NoError(s, err)
	return value
}

func (s *bench) cpuSeconds() float64 {
	const user, system, ticksPerSecond = 13, 14, 100
	fields := strings.Fields(s.proc("stat"))
	return (s.number(fields[user]) + s.number(fields[system])) / ticksPerSecond
}

// BenchmarkLatency fills the window, and then goes on at ten times real-time pace,
// but never ahead of the worker. It times each update from before the message that
// closes its interval is published until the subscriber has decoded it.
func BenchmarkLatency(b *testing.B) {
	const window, every, step, pace, samples = defaultWindow, 5 * time.Second, 50 * time.Millisecond, 10, 100
	for _, size := range []rigSize{{kind: "wired", source: wired, units: 100, hertz: 10}, {kind: "independent", source: independent, units: 1000, hertz: 10}} {
		b.Run(size.String(), func(b *testing.B) {
			for b.Loop() {
				s := newBench(b, processtest.Binary(b), size.source(b, size.units, size.hertz))
				s.replay(window)
				var latencies, controls []float64
				for now := window + step; len(latencies) < samples; now += step {
					batch := s.rig(now)
					batch.Watermark = new(int64(now))
					time.Sleep(step / pace)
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

// rigSize is one row of the sizing table.
type rigSize struct {
	kind         string
	source       func(b *testing.B, units, hertz int) spikeSource
	units, hertz int
	// mib is the worker's limit, and timed how much is timed once the window is full.
	mib           int
	window, timed time.Duration
}

// measure reports today's code, and with compare its ratios to the yardstick.
func (r rigSize) measure(b *testing.B, compare bool, flags ...string) {
	run := func(program string, flags ...string) (last message.Update, full cost, peak float64) {
		s := newBench(b, program, r.source(b, r.units, r.hertz), flags...)
		defer s.worker.Kill()
		s.replay(r.window)
		last, full = s.replay(r.window + r.timed)
		return last, full, peakMiB(b, s.worker)
	}
	flags = append(flags, "--window", r.window.String())
	for b.Loop() {
		last, full, peak := run(processtest.Binary(b), append(flags, "--max-memory", fmt.Sprint(r.mib, "MiB"))...)
		b.ReportMetric(r.timed.Seconds()/full.wall, "x-real-time")
		b.ReportMetric(full.cpu/r.timed.Seconds(), "cores-when-live")
		b.ReportMetric(peak, "peak-MiB")
		b.ReportMetric(float64(last.Spikes)/float64(r.units)/r.window.Seconds(), "Hz")
		b.ReportMetric(float64(len(last.Edges)+last.Omitted), "edges")
		if compare {
			_, old, oldPeak := run(yardstickBinary(b), flags...)
			b.ReportMetric(old.wall/full.wall, "x-"+yardstick)
			b.ReportMetric(old.cpu/full.cpu, "x-"+yardstick+"-cpu")
			b.ReportMetric(oldPeak, yardstick+"-peak-MiB")
		}
	}
	b.ReportMetric(0, "ns/op")
}

func (r rigSize) String() string { return fmt.Sprintf("%d-%s-%dHz", r.units, r.kind, r.hertz) }

// BenchmarkReplay sends recordings through JetStream at full speed, with checkpoints on.
func BenchmarkReplay(b *testing.B) {
	for _, size := range []rigSize{
		{"wired", wired, 100, 10, 256, defaultWindow, 5 * time.Minute},
		{"wired", wired, 300, 10, 512, defaultWindow, time.Minute},
		{"wired", wired, 1000, 10, 1 << 10, defaultWindow, time.Minute},
		{"rhythmic", rhythmic, 1000, 8, 1 << 10, defaultWindow, time.Minute},
		{"independent", independent, 1000, 10, 1 << 10, defaultWindow, 5 * time.Minute},
		{"independent", independent, 5000, 10, 8 << 10, defaultWindow, 90 * time.Second},
	} {
		// The yardstick needs 15 GiB for 5,000 units.
		b.Run(size.String(), func(b *testing.B) { size.measure(b, size.units <= 1000) })
	}
}

// BenchmarkLeastMemory gives a worker the limit that docs/performance.md calculates.
func BenchmarkLeastMemory(b *testing.B) {
	rigSize{"independent", independent, 1000, 10, 480, defaultWindow, 5 * time.Minute}.measure(b, false, "--checkpoint-every", "2s")
}

// BenchmarkTenThousand is a short try, with half the delay bins so as to fit in 16 GiB.
func BenchmarkTenThousand(b *testing.B) {
	rigSize{"independent", independent, 10_000, 10, 16 << 10, time.Minute, 30 * time.Second}.measure(b, false, "--bins", "50")
}

// BenchmarkDisk counts what a worker and its broker write at real-time pace, with
// the yardstick beside it. Then it kills the worker, and times the restore.
func BenchmarkDisk(b *testing.B) {
	// The first checkpoints after the replay have all of the window to write.
	const settled, end, step = defaultWindow + 70*time.Second, defaultWindow + 310*time.Second, 50 * time.Millisecond
	for b.Loop() {
		var both [2]*bench
		for i, program := range []string{yardstickBinary(b), processtest.Binary(b)} {
			both[i] = newBench(b, program, independent(b, 1000, 10), "--idle", "0")
			both[i].replay(defaultWindow)
		}
		var written [2]float64
		for now, began := defaultWindow+step, time.Now(); now <= end; now += step {
			time.Sleep(time.Until(began.Add(now - defaultWindow)))
			for i, s := range both {
				require.NoError(b, s.spikes.Publish(b.Context(), s.rig(now)))
				if now == settled || now == end {
					written[i] = s.number(matches(`(?m)^write_bytes: (\d+)`, s.proc("io"))[0]) - written[i]
				}
			}
		}
		require.Positive(b, written[1], "TMPDIR must be on a disk")
		b.ReportMetric(written[1]/1e6/(end-settled).Seconds(), "MB/s")
		b.ReportMetric(written[0]/1e6/(end-settled).Seconds(), yardstick+"-MB/s")
		both[0].worker.Kill()

		s := both[1]
		s.worker.Kill()
		began := time.Now()
		s.worker = start(b, s.worker.Cmd.Args[1:]...)
		s.worker.Says("restored a checkpoint")
		b.ReportMetric(time.Since(began).Seconds(), "restore-s")
		b.ReportMetric(s.cpuSeconds(), "restore-cpu-s")
		s.worker.Kill()
	}
	b.ReportMetric(0, "ns/op")
}

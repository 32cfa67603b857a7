package system

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources/simulator"
)

// peakMiB returns the most memory that a running process has had resident.
func peakMiB(t testing.TB, p *process) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Cmd.Process.Pid))
	require.NoError(t, err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	require.NoError(t, err)
	return kib / 1024
}

// peakOf plays units at 10 Hz to a team with a shard each, and default
// settings. It returns the largest worker's peak.
func peakOf(b *testing.B, workers, units int, length time.Duration) (mib float64) {
	params, err := simulator.Scenario("ST")
	require.NoError(b, err)
	params.Units, params.Connected = units, 1/float64(units)
	params.Latency = simulator.Range[time.Duration]{Min: 90 * time.Millisecond, Max: 100 * time.Millisecond}
	params.Weight = simulator.Range[float64]{Min: 0.02, Max: 0.1}
	network, err := simulator.New(params, 1)
	require.NoError(b, err)

	l := newLab(b)
	l.settings = processor.DefaultSettings()
	l.settings.Idle = time.Hour
	team := l.team(workers, "--shards", fmt.Sprint(workers))
	awaitLoads(b, team, slices.Repeat([]int{1}, workers)...)
	for until := time.Second; until <= length; until += time.Second {
		l.send(rig, network.Advance(until))
	}
	l.send(rig, message.Batch{End: true})
	for updates := range int(length / l.settings.Every) {
		await(b, "an update", func() bool { return l.count(wire.UpdatesStream, wire.UpdatesSubject(rig)) > updates })
	}
	for _, worker := range team {
		mib = max(mib, peakMiB(b, worker))
		worker.Kill()
	}
	return mib
}

// BenchmarkShardMemory fills the default window with 2,000 units.
func BenchmarkShardMemory(b *testing.B) {
	const units, length = 2000, 11 * time.Minute
	for b.Loop() {
		one, four := peakOf(b, 1, units, length), peakOf(b, 4, units, length)
		b.ReportMetric(one, "MiB-alone")
		b.ReportMetric(four, "MiB-each-of-4")
		b.ReportMetric(100*four/one, "%")
	}
}

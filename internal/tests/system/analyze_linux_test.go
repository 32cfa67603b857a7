package system

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/internal/testutil/shareddata"
	"github.com/spikelink/spikelink/message"
)

// tableOf writes spikes as CSV, to the microsecond.
func tableOf(b *testing.B, spikes message.Batch) (path string) {
	path = filepath.Join(b.TempDir(), "spikes.csv")
	file, err := os.Create(path)
	require.NoError(b, err)
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "time_s,unit")
	for i, t := range spikes.Time {
		fmt.Fprintf(out, "%d.%06d,%s\n", t/1e9, t%1e9/1e3, spikes.Labels[spikes.Unit[i]])
	}
	require.NoError(b, cmp.Or(out.Flush(), file.Close()))
	return path
}

// medians does each job in turn, so many times, and returns the median costs.
func medians(times int, jobs ...func() cost) (costs []cost) {
	walls, cpus := make([][]float64, len(jobs)), make([][]float64, len(jobs))
	for range times {
		for i, job := range jobs {
			c := job()
			walls[i], cpus[i] = append(walls[i], c.wall), append(cpus[i], c.cpu)
		}
	}
	for i := range jobs {
		slices.Sort(walls[i])
		slices.Sort(cpus[i])
		costs = append(costs, cost{walls[i][times/2], cpus[i][times/2]})
	}
	return costs
}

// analysis is the command, from start to exit.
func analysis(b *testing.B, program, path string) func() cost {
	return func() cost {
		began, analyze := time.Now(), launch(b, program, "analyze", path)
		<-analyze.Exited
		wall, spent := time.Since(began), analyze.Succeeds().Cmd.ProcessState
		return cost{wall.Seconds(), (spent.UserTime() + spent.SystemTime()).Seconds()}
	}
}

// plainCount is the baseline: one core counts every pair's correlogram, in 51
// bins of 1 ms around zero, from sorted spikes in memory. It reads and tests nothing.
func plainCount(spikes message.Batch) func() cost {
	const bins, width = 51, int64(time.Millisecond)
	const reach = bins * width / 2
	return func() cost {
		began, units := time.Now(), len(spikes.Labels)
		counts, first := make([]uint32, units*units*bins), 0
		for i, t := range spikes.Time {
			for spikes.Time[first] < t-reach {
				first++
			}
			row := counts[int(spikes.Unit[i])*units*bins:]
			for j := first; j < len(spikes.Time) && spikes.Time[j] < t+reach; j++ {
				row[int(spikes.Unit[j])*bins+int(uint64(spikes.Time[j]-t+reach)/uint64(width))]++
			}
		}
		return cost{time.Since(began).Seconds(), time.Since(began).Seconds()}
	}
}

func BenchmarkAnalyze(b *testing.B) {
	today := processtest.Binary(b)
	run := func(name string, measure func(b *testing.B)) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				measure(b)
			}
			b.ReportMetric(0, "ns/op")
		})
	}
	report := func(b *testing.B, now, old cost) {
		b.ReportMetric(now.wall, "s")
		b.ReportMetric(old.wall/now.wall, "x-"+yardstick)
		b.ReportMetric(old.cpu/now.cpu, "x-"+yardstick+"-cpu")
	}
	for _, units := range []int{100, 300, 1000} {
		run(fmt.Sprint(units, "-units"), func(b *testing.B) {
			spikes := independent(b, units, 10)(5 * time.Minute)
			path := tableOf(b, spikes)
			costs := medians(3, analysis(b, today, path), analysis(b, yardstickBinary(b), path), plainCount(spikes))
			report(b, costs[0], costs[1])
			b.ReportMetric(costs[2].wall/costs[0].wall, "x-baseline")
		})
	}
	run("ten-hours", func(b *testing.B) {
		hour, ten := tableOf(b, independent(b, 100, 5)(time.Hour)), tableOf(b, independent(b, 100, 5)(10*time.Hour))
		costs := medians(3, analysis(b, today, ten), analysis(b, yardstickBinary(b), ten), analysis(b, today, hour))
		report(b, costs[0], costs[1])
		b.ReportMetric(costs[0].wall/costs[2].wall, "of-one-hour")
		b.ReportMetric(costs[0].cpu/costs[2].cpu, "of-one-hour-cpu")
	})
	run("gzipped-hour", func(b *testing.B) {
		path := shareddata.Path(b, "truth", "tspe_er05_0", "spikes.csv.gz")
		costs := medians(5, analysis(b, today, path), analysis(b, yardstickBinary(b), path))
		report(b, costs[0], costs[1])
	})
}

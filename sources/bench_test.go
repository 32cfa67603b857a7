package sources

import (
	"archive/zip"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/shareddata"
)

func BenchmarkOpen(b *testing.B) {
	for name, path := range map[string]string{
		"table": "truth/tspe_er05_0", "phy": "formats/phy/kilosort4-zfm02370",
		"axion": "formats/axion/meaRtools-DIV1", "neuroscope": "formats/neuroscope/A2929",
	} {
		b.Run(name, func(b *testing.B) {
			path, spikes := shareddata.Path(b, path), 0
			b.ReportAllocs()
			for b.Loop() {
				recording, err := Open(path, Options{})
				require.NoError(b, err)
				spikes += recording.Len()
			}
			b.ReportMetric(float64(spikes)/b.Elapsed().Seconds(), "spikes/s")
		})
	}
}

// BenchmarkScaling reports what ten times the spikes cost, as a ratio of times.
func BenchmarkScaling(b *testing.B) {
	rising := func(n int) (times []float64) {
		for i := range n {
			times = append(times, float64(i)/8+float64(i*i%7)/100)
		}
		return times
	}
	for name, write := range map[string]func(spikes int) string{
		"electrodes.mat": func(spikes int) string {
			electrode := object{"times", rising(1000), "unit", slices.Repeat([]float64{1, 2}, 500)}
			return matHeader + deflated(variable("spikes", slices.Repeat(cell{electrode}, spikes/1000)), 0)
		},
		"rows.txt": func(spikes int) string {
			return strings.Repeat(strings.Trim(fmt.Sprint(rising(spikes/10)), "[]")+"\n", 10)
		},
		"arrays.npz": func(spikes int) string {
			return zipped(b, zip.Store, files{"times": vector("<f8", rising(spikes)...), "ids": int64s(slices.Repeat([]int64{1, 2}, spikes/2)...)})
		},
	} {
		b.Run(name, func(b *testing.B) {
			root := files{"1" + name: write(100_000), "10" + name: write(1_000_000)}.writeTo(b, b.TempDir())
			took := map[string]time.Duration{}
			for b.Loop() {
				for _, size := range []string{"1", "10"} {
					start := time.Now()
					_, err := Open(filepath.Join(root, size+name), Options{})
					require.NoError(b, err)
					took[size] += time.Since(start)
				}
			}
			b.ReportMetric(took["10"].Seconds()/took["1"].Seconds(), "x")
		})
	}
}

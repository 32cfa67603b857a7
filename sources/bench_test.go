package sources

import (
	"testing"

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

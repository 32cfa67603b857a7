// Package lss reads live spikes from the file that the Live Spike Sorter writes
// beside SpikeGLX.
package lss

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/files/textfile"
)

const (
	fileName = "spikeOutput.txt"
	// remembered is far more spikes than the 122 samples by which batches overlap can hold.
	remembered = 1024
)

// Protocol is `bridge lss`.
var Protocol = bridge.Protocol{
	Name: "lss", Argument: "FILE",
	Short: "Follow the Live Spike Sorter's spikeOutput.txt, for Neuropixels on SpikeGLX",
	Long: `Follow the Live Spike Sorter's spikeOutput.txt, for Neuropixels on SpikeGLX.

The file is read from its first line, and need not exist yet. The sorter empties
it at each start, which begins a new recording.`,
	Examples: []string{"cuda_output/spikeOutput.txt --sample-rate 30000"},
	Advice:   "start SpikeGLX and the sorter, and check that the file is the spikeOutput.txt in its --cuda_output_dir",
	Pause:    true,
	Bind: func(flags *pflag.FlagSet) func() (bridge.Source, error) {
		rate := flags.Float64("sample-rate", 0, "the probe's sample rate in `Hz`, as SpikeGLX gives it (required)")
		return func() (bridge.Source, error) { return source(flags.Arg(0), *rate) }
	},
}

func source(path string, rate float64) (bridge.Source, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, fileName)
	}
	return func(ctx context.Context, sink bridge.Sink) error {
		feed, err := sink.Feed("")
		if err != nil {
			return err
		}
		return bridge.Follow(ctx, sink, path, func() bridge.LineReader { return (&decoder{sink: sink, feed: feed, rate: rate}).line })
	}, bridge.RequireRate(rate)
}

type spike struct {
	sample  int64
	cluster uint64
}

// decoder reads one run of the sorter.
type decoder struct {
	sink    bridge.Sink
	feed    bridge.Feed
	rate    float64
	counter bridge.Counter
	recent  []spike
	newest  int64
	cells   [][]byte
}

func (d *decoder) line(number int, text []byte) error {
	if _, comment := textfile.Comment(text); comment {
		return nil
	}
	s, ok := d.parse(text)
	switch {
	case !ok:
		d.sink.Report("lines that could not be read were left out", 1, fmt.Errorf("line %d: %s is not sample,cluster,amplitude,y", number, textfile.Quote(text)))
	case d.repeats(s):
		d.sink.Count("spikes that two overlapping batches both held were taken once", nil)
	default:
		d.feed.Sample(strconv.FormatUint(s.cluster, 10), s.sample, d.rate)
	}
	return nil
}

func (d *decoder) parse(text []byte) (s spike, ok bool) {
	if d.cells = textfile.Split(d.cells[:0], bytes.TrimSpace(text), ','); len(d.cells) < 2 {
		return s, false
	}
	sample, badSample := strconv.ParseInt(string(d.cells[0]), 10, 64)
	cluster, badCluster := strconv.ParseUint(string(d.cells[1]), 10, 31)
	if badSample != nil || badCluster != nil || sample < math.MinInt32 {
		return s, false
	}
	// The count is a C long, which on Windows turns negative after 19.9 hours. A
	// run's first spikes can also be dated a little before sample 0.
	if early := sample < 0 && float64(-sample) < d.rate && d.newest < math.MaxInt32; !early && sample <= math.MaxUint32 {
		sample = d.counter.Extend(uint32(sample), d.rate)
	}
	return spike{sample, cluster}, true
}

func (d *decoder) repeats(s spike) bool {
	if s.sample <= d.newest && slices.Contains(d.recent, s) {
		return true
	}
	d.recent, d.newest = append(d.recent[max(0, len(d.recent)-remembered):], s), max(d.newest, s.sample)
	return false
}

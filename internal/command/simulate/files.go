// Package simulate puts the simulator to use: it writes a recording to files,
// or publishes one as a live rig would.
package simulate

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spikelink/spikelink/sources/simulator"
)

// Summary counts what was written.
type Summary struct{ Spikes, Connections int }

// WriteFiles writes spikes.csv, truth.csv and delays.csv in dir. It holds only
// a second of spikes at a time, so the recording may be of any length.
func WriteFiles(ctx context.Context, dir string, params simulator.Params, seed uint64) (Summary, error) {
	if params.Duration <= 0 {
		return Summary{}, fmt.Errorf("duration is %v: it must be positive", params.Duration)
	}
	network, err := simulator.New(params, seed)
	if err != nil {
		return Summary{}, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Summary{}, err
	}
	wiring := network.Wiring()
	summary := Summary{Connections: len(wiring)}
	err = writeFile(filepath.Join(dir, "spikes.csv"), func(w *bufio.Writer) (err error) {
		summary.Spikes, err = writeSpikes(ctx, w, network, params.Duration)
		return err
	})
	if err != nil {
		return Summary{}, err
	}
	weight := func(c simulator.Connection) float64 { return c.Weight }
	delay := func(c simulator.Connection) float64 { return float64(c.Delay) / float64(time.Millisecond) }
	return summary, errors.Join(
		writeWiring(filepath.Join(dir, "truth.csv"), wiring, "weight", weight),
		writeWiring(filepath.Join(dir, "delays.csv"), wiring, "delay_ms", delay))
}

func writeSpikes(ctx context.Context, w *bufio.Writer, network *simulator.Network, duration time.Duration) (count int, err error) {
	fmt.Fprintln(w, "time_s,unit")
	for now := time.Duration(0); now < duration; {
		now = min(now+time.Second, duration)
		batch := network.Advance(now)
		for i, t := range batch.Time {
			fmt.Fprintf(w, "%d.%09d,%s\n", t/1e9, t%1e9, batch.Labels[batch.Unit[i]])
		}
		count += batch.Len()
		if err := errors.Join(w.Flush(), ctx.Err()); err != nil {
			return 0, err
		}
	}
	return count, nil
}

func writeWiring(path string, wiring []simulator.Connection, column string, value func(simulator.Connection) float64) error {
	return writeFile(path, func(w *bufio.Writer) error {
		fmt.Fprintf(w, "source,target,%s\n", column)
		for _, c := range wiring {
			fmt.Fprintf(w, "%s,%s,%v\n", c.Source, c.Target, value(c))
		}
		return nil
	})
}

// writeFile never leaves half a file under the name path.
func writeFile(path string, fill func(*bufio.Writer) error) error {
	file, err := os.Create(path + ".partial")
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, 64<<10)
	err = fill(w)
	if err = errors.Join(cmp.Or(err, w.Flush()), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", path, errors.Join(err, os.Remove(file.Name())))
	}
	return nil
}

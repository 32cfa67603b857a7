// Package simulate puts the simulator to use: it writes a recording to files,
// or publishes one as a live rig would.
package simulate

import (
	"context"
	"errors"
	"fmt"
	"io"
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
	out, err := openFolder(dir, "spikes.csv", "truth.csv", "delays.csv")
	if err != nil {
		return Summary{}, err
	}
	wiring := network.Wiring()
	summary := Summary{Connections: len(wiring)}
	err = out.write("spikes.csv", func(w io.Writer) (err error) {
		summary.Spikes, err = writeSpikes(ctx, w, network, params.Duration)
		return err
	})
	if err != nil {
		return Summary{}, err
	}
	weight := func(c simulator.Connection) float64 { return c.Weight }
	delay := func(c simulator.Connection) float64 { return float64(c.Delay) / float64(time.Millisecond) }
	return summary, errors.Join(
		writeWiring(out, "truth.csv", wiring, "weight", weight),
		writeWiring(out, "delays.csv", wiring, "delay_ms", delay))
}

func writeSpikes(ctx context.Context, w io.Writer, network *simulator.Network, duration time.Duration) (count int, err error) {
	fmt.Fprintln(w, "time_s,unit")
	for now := time.Duration(0); now < duration; {
		now = min(now+time.Second, duration)
		batch := network.Advance(now)
		for i, t := range batch.Time {
			_, err = fmt.Fprintf(w, "%d.%09d,%s\n", t/1e9, t%1e9, batch.Labels[batch.Unit[i]])
		}
		count += batch.Len()
		// The buffer behind w repeats its first error.
		if err := errors.Join(err, ctx.Err()); err != nil {
			return 0, err
		}
	}
	return count, nil
}

func writeWiring(out *folder, name string, wiring []simulator.Connection, column string, value func(simulator.Connection) float64) error {
	return out.write(name, func(w io.Writer) error {
		fmt.Fprintf(w, "source,target,%s\n", column)
		for _, c := range wiring {
			fmt.Fprintf(w, "%s,%s,%v\n", c.Source, c.Target, value(c))
		}
		return nil
	})
}

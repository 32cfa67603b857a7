// Package demo runs a broker, a simulated rig and a worker in one process, and
// shows the results beside the rig's true wiring.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/command/simulate"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/worker"
	"github.com/spikelink/spikelink/sinks/terminal"
	"github.com/spikelink/spikelink/sources/simulator"
)

const rigName = "demo"

// Options describe the simulated rig.
type Options struct {
	Units int
	Seed  uint64
	Pace  simulate.Pace
}

// Defaults returns the demo's options, and shortens the times in settings so
// that changes show within a minute.
func Defaults(settings *config.Config) Options {
	settings.Analysis.Window, settings.Analysis.Every = 30*time.Second, time.Second
	settings.Log.Level = "warn"
	return Options{Units: 40, Seed: 1, Pace: simulate.Pace{Speed: 1, Rewire: 8 * time.Second}}
}

// network is the paper's standard one, with one connection for each unit at
// any size, and weights that take from one second to half a minute to find.
func (o Options) network() (simulator.Params, error) {
	params, err := simulator.Scenario("ST")
	params.Units, params.Connected = o.Units, 1/float64(max(o.Units-1, 2))
	params.Weight = simulator.Range[float64]{Min: 0.1, Max: 0.6}
	return params, err
}

// MakeRoom keeps the demo out of the way of a real worker, by changing those
// settings that the user has not given: it takes a temporary data directory,
// and other ports if its own are in use. Call cleanUp when the demo is over.
func MakeRoom(settings *config.Config, given func(name string) bool) (cleanUp func(), err error) {
	for name, address := range map[string]*string{"listen": &settings.Broker.Listen, "http": &settings.Worker.HTTP} {
		if !given(name) && !isFree(*address) {
			*address = "127.0.0.1:0"
		}
	}
	if given("data-dir") {
		return func() {}, nil
	}
	dir, err := os.MkdirTemp("", "spikelink-demo-")
	if err != nil {
		return nil, fmt.Errorf("make a temporary directory (or give --data-dir): %w", err)
	}
	settings.Worker.DataDir = dir
	return func() { _ = os.RemoveAll(dir) }, nil
}

func isFree(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err == nil && listener.Close() == nil
}

// Run shows updates on out until the rig's duration is over or ctx ends.
func Run(ctx context.Context, settings *config.Config, options Options, version string, out io.Writer, log zerolog.Logger) error {
	params, err := options.network()
	if err != nil {
		return err
	}
	if options.Units > settings.Analysis.MaxUnits {
		return fmt.Errorf("units is %d: it must be at most --max-units, which is %d", options.Units, settings.Analysis.MaxUnits)
	}
	rig, err := simulate.NewRig(params, options.Seed, options.Pace)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	service, err := worker.Start(ctx, settings, version, log)
	if err != nil {
		return err
	}
	var serving errgroup.Group
	serving.Go(func() error {
		defer stop()
		return service.Wait()
	})
	if err = play(ctx, service, rig, out, log); ctx.Err() != nil {
		err = nil // Ctrl-C stopped it, or else the service, which has its own error.
	}
	stop()
	return errors.Join(err, serving.Wait())
}

func play(ctx context.Context, service *worker.Service, rig *simulate.Rig, out io.Writer, log zerolog.Logger) error {
	broker := client.FromJetStream(service.JetStream)
	broker.Notify = connect.Notify(log)
	publisher, err := broker.Publisher(rigName, "")
	if err != nil {
		return err
	}
	updates, err := broker.Subscribe(ctx, rigName, client.FromNow)
	if err != nil {
		return err
	}
	defer updates.Close()

	addresses := "Broker: " + service.BrokerURL + "   Ctrl-C stops"
	if service.PageURL != "" {
		addresses = "Page: " + service.PageURL + "   " + addresses
	}
	fmt.Fprintf(out, "Simulating a network with %d connections.\n%s\n\n", len(rig.Wiring), addresses)

	history, screen := newHistory(rig.Wiring), terminal.New(out)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return rig.Run(ctx, publisher, history.record) })
	group.Go(func() error {
		for {
			update, err := updates.Next(ctx)
			if err != nil {
				return err
			}
			// A data directory that was used before can still owe an earlier recording's updates.
			if update.Recording != rig.Recording {
				continue
			}
			if err := screen.Show(update, append(history.judge(update), addresses)...); err != nil || update.Final {
				return err
			}
		}
	})
	return group.Wait()
}

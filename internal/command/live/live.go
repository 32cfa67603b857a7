// Package live runs a broker, a worker, the page and a bridge in one process.
package live

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/once"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/worker"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/message"
)

const (
	// patience is how long the worker may read nothing while a final update is due.
	patience     = 30 * time.Second
	recheckEvery = 100 * time.Millisecond
)

// Run serves a source until it or ctx ends. The worker outlasts the bridge, and
// stops once it has published the final updates.
func Run(ctx context.Context, settings *config.Config, o runner.Options, source bridge.Source, version string, log zerolog.Logger) error {
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	defer stopServing()
	detach := context.AfterFunc(ctx, stopServing)
	service, err := worker.Start(serving, settings, version, log)
	if detach(); err != nil {
		return err
	}
	// A worker that fails closes the connection, which ends the bridge too.
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	served := make(chan error, 1)
	go func() {
		defer stopServing()
		defer stopReading()
		served <- service.Wait()
	}()
	if service.PageURL != "" {
		log.Info().Msg("open " + service.PageURL + " to see the connections; Ctrl-C ends the recording")
	}
	err = feed(reading, serving, service, o, source, log)
	stopServing()
	return cmp.Or(<-served, err)
}

func feed(reading, serving context.Context, service *worker.Service, o runner.Options, source bridge.Source, log zerolog.Logger) error {
	publish, rigs := runner.Publisher(client.FromJetStream(service.JetStream), o.Probe, log), map[string]bool{}
	err := runner.Run(reading, o, source, func(context.Context) (runner.Publish, error) {
		return func(ctx context.Context, rig string, batch message.Batch) error {
			rigs[rig] = true
			return publish(ctx, rig, batch)
		}, nil
	}, log)
	if unfinished := finish(serving, service.JetStream, rigs); unfinished != nil {
		log.Warn().Err(unfinished).Msg("stopping without the final update, which the worker makes when it next runs on this --data-dir")
	}
	return err
}

// finish ends each rig's recording, which a probe's own end does not, and waits
// until the worker has read that far.
func finish(ctx context.Context, js jetstream.JetStream, rigs map[string]bool) error {
	if len(rigs) == 0 {
		return nil
	} else if !js.Conn().IsConnected() {
		return nats.ErrDisconnected
	}
	sender, ends := once.NewSender(js, nil), map[string]uint64{}
	var created time.Time
	err := jsretry.Within(ctx, patience, func(ctx context.Context) error {
		for rig := range rigs {
			if err := sender.SendBatch(ctx, wire.SpikesSubject(rig, ""), message.Batch{End: true}); err != nil {
				return err
			}
			ends[rig] = sender.Last()
		}
		stream, err := js.Stream(ctx, wire.SpikesStream)
		if err == nil {
			created = stream.CachedInfo().Created
		}
		return err
	})
	if err != nil {
		return err
	}
	read := map[string]uint64{}
	for still := time.Duration(0); len(ends) > 0; still += recheckEvery {
		if still > patience || !jsretry.Wait(ctx, recheckEvery) {
			return errors.New("the worker has not read the end of the recording")
		}
		now, _ := cluster.Progress(ctx, js, created) // No answer is no progress.
		for rig, end := range ends {
			if now[rig] >= end {
				delete(ends, rig)
			} else if now[rig] > read[rig] {
				read[rig], still = now[rig], 0
			}
		}
	}
	return nil
}

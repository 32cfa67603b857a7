// Package live runs a broker, a worker, the page and a bridge in one process.
package live

import (
	"cmp"
	"context"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/internal/worker"
	"github.com/spikelink/spikelink/message"
)

// patience is how long the worker may make no update while a final one is due.
const patience = 30 * time.Second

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
	c := client.FromJetStream(service.JetStream)
	publish := runner.Publisher(c, o.Probe, log)
	updates, err := c.Subscribe(serving, client.AllRigs, client.FromNow)
	if err != nil {
		return err
	}
	defer updates.Close()
	due := &finals{due: map[recording]bool{}, progress: make(chan struct{}, 1)}
	watching, stopWatching := context.WithCancel(serving)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer stopWatching()
	watcher.Go(func() { due.watch(watching, updates) })

	err = runner.Run(reading, o, source, func(context.Context) (runner.Publish, error) {
		return func(ctx context.Context, rig string, batch message.Batch) error {
			// A probe's end does not end the recording.
			if batch.End && o.Probe == "" {
				due.expect(recording{rig, batch.Recording})
			}
			return publish(ctx, rig, batch)
		}, nil
	}, log)
	if !due.await(serving) {
		log.Warn().Msg("stopping without the final update, which the worker makes when it next runs on this --data-dir")
	}
	return err
}

type recording struct{ rig, name string }

// finals knows which recordings have ended and still lack their final update.
type finals struct {
	progress chan struct{}

	mu  sync.Mutex
	due map[recording]bool
}

func (f *finals) expect(r recording) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.due[r] = true
}

func (f *finals) settled() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.due) == 0
}

func (f *finals) watch(ctx context.Context, updates *client.Subscription) {
	for u, err := updates.Next(ctx); err == nil; u, err = updates.Next(ctx) {
		if u.Final {
			f.mu.Lock()
			// The worker adds #2 to a name when it sees the clock restart.
			name, _, _ := strings.Cut(u.Recording, "#")
			delete(f.due, recording{u.Rig, name})
			delete(f.due, recording{u.Rig, u.Recording})
			f.mu.Unlock()
		}
		select {
		case f.progress <- struct{}{}:
		default:
		}
	}
}

func (f *finals) await(ctx context.Context) bool {
	for !f.settled() {
		select {
		case <-f.progress:
		case <-time.After(patience):
			return false
		case <-ctx.Done():
			return false
		}
	}
	return true
}

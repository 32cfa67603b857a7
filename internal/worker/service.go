package worker

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/worker/broker"
	"github.com/spikelink/spikelink/internal/worker/memory"
	"github.com/spikelink/spikelink/sinks/web"
)

// Service is a worker with its web server and, if it needs one, its broker.
type Service struct {
	// BrokerURL is where producers and subscribers connect. It holds no secret.
	BrokerURL string
	// PageURL is empty when the page is off.
	PageURL string
	// JetStream is on the worker's own connection, which is open until Wait returns.
	JetStream jetstream.JetStream

	worker   *worker
	cleanups []func()
	done     chan error
}

// Start returns once the streams exist, which waits for a broker that is down.
// The service then runs until ctx ends. Call Wait, unless Start fails.
func Start(ctx context.Context, settings *config.Config, version string, log zerolog.Logger) (*Service, error) {
	s := &Service{worker: &worker{config: settings, log: log}, done: make(chan error, 1)}
	if err := s.open(ctx, version); err != nil {
		s.close()
		return nil, err
	}
	started := log.Info().Str("broker", s.BrokerURL).Str("data_dir", settings.Worker.DataDir)
	if s.PageURL != "" {
		started = started.Str("page", s.PageURL)
	}
	started.Msg("started")
	go func() { s.done <- s.run(ctx) }()
	return s, nil
}

// Wait returns when the service has failed, or has drained and checkpointed
// after its context ended. It frees all that Start took. Call it once.
func (s *Service) Wait() error {
	defer s.close()
	return <-s.done
}

func (s *Service) open(ctx context.Context, version string) (err error) {
	w := s.worker
	if path := w.config.Worker.UnitInfo; path != "" {
		if w.units, err = unitinfo.Read(path); err != nil {
			return fmt.Errorf("--unit-info: %w", err)
		}
	}
	if w.dir, err = openDataDir(w.config.Worker.DataDir, w.log); err != nil {
		return err
	}
	s.cleanups = append(s.cleanups, w.dir.close)

	limit := memory.Limit(int64(w.config.Worker.MaxMemory))
	w.budget = memory.NewBudget(limit)
	s.cleanups = append(s.cleanups, memory.Tune(limit))

	w.page, err = web.Listen(web.Options{Address: w.config.Worker.HTTP, Access: w.config.Web, Domain: w.config.NATS.Domain, Settings: w.config.Analysis, Units: w.units, Version: version, Log: w.log})
	if err != nil {
		return err
	}
	s.cleanups = append(s.cleanups, w.page.Close)
	s.PageURL = w.page.URL()

	conn, err := s.connect(ctx)
	if err != nil {
		return err
	}
	s.cleanups = append(s.cleanups, conn.Close)
	w.page.SetBroker(s.BrokerURL)
	if w.js, err = connect.JetStream(ctx, conn, w.config.NATS.Domain, w.log); err != nil {
		return err
	}
	s.JetStream = w.js
	return connect.EnsureStreams(ctx, w.js, w.config.Streams, w.log)
}

func (s *Service) connect(ctx context.Context) (*nats.Conn, error) {
	settings, log := s.worker.config, s.worker.log
	if settings.NATS.URL != "" {
		s.BrokerURL = settings.NATS.URL.String()
		// A node that is cut off must not hold up the move to the next one.
		return connect.Dial(ctx, settings.NATS, log, nats.Timeout(2*time.Second))
	}
	if settings.NATS.Domain != "" {
		return nil, errors.New("--js-domain is for an outside broker, given with --nats")
	}
	embedded, err := broker.Start(settings.Broker, settings.NATS, filepath.Join(settings.Worker.DataDir, "broker"), log)
	if err != nil {
		return nil, err
	}
	s.cleanups = append(s.cleanups, embedded.Close)
	s.BrokerURL = embedded.URL()
	return embedded.Connect(ctx)
}

// run keeps the page up until the worker has drained.
func (s *Service) run(ctx context.Context) error {
	ctx, stopWorker := context.WithCancel(ctx)
	defer stopWorker()
	pageCtx, stopPage := context.WithCancel(context.WithoutCancel(ctx))
	served := make(chan error, 1)
	go func() {
		defer stopWorker()
		served <- s.worker.page.Serve(pageCtx, s.JetStream.Conn())
	}()
	err := s.worker.run(ctx)
	stopPage()
	return errors.Join(err, <-served)
}

func (s *Service) close() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}

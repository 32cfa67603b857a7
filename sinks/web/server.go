// Package web shows connectivity in a browser: live, beside a JSON API, health
// checks and Prometheus metrics, or as a report in one file.
package web

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/files/unitinfo"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sinks/web/internal/api"
	"github.com/spikelink/spikelink/sinks/web/internal/board"
	"github.com/spikelink/spikelink/sinks/web/internal/guard"
	"github.com/spikelink/spikelink/sinks/web/internal/history"
	"github.com/spikelink/spikelink/sinks/web/internal/page"
	"github.com/spikelink/spikelink/sinks/web/internal/peers"
)

// Options configure a Server.
type Options struct {
	// Address is the host and port to listen on. With "off" the server opens no
	// port, but still answers the pages of other workers.
	Address string
	Access  config.Web
	// Domain is the JetStream domain of the stored updates, if any.
	Domain string
	// Settings are the worker's analysis settings.
	Settings processor.Settings
	// Units says where the units of every rig lie.
	Units   unitinfo.Table
	Version string
	Log     zerolog.Logger
}

// Server serves the page. Its methods are safe for concurrent use, and none
// that feeds it ever waits for a browser.
type Server struct {
	options  Options
	listener net.Listener // nil when off
	guard    guard.Guard
	board    *board.Board
	broker   string
	unready  atomic.Pointer[error]
}

// Listen opens the server's port. Beyond loopback a token is always required:
// if none is configured, Listen draws one, which URL then carries.
func Listen(options Options) (*Server, error) {
	s := &Server{options: options, board: board.New()}
	s.SetReady(errors.New("starting"))
	if options.Address == "off" {
		return s, nil
	}
	listener, err := net.Listen("tcp", options.Address)
	if err != nil {
		return nil, fmt.Errorf("serve the web page (choose another address with --http, or --http off): %w", err)
	}
	s.listener = listener
	s.guard = guard.New(options.Access, options.Address, listener.Addr().(*net.TCPAddr).AddrPort())
	return s, nil
}

// URL returns the page's address, or "" when the server is off. It carries a
// token that Listen drew, but never a configured one, so that it can be logged.
func (s *Server) URL() string {
	if s.listener == nil {
		return ""
	}
	return s.guard.URL()
}

// SetBroker names the address at which the page tells people to publish. It must
// hold no secret. Call it before Serve.
func (s *Server) SetBroker(url string) { s.broker = url }

// Serve answers requests until ctx ends, and then closes the port and returns
// nil. It reads updates from the broker behind conn, where their stream need
// not exist yet.
func (s *Server) Serve(ctx context.Context, conn *nats.Conn) error {
	defer s.Close()
	var background sync.WaitGroup
	defer background.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	// Readers take turns at costly work, so however many there are, they take one core.
	turn := semaphore.NewWeighted(1)
	group, err := peers.Join(ctx, conn, s.board, turn)
	if err != nil {
		return fmt.Errorf("serve the web page: %w", err)
	}
	if s.listener == nil {
		<-ctx.Done()
		return nil
	}
	js, err := connect.JetStream(ctx, conn, s.options.Domain, s.options.Log)
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return fmt.Errorf("serve the web page: %w", err)
	}
	stored := history.New(js, turn)
	background.Go(func() { stored.Run(ctx, s.options.Log) })
	return s.serveHTTP(ctx, conn, &api.API{Conn: conn, History: stored, Peers: group, Version: s.options.Version, Broker: s.broker})
}

// Close frees the port of a server on which Serve will not be called. After
// Serve it does nothing.
func (s *Server) Close() {
	if s.listener != nil {
		_ = s.listener.Close() // the only failure is that it is closed already
	}
}

func (s *Server) serveHTTP(ctx context.Context, conn *nats.Conn, data *api.API) error {
	mux := http.NewServeMux()
	mux.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("/readyz", func(w http.ResponseWriter, _ *http.Request) { s.serveReadiness(w, conn) })
	mux.Handle("/metrics", s.guard.Authorize(s.board.Metrics()))
	mux.Handle("/api/", s.guard.Authorize(data.Handler()))
	mux.Handle("/", s.guard.Authorize(page.Handler()))
	server := &http.Server{
		Handler:        s.guard.Screen(mux),
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ReadTimeout:    10 * time.Second,
		WriteTimeout:   time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10,
	}
	// Nothing is lost by cutting a reader off, so none is waited for.
	stop := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer stop()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serve the web page: %w", err)
	}
	return nil
}

func (s *Server) serveReadiness(w http.ResponseWriter, conn *nats.Conn) {
	switch reason := *s.unready.Load(); {
	case reason != nil:
		http.Error(w, reason.Error(), http.StatusServiceUnavailable)
	case !conn.IsConnected():
		http.Error(w, "not connected to NATS", http.StatusServiceUnavailable)
	default:
		fmt.Fprintln(w, "ok")
	}
}

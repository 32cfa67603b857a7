// Package brokertest runs real JetStream servers, on loopback, for tests.
package brokertest

import (
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/worker/broker"
)

// Patient replaces the library's five seconds for a request, which a busy machine can exceed.
var Patient = jetstream.WithDefaultTimeout(2 * time.Minute)

// Server is a broker that keeps its port and its files across restarts. It
// stops when the test ends.
type Server struct {
	t       testing.TB
	options *server.Options
	running *server.Server
	url     string
}

// Start runs a broker that has no streams yet. Each adjust may change its options.
func Start(t testing.TB, adjust ...func(*server.Options)) *Server {
	t.Helper()
	s := &Server{t: t, options: &server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(),
		JetStreamMaxStore: 1 << 40, JetStreamMaxMemory: 1 << 30, AuthTimeout: 30, TLSTimeout: 30,
	}}
	for _, change := range adjust {
		change(s.options)
	}
	s.Start()
	s.options.Port, s.url = s.running.Addr().(*net.TCPAddr).Port, s.running.ClientURL()
	t.Cleanup(s.Stop)
	return s
}

// URL returns the broker's address, running or not.
func (s *Server) URL() string { return s.url }

// Running returns the server, or nil while it is stopped.
func (s *Server) Running() *server.Server { return s.running }

// Start brings a stopped broker back.
func (s *Server) Start() {
	s.t.Helper()
	var err error
	// Another test's outgoing connection may hold the port for a moment.
	for range 50 {
		if s.running, err = broker.Run(s.options.Clone(), zerolog.Nop()); err == nil {
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
	require.NoError(s.t, err)
}

// Stop shuts the broker down, if it runs.
func (s *Server) Stop() {
	if s.running != nil {
		s.running.Shutdown()
		s.running.WaitForShutdown()
		s.running = nil
	}
}

// Restart is Stop, then Start.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	s.Start()
}

// Connect opens a connection as the commands do. It closes when the test ends.
func (s *Server) Connect() *nats.Conn {
	s.t.Helper()
	conn, err := connect.Dial(s.t.Context(), config.NATS{URL: config.URLs(s.url)}, zerolog.Nop())
	require.NoError(s.t, err)
	s.t.Cleanup(conn.Close)
	return conn
}

// JetStream returns the API on a new connection.
func (s *Server) JetStream() jetstream.JetStream {
	s.t.Helper()
	js, err := jetstream.New(s.Connect(), Patient)
	require.NoError(s.t, err)
	return js
}

// CreateStreams makes the streams as a worker with default settings would.
func (s *Server) CreateStreams() jetstream.JetStream {
	s.t.Helper()
	js := s.JetStream()
	require.NoError(s.t, connect.EnsureStreams(s.t.Context(), js, config.Default().Streams, zerolog.Nop()))
	return js
}

// Stored returns every message that a stream holds.
func Stored(t testing.TB, js jetstream.JetStream, name string) (messages []*jetstream.RawStreamMsg) {
	t.Helper()
	stream, err := js.Stream(t.Context(), name)
	require.NoError(t, err)
	for sequence := range stream.CachedInfo().State.LastSeq {
		m, err := stream.GetMsg(t.Context(), sequence+1)
		require.NoError(t, err)
		messages = append(messages, m)
	}
	return messages
}

// Package broker runs a NATS server with JetStream inside this process.
package broker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
)

// maxPayload is the most that nats-server allows without a warning.
const maxPayload = 8 << 20

// Server is a running broker.
type Server struct {
	options *server.Options
	access  config.NATS
	log     zerolog.Logger

	server atomic.Pointer[server.Server]
	// failed is set from a failed write until the next restart.
	failed  atomic.Bool
	stop    context.CancelFunc
	reviver sync.WaitGroup
}

// Start returns once the broker takes connections. It keeps its streams under
// dir, and asks clients for the token, or the user and password, in access.
func Start(settings config.Broker, access config.NATS, dir string, log zerolog.Logger) (*Server, error) {
	options, err := serverOptions(settings, access)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("make the embedded broker's directory: %w", err)
	}
	options.StoreDir = dir
	access.URL, access.TLSCA = "", ""
	s := &Server{options: options, access: access, log: log}
	if err := s.start(); err != nil {
		return nil, err
	}
	options.Port = s.server.Load().Addr().(*net.TCPAddr).Port
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.reviver.Go(func() { s.revive(ctx) })
	return s, nil
}

// Run starts a server with any options, and returns once it takes connections.
func Run(options *server.Options, log zerolog.Logger) (*server.Server, error) {
	options.NoSigs = true
	running, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("start the embedded broker: %w", err)
	}
	logger := &serverLog{log: log, fatal: make(chan error, 1)}
	running.SetLogger(logger, false, false)
	running.Start()
	for !running.ReadyForConnections(25 * time.Millisecond) {
		select {
		case err := <-logger.fatal:
			running.Shutdown()
			running.WaitForShutdown()
			return nil, fmt.Errorf("start the embedded broker: %w", err)
		default:
		}
	}
	return running, nil
}

func serverOptions(settings config.Broker, access config.NATS) (*server.Options, error) {
	if access.Creds != "" || access.NKey != "" || access.TLSCert != "" {
		return nil, errors.New("--creds, --nkey and --tls-cert are for an outside broker, given with --nats: the embedded one takes --token, and --listen-cert with --listen-key")
	}
	address, err := net.ResolveTCPAddr("tcp", settings.Listen)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	if err := checkGuarded(address.IP, settings, access); err != nil {
		return nil, err
	}
	if err := checkFree(address); err != nil {
		return nil, err
	}
	options := &server.Options{
		ServerName: "spikelink", Port: address.Port, JetStream: true, JetStreamMaxStore: unlimited, MaxPayload: maxPayload,
		Authorization: string(access.Token), Username: access.User, Password: string(access.Password),
		// Replays and busy rig computers can hold up a handshake for seconds.
		AuthTimeout: 10, TLSTimeout: 10,
	}
	if address.IP != nil {
		options.Host = address.IP.String()
	}
	if address.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if settings.Cert != "" {
		err = addTLS(options, settings)
	}
	return options, err
}

func checkGuarded(ip net.IP, settings config.Broker, access config.NATS) error {
	if ip.IsLoopback() || access.Token != "" || access.Password != "" || settings.ClientCA != "" || settings.Open {
		return nil
	}
	return fmt.Errorf("--listen %s would let other machines read and write every rig: set --token, or --listen-open to allow that", settings.Listen)
}

// checkFree comes before the server starts, because that opens the stored
// streams first, and they may belong to the very process that has the port.
func checkFree(address *net.TCPAddr) error {
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return fmt.Errorf("the embedded broker cannot listen: %w; if a broker already runs there, use it with --nats, or else pick another --listen", err)
	}
	return listener.Close()
}

func addTLS(options *server.Options, s config.Broker) (err error) {
	if err := errors.Join(connect.CheckFile("listen-cert", s.Cert), connect.CheckFile("listen-key", s.Key), connect.CheckFile("listen-client-ca", s.ClientCA)); err != nil {
		return err
	}
	options.TLSVerify = s.ClientCA != ""
	options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: s.Cert, KeyFile: s.Key, CaFile: s.ClientCA, Verify: options.TLSVerify})
	if err != nil {
		return fmt.Errorf("the embedded broker's TLS files: %w", err)
	}
	return nil
}

// URL returns where clients reach the broker. It holds no secret.
func (s *Server) URL() string { return s.server.Load().ClientURL() }

// Connect opens a connection that stays inside the process.
func (s *Server) Connect(ctx context.Context) (*nats.Conn, error) {
	return connect.Dial(ctx, s.access, s.log, nats.InProcessServer(s))
}

// InProcessConn implements nats.InProcessConnProvider, across restarts.
func (s *Server) InProcessConn() (net.Conn, error) { return s.server.Load().InProcessConn() }

// Close stops the broker once its streams are on disk. Close connections first.
func (s *Server) Close() {
	s.stop()
	s.reviver.Wait()
	s.shutDown()
}

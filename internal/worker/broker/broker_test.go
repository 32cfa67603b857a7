package broker_test

import (
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/worker/broker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const anyPort = "127.0.0.1:0"

func TestStreamsOutliveTheBroker(t *testing.T) {
	dir := t.TempDir()
	for want := uint64(1); want <= 2; want++ {
		server, err := broker.Start(config.Broker{Listen: anyPort}, config.NATS{}, dir, zerolog.Nop())
		require.NoError(t, err)
		conn, err := server.Connect(t.Context())
		require.NoError(t, err)
		js, err := jetstream.New(conn)
		require.NoError(t, err)
		require.NoError(t, connect.EnsureStreams(t.Context(), js, config.Default().Streams, zerolog.Nop()))
		ack, err := js.PublishMsg(t.Context(), wire.Tick("rig1"))
		require.NoError(t, err)
		require.Equal(t, want, ack.Sequence)
		conn.Close()
		server.Close()
	}
}

func TestTokenAndTLS(t *testing.T) {
	c := brokertest.NewCertificates(t)
	var log strings.Builder
	server, err := broker.Start(config.Broker{Listen: anyPort, Cert: c.Cert, Key: c.Key, ClientCA: c.CA}, config.NATS{Token: "hunter2"}, t.TempDir(), zerolog.New(zerolog.SyncWriter(&log)))
	require.NoError(t, err)
	inside, err := server.Connect(t.Context())
	require.NoError(t, err)
	inside.Close()

	right := config.NATS{URL: config.URLs(server.URL()), Token: "hunter2", TLSCA: c.CA, TLSCert: c.Cert, TLSKey: c.Key}
	outside, err := connect.Dial(t.Context(), right, zerolog.Nop())
	require.NoError(t, err)
	require.True(t, outside.TLSRequired())
	outside.Close()

	wrongToken, noCertificate := right, right
	wrongToken.Token, noCertificate.TLSCert, noCertificate.TLSKey = "hunter2x", "", ""
	for _, wrong := range []config.NATS{wrongToken, noCertificate} {
		_, err = connect.Dial(t.Context(), wrong, zerolog.Nop())
		require.ErrorContains(t, err, "the broker refused")
	}
	server.Close()
	require.NotContains(t, log.String(), "hunter2")
}

func TestRefusesToStart(t *testing.T) {
	taken, err := net.Listen("tcp", anyPort)
	require.NoError(t, err)
	defer func() { require.NoError(t, taken.Close()) }()
	for _, c := range []struct {
		settings config.Broker
		access   config.NATS
		want     string
	}{
		{config.Broker{Listen: "0.0.0.0:0"}, config.NATS{}, "set --token, or --listen-open"},
		{config.Broker{Listen: ":0"}, config.NATS{User: "lab"}, "set --token, or --listen-open"},
		{config.Broker{Listen: taken.Addr().String()}, config.NATS{}, "pick another --listen"},
		{config.Broker{Listen: anyPort}, config.NATS{Creds: "lab.creds"}, "for an outside broker"},
		{config.Broker{Listen: anyPort, Cert: "absent.pem", Key: "absent.pem"}, config.NATS{}, "--listen-cert: open absent.pem"},
	} {
		_, err := broker.Start(c.settings, c.access, t.TempDir(), zerolog.Nop())
		require.ErrorContains(t, err, c.want)
	}
}

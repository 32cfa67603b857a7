package broker

import (
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
)

// The rule is tested apart from Start, so that no test listens beyond loopback.
func TestWhatAllowsListeningBeyondLoopback(t *testing.T) {
	require.NoError(t, checkGuarded(net.IPv6loopback, config.Broker{}, config.NATS{}))
	for _, ip := range []net.IP{nil, net.IPv4zero, net.IPv6unspecified} {
		require.Error(t, checkGuarded(ip, config.Broker{Cert: "cert.pem"}, config.NATS{User: "lab"}))
		require.NoError(t, checkGuarded(ip, config.Broker{}, config.NATS{Token: "t"}))
		require.NoError(t, checkGuarded(ip, config.Broker{}, config.NATS{User: "lab", Password: "p"}))
		require.NoError(t, checkGuarded(ip, config.Broker{ClientCA: "ca.pem"}, config.NATS{}))
		require.NoError(t, checkGuarded(ip, config.Broker{Open: true}, config.NATS{}))
	}
}

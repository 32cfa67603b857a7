package endtoend

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

func accessFlags(url string, n config.NATS) []string {
	flags := []string{"--nats", url, "--log-level", "debug"}
	for name, value := range map[string]string{
		"token": string(n.Token), "user": n.User, "password": string(n.Password), "creds": n.Creds, "nkey": n.NKey,
		"tls-ca": n.TLSCA, "tls-cert": n.TLSCert, "tls-key": n.TLSKey,
	} {
		if value != "" {
			flags = append(flags, "--"+name, value)
		}
	}
	return flags
}

// clientCommands each end by themselves, in this order, beside a worker.
func clientCommands(t *testing.T) [][]string {
	return [][]string{
		{"replay", synapseFile(t), "--speed", "max"},
		{"watch", "--all", "--until-final"},
		{"record", filepath.Join(t.TempDir(), "saved.arrow"), "--retained", "--force"},
		{"bridge", "stdin", "--rig", "piped"},
		{"simulate", "--live", "--units", "2", "--duration", "10ms"},
	}
}

func requireDiscreet(t *testing.T, p *process) {
	t.Helper()
	const seed, token, key = `SU[A-Z2-7]{56}`, `eyJ0eXAi`, `PRIVATE KEY`
	require.NotRegexp(t, brokertest.Secret+"|"+seed+"|"+token+"|"+key, p.Log.String()+p.Out.String())
}

func requireGuarded(t *testing.T, url string, guard brokertest.Guard) {
	t.Helper()
	for _, command := range clientCommands(t) {
		with := func(access config.NATS) *process {
			return startReading(t, strings.NewReader("1.2504,3\n"), slices.Concat(command, accessFlags(url, access))...)
		}
		requireDiscreet(t, with(guard.Wrong).Fails(guard.Advice))
		requireDiscreet(t, with(guard.Right).Succeeds())
	}
}

func TestEveryCommandTakesEveryCredential(t *testing.T) {
	t.Parallel()
	for name, guard := range brokertest.Guards(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, dir := brokertest.Start(t, guard.Server).URL(), t.TempDir()
			run := []string{"run", "--data-dir", dir, "--http", "off"}
			requireDiscreet(t, start(t, append(run, accessFlags(url, guard.Wrong)...)...).Fails(guard.Advice))
			worker, _ := startWorker(t, dir, accessFlags(url, guard.Right)...)
			requireGuarded(t, url, guard)
			requireDiscreet(t, worker.Interrupt().Succeeds())
		})
	}
}

func TestEmbeddedBrokerWithTokenAndTLS(t *testing.T) {
	t.Parallel()
	guard, c := brokertest.Guards(t)["token"], brokertest.NewCertificates(t)
	guard.Right.TLSCA, guard.Wrong.TLSCA = c.CA, c.CA
	worker, url := startWorker(t, t.TempDir(), "--token", string(guard.Right.Token), "--listen-cert", c.Cert, "--listen-key", c.Key, "--log-level", "debug")
	requireGuarded(t, url, guard)
	requireDiscreet(t, worker.Interrupt().Succeeds())
}

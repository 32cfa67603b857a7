package connect_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/connect"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const secret, wrongSecret = brokertest.Secret + "-right", brokertest.Secret + "-wrong"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func file(t *testing.T, contents []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, contents, 0o600))
	return path
}

// dial also checks that no secret shows.
func dial(t *testing.T, settings config.NATS) error {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var log strings.Builder
	conn, err := connect.Dial(ctx, settings, zerolog.New(zerolog.SyncWriter(&log)))
	if err == nil {
		require.NoError(t, conn.Flush())
		conn.Close()
	} else {
		require.NoError(t, ctx.Err(), "it kept trying")
		require.NotContains(t, err.Error(), brokertest.Secret)
	}
	require.NotContains(t, log.String(), brokertest.Secret)
	return err
}

func TestEachKindOfCredential(t *testing.T) {
	for name, guard := range brokertest.Guards(t) {
		t.Run(name, func(t *testing.T) {
			url := config.URLs(brokertest.Start(t, guard.Server).URL())
			guard.Right.URL, guard.Wrong.URL = url, url
			require.NoError(t, dial(t, guard.Right))
			require.ErrorContains(t, dial(t, guard.Wrong), guard.Advice)
			require.Error(t, dial(t, config.NATS{URL: url}))
		})
	}
}

func TestTLSIsNeverDroppedInSilence(t *testing.T) {
	settings := config.NATS{URL: config.URLs(brokertest.Start(t).URL()), TLSCA: brokertest.NewCertificates(t).CA}
	require.ErrorContains(t, dial(t, settings), "does not use TLS")
}

func TestCredentialsInTheURL(t *testing.T) {
	url := brokertest.Start(t, func(o *server.Options) { o.Username, o.Password = "lab", secret }).URL()
	with := func(password string) config.NATS {
		return config.NATS{URL: config.URLs(strings.Replace(url, "//", "//lab:"+password+"@", 1))}
	}
	require.NoError(t, dial(t, with(secret)))
	require.ErrorContains(t, dial(t, with(wrongSecret)), "nats://[hidden]@127.0.0.1")
}

func TestBadFilesFailAtOnce(t *testing.T) {
	url, junk := config.URLs(brokertest.Start(t).URL()), file(t, []byte(secret))
	seed := string(must(must(nkeys.CreateUser()).Seed()))
	for want, settings := range map[string]config.NATS{
		"--creds: open":               {Creds: junk + ".absent"},
		"not a NATS credentials file": {Creds: junk},
		"--nkey " + junk:              {NKey: junk},
		"not its contents":            {NKey: seed},
		"root certificate":            {TLSCA: junk},
		"client certificate":          {TLSCert: junk, TLSKey: junk},
	} {
		settings.URL = url
		err := dial(t, settings)
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), seed)
	}
}

type lines chan string

func (l lines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

func TestWaitsForTheBrokerAndReconnects(t *testing.T) {
	broker, log := brokertest.Start(t), make(lines, 16)
	broker.Stop()
	closed := make(chan error)
	go func() {
		conn, err := connect.Dial(t.Context(), config.NATS{URL: config.URLs(broker.URL())}, zerolog.New(log))
		closed <- nil
		conn.Close()
		closed <- err
	}()
	require.Contains(t, <-log, "waiting for the broker")
	broker.Start()
	require.Contains(t, <-log, "connected to the broker")
	broker.Restart()
	require.Contains(t, <-log, "lost the broker")
	require.Contains(t, <-log, "reconnected")
	require.NoError(t, <-closed)
	require.NoError(t, <-closed)
}

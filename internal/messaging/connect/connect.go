// Package connect opens the commands' connection to the broker and creates the
// streams there.
package connect

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/messaging/jsretry"
	"github.com/spikelink/spikelink/internal/messaging/wire"
)

const (
	dialWait      = 100 * time.Millisecond
	reconnectWait = 250 * time.Millisecond
	// remindEvery spaces the log lines of a long wait.
	remindEvery = 30 * time.Second
)

// Dial connects, and waits for as long as the broker is down. It fails at once
// on anything that waiting cannot mend, such as wrong credentials. The
// connection then reconnects for ever; what is published meanwhile is sent late.
func Dial(ctx context.Context, settings config.NATS, log zerolog.Logger, extra ...nats.Option) (*nats.Conn, error) {
	url := cmp.Or(settings.URL, config.DefaultURL)
	options, err := credentials(settings)
	if err != nil {
		return nil, err
	}
	log = log.With().Stringer("broker", url).Logger()
	options = append(append(options, resilience(log)...), extra...)
	var reminded time.Time
	for {
		conn, err := nats.Connect(string(url), options...)
		if err == nil {
			if !reminded.IsZero() {
				log.Info().Msg("connected to the broker")
			}
			return conn, nil
		}
		if advice := adviceFor(err); advice != "" {
			return nil, fmt.Errorf("connect to %s: %w: %s", url, err, advice)
		}
		if time.Since(reminded) >= remindEvery {
			reminded = time.Now()
			log.Warn().Err(err).Msg("waiting for the broker: start `spikelink run`, or check --nats")
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("gave up waiting for the broker at %s: %w", url, ctx.Err())
		case <-time.After(dialWait):
		}
	}
}

// adviceFor is empty for a failure that may pass.
func adviceFor(err error) string {
	var untrusted *tls.CertificateVerificationError
	var network *net.OpError
	text := strings.ToLower(err.Error())
	switch {
	case strings.Contains(text, "authorization violation"), strings.Contains(text, "authentication expired"), strings.Contains(text, "authentication revoked"):
		return "the broker refused the credentials; check --token, --user and --password, --creds or --nkey"
	case errors.Is(err, nats.ErrNkeysNotSupported):
		return "the broker takes no nkeys; leave out --nkey"
	case errors.As(err, &untrusted):
		return "check the host name, and give the authority that signed the broker's certificate with --tls-ca"
	case errors.Is(err, nats.ErrSecureConnWanted):
		return "the broker does not use TLS; turn it on there, or leave out tls:// and the --tls flags"
	case errors.As(err, &network) && network.Op == "remote error", strings.Contains(text, "remote error: tls"):
		return "the broker refused the TLS handshake; check --tls-cert and --tls-key"
	case errors.Is(err, nats.ErrNoInfoReceived):
		return "what listens there is not a NATS server; check --nats"
	case errors.Is(err, nats.ErrTokenAlreadySet), errors.Is(err, nats.ErrMixingWebsocketSchemes):
		return "check --nats"
	}
	return ""
}

func resilience(log zerolog.Logger) []nats.Option {
	return []nats.Option{
		nats.Name("spikelink"),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(reconnectWait),
		nats.Timeout(5 * time.Second),
		// A cut cable closes no socket: only missed pings reveal it.
		nats.PingInterval(3 * time.Second),
		nats.MaxPingsOutstanding(3),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			log.Warn().Err(err).Msg("lost the broker; reconnecting")
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info().Msg("reconnected to the broker") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn().Err(err).Msg("the broker reported a problem")
		}),
	}
}

func credentials(s config.NATS) ([]nats.Option, error) {
	files := [][2]string{{"creds", s.Creds}, {"nkey", s.NKey}, {"tls-ca", s.TLSCA}, {"tls-cert", s.TLSCert}, {"tls-key", s.TLSKey}}
	for _, file := range files {
		if err := CheckFile(file[0], file[1]); err != nil {
			return nil, err
		}
	}
	options := []nats.Option{nats.Token(string(s.Token)), nats.UserInfo(s.User, string(s.Password))}
	if s.Creds != "" {
		if err := checkCreds(s.Creds); err != nil {
			return nil, fmt.Errorf("--creds %s is not a NATS credentials file: %w", s.Creds, err)
		}
		options = append(options, nats.UserCredentials(s.Creds))
	}
	if s.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(s.NKey)
		if err != nil {
			return nil, fmt.Errorf("--nkey %s: %w", s.NKey, err)
		}
		options = append(options, option)
	}
	if s.TLSCA != "" {
		options = append(options, nats.RootCAs(s.TLSCA))
	}
	if s.TLSCert != "" {
		options = append(options, nats.ClientCert(s.TLSCert, s.TLSKey))
	}
	// Applied once here, a bad file is an error and not a reason to keep trying.
	var trial nats.Options
	for _, option := range options {
		if err := option(&trial); err != nil {
			return nil, err
		}
	}
	return options, nil
}

func checkCreds(path string) error {
	var trial nats.Options
	if err := nats.UserCredentials(path)(&trial); err != nil {
		return err
	}
	_, err := trial.SignatureCB([]byte("trial"))
	return err
}

// CheckFile reports a flag's file that cannot be opened. An empty path passes.
// It shows no path that might be a key, pasted in place of the key's file.
func CheckFile(flag, path string) error {
	if path == "" {
		return nil
	}
	file, err := os.Open(path)
	if err == nil {
		return file.Close()
	}
	const seedLength = 58
	if strings.Contains(path, "-----") || len(path) >= seedLength-2 && path == strings.ToUpper(path) {
		return fmt.Errorf("--%s takes the path of a file, not its contents", flag)
	}
	return fmt.Errorf("--%s: %w", flag, err)
}

// Notify returns a function that logs a client's notices.
func Notify(log zerolog.Logger) func(error) {
	return func(err error) { log.Warn().Msg(err.Error()) }
}

// JetStream returns the API of a domain, or with none the broker's own. It waits
// until the domain answers, as a leaf node's link may be down.
func JetStream(ctx context.Context, conn *nats.Conn, domain string, log zerolog.Logger) (jetstream.JetStream, error) {
	if domain == "" {
		return jetstream.New(conn)
	}
	js, err := jetstream.NewWithDomain(conn, domain)
	if err != nil {
		return nil, err
	}
	return js, jsretry.Do(ctx, conn, Notify(log), func(ctx context.Context) error {
		_, err := js.Stream(ctx, wire.SpikesStream)
		if errors.Is(err, nats.ErrNoResponders) {
			return fmt.Errorf("no JetStream answers in domain %q: check --js-domain and the leaf node's link: %w", domain, err)
		} else if errors.Is(err, jetstream.ErrStreamNotFound) {
			return nil
		}
		return err
	})
}

package config

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// DefaultURL is where the embedded broker listens unless it is told otherwise.
const DefaultURL = "nats://127.0.0.1:4222"

const hidden = "[hidden]"

// Secret is a setting that never prints. Convert it to a string to use it.
type Secret string

func (s Secret) String() string {
	if s == "" {
		return ""
	}
	return hidden
}

// MarshalText keeps the secret out of JSON and YAML.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Set implements pflag.Value.
func (s *Secret) Set(value string) error {
	*s = Secret(value)
	return nil
}

// Type implements pflag.Value.
func (*Secret) Type() string { return "secret" }

// URLs is a comma-separated list of brokers. It prints without the credentials
// that a URL may hold.
type URLs string

func (u URLs) String() string {
	// A password may hold a comma, so everything up to the last @ is suspect.
	at := strings.LastIndex(string(u), "@")
	if at < 0 {
		return string(u)
	}
	for _, scheme := range schemes {
		if strings.HasPrefix(string(u), scheme+"://") {
			return scheme + "://" + hidden + string(u[at:])
		}
	}
	return hidden + string(u[at:])
}

// MarshalText keeps credentials out of JSON and YAML.
func (u URLs) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// Set implements pflag.Value.
func (u *URLs) Set(value string) error {
	*u = URLs(value)
	return nil
}

// Type implements pflag.Value.
func (*URLs) Type() string { return "url" }

var schemes = []string{"nats", "tls", "ws", "wss"}

func (u URLs) valid() bool {
	for entry := range strings.SplitSeq(string(u), ",") {
		if entry = strings.TrimSpace(entry); !strings.Contains(entry, "://") {
			entry = "nats://" + entry
		}
		parsed, err := url.Parse(entry)
		if err != nil || parsed.Hostname() == "" || !slices.Contains(schemes, parsed.Scheme) {
			return false
		}
		// An unescaped / ? or # in a password would turn its start into a host name.
		if strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return false
		}
	}
	return true
}

// NATS says where the broker is and how to be let in.
type NATS struct {
	// URL left empty is the embedded broker, in this process or at DefaultURL.
	URL             URLs
	Token, Password Secret
	User            string
	// Creds, NKey and the TLS settings are paths.
	Creds, NKey            string
	TLSCA, TLSCert, TLSKey string
	// Domain names the JetStream that holds the streams, if it is not the broker's own.
	Domain string
}

// Bind implements Group.
func (n *NATS) Bind(flags *pflag.FlagSet) {
	flags.Var(&n.URL, "nats", "the broker's URL, or several with commas (default: the embedded broker, "+DefaultURL+")")
	flags.Var(&n.Token, "token", "the broker's token; SPIKELINK_TOKEN keeps it out of the process list")
	flags.StringVar(&n.User, "user", n.User, "user `name` at the broker")
	flags.Var(&n.Password, "password", "that user's password; SPIKELINK_PASSWORD keeps it out of the process list")
	flags.StringVar(&n.Creds, "creds", n.Creds, "NATS credentials `file`")
	flags.StringVar(&n.NKey, "nkey", n.NKey, "`file` that holds an nkey seed")
	flags.StringVar(&n.TLSCA, "tls-ca", n.TLSCA, "PEM `file` of the authority that signed the broker's certificate")
	flags.StringVar(&n.TLSCert, "tls-cert", n.TLSCert, "PEM `file` of a client certificate to show the broker")
	flags.StringVar(&n.TLSKey, "tls-key", n.TLSKey, "PEM `file` of that certificate's key")
	flags.StringVar(&n.Domain, "js-domain", n.Domain, "`name` of the JetStream domain that holds the streams, as seen from a leaf node")
}

// Validate implements Group.
func (n *NATS) Validate() error {
	var problems []error
	if n.URL != "" && !n.URL.valid() {
		problems = append(problems, impossible("nats", n.URL, "a nats, tls, ws or wss URL such as "+DefaultURL+", with any punctuation in a password percent-encoded"))
	}
	if strings.ContainsAny(n.Domain, ".*> \t\r\n") {
		problems = append(problems, impossible("js-domain", strconv.Quote(n.Domain), "one word, as in the broker's jetstream { domain: ... }"))
	}
	var ways []string
	for name, value := range map[string]string{"token": string(n.Token), "user": n.User, "creds": n.Creds, "nkey": n.NKey} {
		if value != "" {
			ways = append(ways, name)
		}
	}
	if slices.Sort(ways); len(ways) > 1 {
		problems = append(problems, fmt.Errorf("%s are set together: give one of them", strings.Join(ways, " and ")))
	}
	if n.Password != "" && n.User == "" {
		problems = append(problems, errors.New("password is set without user: give both"))
	}
	if (n.TLSCert == "") != (n.TLSKey == "") {
		problems = append(problems, errors.New("only one of tls-cert and tls-key is set: give both"))
	}
	return errors.Join(problems...)
}

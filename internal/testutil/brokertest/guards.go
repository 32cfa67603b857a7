package brokertest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
)

// Secret is part of every token and password, for tests to look for in logs.
const Secret = "hunter2"

// Guard is one way in which a broker limits access.
type Guard struct {
	// Server is an argument for Start.
	Server       func(*server.Options)
	Right, Wrong config.NATS
	// Advice is part of the error that Wrong should get.
	Advice string
}

// Guards returns each kind of guard, with new keys.
func Guards(t testing.TB) map[string]Guard {
	const right, wrong, refused = Secret + "-right", Secret + "-wrong", "refused the credentials"
	key, otherKey := must(nkeys.CreateUser()), must(nkeys.CreateUser())
	trust, creds := operator(t)
	_, otherCreds := operator(t)
	ours, theirs := NewCertificates(t), NewCertificates(t)
	return map[string]Guard{
		"token": {func(o *server.Options) { o.Authorization = right }, config.NATS{Token: right}, config.NATS{Token: wrong}, refused},
		"password": {
			func(o *server.Options) { o.Username, o.Password = "lab", right },
			config.NATS{User: "lab", Password: right}, config.NATS{User: "lab", Password: wrong}, refused,
		},
		"nkey": {
			func(o *server.Options) { o.Nkeys = []*server.NkeyUser{{Nkey: must(key.PublicKey())}} },
			config.NATS{NKey: save(t, must(key.Seed()))}, config.NATS{NKey: save(t, must(otherKey.Seed()))}, refused,
		},
		"credentials file": {trust, config.NATS{Creds: creds}, config.NATS{Creds: otherCreds}, refused},
		"TLS":              {ours.serve(false), config.NATS{TLSCA: ours.CA}, config.NATS{TLSCA: theirs.CA}, "--tls-ca"},
		"client certificate": {
			ours.serve(true), config.NATS{TLSCA: ours.CA, TLSCert: ours.Cert, TLSKey: ours.Key},
			config.NATS{TLSCA: ours.CA, TLSCert: theirs.Cert, TLSKey: theirs.Key}, "--tls-cert",
		},
	}
}

// operator returns server options that trust a new account, and a user's credentials in it.
func operator(t testing.TB) (func(*server.Options), string) {
	boss, resolver := must(nkeys.CreateOperator()), &server.MemAccResolver{}
	newAccount := func(limits jwt.JetStreamLimits) nkeys.KeyPair {
		account := must(nkeys.CreateAccount())
		claims := jwt.NewAccountClaims(must(account.PublicKey()))
		claims.Limits.JetStreamLimits = limits
		require.NoError(t, resolver.Store(claims.Subject, must(claims.Encode(boss))))
		return account
	}
	system := newAccount(jwt.JetStreamLimits{})
	lab := newAccount(jwt.JetStreamLimits{MemoryStorage: jwt.NoLimit, DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit})
	user := must(nkeys.CreateUser())
	token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(lab))
	return func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver, o.SystemAccount = []string{must(boss.PublicKey())}, resolver, must(system.PublicKey())
	}, save(t, must(jwt.FormatUserConfig(token, must(user.Seed()))))
}

func (c Certificates) serve(verify bool) func(*server.Options) {
	return func(o *server.Options) {
		o.TLSVerify = verify
		o.TLSConfig = must(server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Cert, KeyFile: c.Key, CaFile: c.CA, Verify: verify}))
	}
}

func save(t testing.TB, contents []byte) string {
	path := filepath.Join(t.TempDir(), "key")
	require.NoError(t, os.WriteFile(path, contents, 0o600))
	return path
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
)

func load(t *testing.T, file string, environ []string, args ...string) (*Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "lab.yaml")
	require.NoError(t, os.WriteFile(path, []byte(file), 0o600))
	c := Default()
	flags := c.settings()
	require.NoError(t, flags.Parse(args))
	return c, c.Load(flags, path, environ)
}

func TestEachLayerOverridesTheOneBefore(t *testing.T) {
	c, err := load(t, "bins: 20\nwindow: 1m\nmax-lag: 10ms\n", []string{"SPIKELINK_WINDOW=2m", "SPIKELINK_MAX_LAG=20ms", "SPIKELINK_BINS="}, "--max-lag=30ms")
	require.NoError(t, err)
	want := Default()
	want.Analysis.Bins, want.Analysis.Window, want.Analysis.MaxLag = 20, 2*time.Minute, 30*time.Millisecond
	require.Equal(t, want, c)
}

func TestLoadMarksWhatItSets(t *testing.T) {
	c, flags := Default(), pflag.NewFlagSet("", pflag.ContinueOnError)
	c.AnalysisGroup().Bind(flags)
	require.NoError(t, c.Load(flags, "", []string{"SPIKELINK_WINDOW=10m", "SPIKELINK_SHARDS=2"}))
	require.True(t, flags.Changed("window"))
	require.False(t, flags.Changed("every"))
}

func TestFilesAsPeopleWriteThem(t *testing.T) {
	want := Default()
	want.Analysis.MaxLag, want.Worker.HTTP = 5*time.Millisecond, "off"
	const plain = "max-lag: 5ms\nhttp: off\n"
	utf16 := []byte{0xff, 0xfe}
	for _, c := range []byte(plain) {
		utf16 = append(utf16, c, 0)
	}
	for name, file := range map[string]string{
		"plain":        plain,
		"Notepad":      "\ufeffmax-lag: 5ms\r\nhttp: off",
		"PowerShell":   string(utf16),
		"underscores":  "max_lag: 5ms\nhttp: 'off'\n",
		"comments":     "# lab\n---\nmax-lag: 5ms # short\n\nhttp: off\n",
		"blank values": plain + "token:\nbins: ~\n",
		"documents":    "max-lag: 5ms\n---\nhttp: off\n---\n",
		"JSON":         `{"max-lag": "5ms", "http": "off"}`,
	} {
		c, err := load(t, file, nil)
		require.NoError(t, err, name)
		require.Equal(t, want, c, name)
	}
}

func TestValuesKeepTheirText(t *testing.T) {
	c, err := load(t, "token: &secret 007.10\nhttp-token: *secret\n", nil)
	require.NoError(t, err)
	require.EqualValues(t, "007.10", c.NATS.Token)
	require.EqualValues(t, "007.10", c.Web.Token)
}

func TestMistakesNameThemselvesAndWhatIsAllowed(t *testing.T) {
	for file, want := range map[string]string{
		"bins: 50\nwindwo: 1m":       `lab.yaml line 2: unknown key "windwo" (did you mean window?): the keys are alpha, bins, `,
		"colour:":                    `line 1: unknown key "colour": the keys are`,
		"analysis:\n  bins: 5":       `line 1: "analysis" holds a list or a section`,
		"nats: [a, b]":               "with commas between several",
		"max-lag: 1ms\nmax_lag: 2ms": `line 2: "max-lag" is given twice`,
		"bins: 50\n# 5 \xb5s":        "lab.yaml line 2 is in another encoding: save the file as UTF-8",
		"bins=50":                    `line 1: expected a "key: value" line`,
		"bins: 50\nwindow: '1m":      "lab.yaml: yaml: line 2",
		"window: 600":                `line 1: window is "600": it must be a duration with its unit`,
		"bins: 2.5":                  `bins is "2.5": it must be a whole number`,
		"alpha: 1%":                  `alpha is "1%": it must be a number`,
		"rebuild: yes":               `rebuild is "yes": it must be true or false`,
		"max-memory: lots":           `max-memory is "lots": it must be a size, such as`,
		"alpha: NaN":                 "alpha is NaN: it must be above 0 and below 1",
		"method: te":                 `method is "te": it must be synaptic or ace`,
		"log-level: loud":            "log-level is loud: it must be debug, info, warn or error",
		"listen: 4222":               `listen is "4222": it must be a host and port`,
		"http: localhost":            `http is "localhost": it must be a host and port, such as 127.0.0.1:8080, or off`,
		"nats: http://localhost":     "nats is http://localhost: it must be a nats, tls, ws or wss URL",
		"replicas: 7":                "replicas is 7: it must be from 1 to 5",
		"shards: 0":                  "shards is 0: it must be from 1 to",
		"token: a\nuser: b":          "token and user are set together",
		"password: a":                "password is set without user",
		"tls-cert: a.pem":            "only one of tls-cert and tls-key",
		"listen-client-ca: a.pem":    "give all three",
	} {
		_, err := load(t, file, nil)
		require.ErrorContains(t, err, want, file)
	}
}

func TestEveryImpossibleValueIsReportedAtOnce(t *testing.T) {
	_, err := load(t, "bins: 0\nreplicas: 0\n", nil)
	require.ErrorContains(t, err, "bins is 0")
	require.ErrorContains(t, err, "replicas is 0")
}

func TestVariables(t *testing.T) {
	_, err := load(t, "", []string{"SPIKELINK_EVERY=5"})
	require.ErrorContains(t, err, `SPIKELINK_EVERY: every is "5"`)

	environ := []string{"HOME=/", "SPIKELINK_PORT=80", "SPIKELINK_CONFIG=a.yaml", "SPIKELINK_BINS=50"}
	_, err = load(t, "", environ)
	require.NoError(t, err)
	require.Equal(t, []string{"SPIKELINK_PORT"}, UnknownVariables(environ))
}

func TestAMissingFileIsAnError(t *testing.T) {
	c := Default()
	require.ErrorIs(t, c.Load(c.settings(), filepath.Join(t.TempDir(), "absent.yaml"), nil), os.ErrNotExist)
}

func TestASecretThatYAMLMisreadsIsNamedByItsLineAlone(t *testing.T) {
	for _, key := range []string{"password", "token", "http-token"} {
		for _, value := range []string{"*Made4Test", "*Made4Test more", "&Made4Test", "!Made4Test", "!!Made4Test", "@Made4Test", "%Made4Test", "{Made4Test}", "[Made4Test", "'Made4Test", "|Made4Test", "Made4Test: x"} {
			_, err := load(t, "# *Made4Test\n"+key+": "+value, nil)
			require.ErrorContains(t, err, "line ", value)
			require.NotContains(t, err.Error(), "Made4Test")
		}
		_, err := load(t, "bins: 20\n"+key+": *Made4Test\n", nil)
		require.ErrorContains(t, err, "lab.yaml line 2")
		_, err = load(t, "{"+key+":Made4Test}", nil)
		require.Error(t, err)
		require.NotContains(t, err.Error(), "Made4Test")
	}
}

func TestSecretsNeverPrint(t *testing.T) {
	for _, file := range []string{
		"token: hunter2", "token=hunter2", "token:hunter2", "user: a\npassword: hunter2", "password: hunter2", "http-token: hunter2 x",
		"nats: nats://a:hunter2@localhost", "nats: nats://a:hunter2/x@localhost", "nats: ftp://hunter2@localhost", "listen: hunter2@localhost",
	} {
		c, err := load(t, file, nil)
		asJSON, jsonErr := json.Marshal(c.NATS)
		require.NoError(t, jsonErr)
		require.NotContains(t, fmt.Sprintf("%v %+v %s", err, c.NATS, asJSON), "hunter2", file)
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]string{"0": "0", "1048576": "1MiB", "512MiB": "512MiB", "1.5 gib": "1536MiB", "2G": "2GiB", "1kB": "1000"} {
		var size Size
		require.NoError(t, size.Set(text))
		require.Equal(t, want, size.String())
	}
	for _, text := range []string{"", "GB", "-1", "NaN", "1e30", "1 mile", "1bb"} {
		require.Error(t, new(Size).Set(text), text)
	}
}

// FuzzFile requires that whatever a setting takes prints as text that gives the same value.
func FuzzFile(f *testing.F) {
	f.Add([]byte("window: 1m\nkeep-spikes-size: 1.5GB\nnats: nats://localhost:1,b\n"))
	f.Add([]byte("---\ntoken: &a x\nuser: *a\n---\nbins:\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		entries, _ := parseFile("lab.yaml", text)
		c := Default()
		flags := c.settings()
		for _, e := range entries {
			if flags.Set(e.key, e.value) != nil {
				continue
			}
			_ = c.Validate()
			printed := flags.Lookup(e.key).Value.String()
			require.NoError(t, flags.Set(e.key, printed))
			require.Equal(t, printed, flags.Lookup(e.key).Value.String())
		}
	})
}

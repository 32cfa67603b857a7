//go:build unix

package system

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// patience bounds every wait. It is only reached when a test fails.
const patience = 2 * time.Minute

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "spikelink-systemtest-")
	if err == nil {
		binary = filepath.Join(dir, "spikelink")
		err = build()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		_ = os.RemoveAll(dir)
		os.Exit(code)
	}))
}

// build gives the program the race detector if the tests have it.
func build() error {
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	command := exec.Command("go", "build", fmt.Sprint("-race=", race), "-buildvcs=false", "-ldflags=-w", "-o", binary, "../../../cmd/spikelink")
	command.Stderr = os.Stderr
	return command.Run()
}

// long skips a test that belongs to `make chaos`.
func long(t *testing.T) {
	if os.Getenv("CHAOS_KILLS") == "" {
		t.Skip("run by `make chaos`")
	}
}

func await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(data)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// process is one run of the program. It is killed when the test ends.
type process struct {
	t        testing.TB
	command  *exec.Cmd
	out, log transcript
	exited   chan struct{}
}

func start(t testing.TB, args ...string) *process {
	t.Helper()
	return launch(t, binary, args...)
}

func launch(t testing.TB, program string, args ...string) *process {
	t.Helper()
	p := &process{t: t, command: exec.Command(program, args...), exited: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = &p.out, &p.log
	p.command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "SPIKELINK_") })
	require.NoError(t, p.command.Start())
	go func() {
		_ = p.command.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		log := p.log.String()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			t.Error("a process raced or panicked")
		}
		if t.Failed() {
			t.Logf("spikelink %s\n%s", strings.Join(args, " "), log[max(len(log)-6000, 0):])
		}
	})
	return p
}

func (p *process) signal(signal syscall.Signal) { _ = p.command.Process.Signal(signal) }

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) exitCode() int {
	p.t.Helper()
	await(p.t, "the process to exit", func() bool { return !p.running() })
	return p.command.ProcessState.ExitCode()
}

func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	require.Zero(p.t, p.exitCode())
}

// says waits for a pattern in the log, and returns its first group, if it has one.
func (p *process) says(pattern string) (group string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	await(p.t, "the log to match "+pattern, func() bool {
		running := p.running()
		found := expression.FindStringSubmatch(p.log.String())
		if found == nil {
			require.True(p.t, running, "the process exited without saying %s", pattern)
			return false
		}
		group = found[len(found)-1]
		return true
	})
	return group
}

// refuses expects a failure whose message matches a pattern.
func (p *process) refuses(pattern string) {
	p.t.Helper()
	require.Equal(p.t, 1, p.exitCode())
	require.Regexp(p.t, "spikelink: .*"+pattern, p.log.String())
}

var leaseLine = regexp.MustCompile(`"shards":\[([\d,]*)\]|standing by`)

// shards returns the shards that a worker last said it serves.
func (p *process) shards() []string {
	lines := leaseLine.FindAllStringSubmatch(p.log.String(), -1)
	if len(lines) == 0 {
		return nil
	}
	return strings.FieldsFunc(lines[len(lines)-1][1], func(r rune) bool { return r == ',' })
}

// get fetches a path from a worker that was started with --http.
func (p *process) get(path string) (status int, body string) {
	p.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}
	response, err := client.Get(p.says(`"page":"([^"]+)/"`) + path)
	require.NoError(p.t, err)
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	require.NoError(p.t, err)
	return response.StatusCode, string(data)
}

// shows waits for a pattern on a path of the worker's web server.
func (p *process) shows(path, pattern string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	await(p.t, path+" to match "+pattern, func() bool {
		_, body := p.get(path)
		return expression.MatchString(body)
	})
}

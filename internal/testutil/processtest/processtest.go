// Package processtest builds spikelink, and runs it and other programs for tests.
package processtest

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Patience bounds every wait. It is only reached when a test fails.
const Patience = 2 * time.Minute

// Await returns once done is true.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

// Transcript can be read while a process writes it.
type Transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *Transcript) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(data)
}

func (s *Transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// Lines returns the lines so far, with their endings.
func (s *Transcript) Lines() []string { return slices.Collect(strings.Lines(s.String())) }

// Process is one run of a program. It is killed when the test ends.
type Process struct {
	Cmd *exec.Cmd
	// Out and Log are standard output and standard error.
	Out, Log Transcript
	Exited   chan struct{}

	t testing.TB
}

// Start runs spikelink.
func Start(t testing.TB, args ...string) *Process {
	t.Helper()
	return Launch(t, Command(t, args...))
}

// Command is spikelink, for a test to adjust before Launch.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(Binary(t), args...)
}

// Launch runs any program. It keeps the outputs and the environment that cmd has, if any.
func Launch(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, Cmd: cmd, Exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = cmp.Or[io.Writer](cmd.Stdout, &p.Out), cmp.Or[io.Writer](cmd.Stderr, &p.Log)
	if cmd.Env == nil {
		cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "SPIKELINK_") })
	}
	require.NoError(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome
		close(p.Exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		log := p.Log.String()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			t.Error("a process raced or panicked")
		}
		if t.Failed() {
			t.Logf("%s\n%s", cmd, log[max(len(log)-6000, 0):])
		}
	})
	return p
}

// Signal does nothing to a process that has exited.
func (p *Process) Signal(signal os.Signal) *Process {
	if runtime.GOOS == "windows" {
		p.t.Skip("Windows cannot send a signal to one process")
	}
	_ = p.Cmd.Process.Signal(signal)
	return p
}

// Interrupt presses Ctrl-C.
func (p *Process) Interrupt() *Process { return p.Signal(os.Interrupt) }

// Stop does what a service manager does, and requires a clean exit.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM).Succeeds()
}

// Kill returns once the process is gone.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Kill()
	<-p.Exited
}

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.Exited:
		return false
	default:
		return true
	}
}

// ExitCode waits for the process to exit.
func (p *Process) ExitCode() int {
	p.t.Helper()
	Await(p.t, "the process to exit", func() bool { return !p.Running() })
	return p.Cmd.ProcessState.ExitCode()
}

// Succeeds waits for an exit with status 0.
func (p *Process) Succeeds() *Process {
	p.t.Helper()
	require.Zero(p.t, p.ExitCode(), p.Cmd)
	return p
}

// Fails waits for a failure whose message matches a pattern.
func (p *Process) Fails(pattern string) *Process {
	p.t.Helper()
	require.Equal(p.t, 1, p.ExitCode(), p.Cmd)
	require.Regexp(p.t, "spikelink: .*"+pattern, p.Log.String())
	return p
}

// Says waits for a pattern in the log, and returns its last group, or else the whole match.
func (p *Process) Says(pattern string) string {
	p.t.Helper()
	return p.await(&p.Log, pattern)
}

// Prints is Says for standard output.
func (p *Process) Prints(pattern string) string {
	p.t.Helper()
	return p.await(&p.Out, pattern)
}

func (p *Process) await(in *Transcript, pattern string) string {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	var found []string
	Await(p.t, "the process to write "+pattern, func() bool {
		running := p.Running()
		found = expression.FindStringSubmatch(in.String())
		require.True(p.t, running || found != nil, "the process exited without writing %s", pattern)
		return found != nil
	})
	return found[len(found)-1]
}

// Get fetches a path from a worker that was started with --http.
func (p *Process) Get(path string) (status int, body string) {
	p.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: Patience}
	response, err := client.Get(p.Says(`"page":"([^"]+)/"`) + path)
	require.NoError(p.t, err)
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	require.NoError(p.t, err)
	return response.StatusCode, string(data)
}

// Shows waits for a pattern on a path of the worker's web server.
func (p *Process) Shows(path, pattern string) {
	p.t.Helper()
	p.Answers(path, http.StatusOK, pattern)
}

// Answers is Shows for any status.
func (p *Process) Answers(path string, want int, pattern string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	Await(p.t, path+" to match "+pattern, func() bool {
		status, body := p.Get(path)
		return status == want && expression.MatchString(body)
	})
}

// Package endtoend tests the built binary: real commands, joined by a real broker.
package endtoend

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

const patience = 5 * time.Minute

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "spikelink")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "spikelink.exe")
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		_ = os.RemoveAll(dir)
		os.Exit(code)
	}))
}

var build = sync.OnceValues(func() ([]byte, error) {
	// Listing the source makes go test drop its cached result when the source changes.
	_ = filepath.WalkDir("../../..", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	})
	return exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", binary, "../../../cmd/spikelink").CombinedOutput()
})

// output can be read while a process writes it.
type output struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.Write(data)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.String()
}

type process struct {
	t           *testing.T
	cmd         *exec.Cmd
	stdout, log output
	exited      chan struct{}
}

// start runs a command until it exits or the test ends.
func start(t *testing.T, args ...string) *process {
	t.Helper()
	return startReading(t, nil, args...)
}

// startReading is start with a standard input.
func startReading(t *testing.T, stdin io.Reader, args ...string) *process {
	t.Helper()
	text, err := build()
	require.NoError(t, err, "%s", text)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	p := &process{t: t, cmd: exec.CommandContext(ctx, binary, args...), exited: make(chan struct{})}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = stdin, &p.stdout, &p.log
	p.cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "SPIKELINK_") })
	require.NoError(t, p.cmd.Start())
	go func() {
		defer close(p.exited)
		defer cancel()
		_ = p.cmd.Wait() // ProcessState has the outcome
	}()
	t.Cleanup(func() {
		if <-p.exited; t.Failed() {
			t.Logf("%s:\n%s", args, &p.log)
		}
	})
	return p
}

// await returns the first match of a pattern, with its groups.
func (p *process) await(in *output, pattern string) []string {
	p.t.Helper()
	for search, running := regexp.MustCompile(pattern), true; ; {
		if match := search.FindStringSubmatch(in.String()); match != nil {
			return match
		}
		require.True(p.t, running, "%s exited without writing %s", p.cmd.Args[1], pattern)
		select {
		case <-p.exited:
			running = false
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func (p *process) succeeds() *process {
	p.t.Helper()
	<-p.exited
	require.Zero(p.t, p.cmd.ProcessState.ExitCode(), p.cmd.Args[1])
	return p
}

func (p *process) fails(cause string) *process {
	p.t.Helper()
	<-p.exited
	require.Equal(p.t, 1, p.cmd.ProcessState.ExitCode(), p.cmd.Args[1])
	require.Contains(p.t, p.log.String(), cause)
	return p
}

// interrupt presses Ctrl-C.
func (p *process) interrupt() *process {
	p.t.Helper()
	if runtime.GOOS == "windows" {
		p.t.Skip("Windows cannot send Ctrl-C to one process")
	}
	require.NoError(p.t, p.cmd.Process.Signal(os.Interrupt))
	return p
}

// startWorker returns once `run` has its streams, with its broker's URL. Wall
// time makes no updates, so a slow machine gets the same ones.
func startWorker(t *testing.T, dir string, args ...string) (*process, string) {
	t.Helper()
	p := start(t, append([]string{"run", "--data-dir", dir, "--listen", "127.0.0.1:0", "--http", "off", "--idle", "0"}, args...)...)
	return p, p.await(&p.log, `"broker":"([^"]+)".*"started"`)[1]
}

func (p *process) lines() []string { return slices.Collect(strings.Lines(p.stdout.String())) }

func requireLines(t *testing.T, want, got []string) {
	t.Helper()
	for i := range min(len(want), len(got)) {
		require.Equal(t, want[i], got[i], "line %d", i+1)
	}
	require.Equal(t, len(want), len(got), "lines")
}

//go:build compose

package deploy

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// project is one compose file, run under a name, ports and an image tag of its
// own, so that it never touches a deployment on the same machine.
type project struct {
	t       *testing.T
	name    string
	command []string
	ports   map[string]int
	env     []string
}

func newProject(t *testing.T, file string) *project {
	t.Helper()
	p := &project{t: t, name: "spikelink-test-" + strings.ToLower(rand.Text()[:8]), command: []string{"docker-compose"}, ports: map[string]int{}}
	if exec.Command("docker", "compose", "version").Run() == nil {
		p.command = []string{"docker", "compose"}
	}
	p.command = append(p.command, "--project-name", p.name, "--file", file, "--profile", "sim")
	p.env = append(os.Environ(), "WORKER_IMAGE="+p.name, "SIM_SPEED=2", "SPIKELINK_HTTP_TOKEN="+pageToken, "COMPOSE_HTTP_TIMEOUT=180")
	names := []string{"NATS_PORT", "NATS2_PORT", "NATS3_PORT", "HTTP_PORT", "HTTP2_PORT", "HTTP3_PORT"}
	for i, port := range freePorts(t, len(names)) {
		p.ports[names[i]], p.env = port, append(p.env, names[i]+"="+strconv.Itoa(port))
	}
	t.Cleanup(func() {
		if t.Failed() {
			// In a file they are whole, and do not bury the failure.
			path := filepath.Join(os.TempDir(), p.name+".log")
			t.Log("the containers' logs are in", path)
			assert.NoError(t, os.WriteFile(path, []byte(p.compose("logs", "--no-color", "--timestamps")), 0o600))
		}
		p.compose("down", "--volumes", "--timeout", "0")
		p.docker("image", "rm", "--force", "--no-prune", p.name)
	})
	return p
}

const pageToken = "page-token"

func (p *project) run(command ...string) string {
	p.t.Helper()
	// Building an image can take longer than other waits are allowed.
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()
	var log strings.Builder
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Env, cmd.Stderr = p.env, &log
	out, err := cmd.Output()
	require.NoError(p.t, err, "%s\n%s%s", cmd, out, &log)
	return strings.TrimSpace(string(out))
}

func (p *project) compose(args ...string) string {
	p.t.Helper()
	return p.run(slices.Concat(p.command, args)...)
}

func (p *project) docker(args ...string) string {
	p.t.Helper()
	return p.run(append([]string{"docker"}, args...)...)
}

func (p *project) container(service string) string {
	p.t.Helper()
	return p.docker("ps", "--all", "--quiet", "--filter", "label=com.docker.compose.project="+p.name, "--filter", "label=com.docker.compose.service="+service)
}

func (p *project) inspect(service, format string) string {
	p.t.Helper()
	return p.docker("inspect", "--format", format, p.container(service))
}

func (p *project) logs(service string) string {
	p.t.Helper()
	return p.compose("logs", "--no-color", service)
}

// address returns the host's end of the port that a variable sets.
func (p *project) address(variable string) string {
	return fmt.Sprint("127.0.0.1:", p.ports[variable])
}

func (p *project) await(what string, holds func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(250 * time.Millisecond) {
		require.True(p.t, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

func (p *project) awaitHealthy(services ...string) {
	p.t.Helper()
	for _, service := range services {
		p.await(service+" to be healthy", func() bool { return p.inspect(service, "{{.State.Health.Status}}") == "healthy" })
	}
}

// cutOff takes a running service off the network, which tells none of its peers.
func (p *project) cutOff(service string) (rejoin func()) {
	p.t.Helper()
	network, container := p.name+"_default", p.container(service)
	p.docker("network", "disconnect", network, container)
	return func() { p.docker("network", "connect", "--alias", service, network, container) }
}

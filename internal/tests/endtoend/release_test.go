package endtoend

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/processtest"
)

func TestAReleaseArchiveRunsWithoutGo(t *testing.T) {
	if os.Getenv("TEST_RELEASE") == "" {
		t.Skip("run by `make test-release`")
	}
	dir, name := t.TempDir(), "spikelink-v9.9-"+runtime.GOOS+"-"+runtime.GOARCH
	read := func(path ...string) string {
		data, err := os.ReadFile(filepath.Join(dir, filepath.Join(path...)))
		require.NoError(t, err)
		return string(data)
	}
	for _, command := range [][]string{
		{filepath.Join(processtest.Root(), "deploy", "release.sh"), "v9.9", dir, runtime.GOOS + "/" + runtime.GOARCH},
		{"tar", "-C", dir, "-xzf", filepath.Join(dir, name+".tar.gz")},
	} {
		output, err := exec.Command(command[0], command[1:]...).CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	require.Equal(t, fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(read(name+".tar.gz"))), name), read("SHA256SUMS"))
	require.Contains(t, read(name, "LICENSE"), "MIT")
	require.Regexp(t, `(?s)== Go go1.*arrow/go.*: LICENSE.*nats-server.*Apache License`, read(name, "THIRD-PARTY-LICENSES.txt"))

	run := func(args ...string) string {
		cmd := exec.Command(filepath.Join(dir, name, "spikelink"), args...)
		cmd.Dir, cmd.Env = dir, []string{"PATH="}
		return processtest.Launch(t, cmd).Succeeds().Out.String()
	}
	require.Contains(t, run("version"), "spikelink v9.9 ")
	require.Contains(t, run("demo", "--duration", "20s", "--speed", "100", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"), "recall")
	run("analyze", synapseFile(t), "-o", "edges.csv")
	require.Contains(t, read("edges.csv"), "\n1,2,")
}

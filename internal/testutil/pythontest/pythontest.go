// Package pythontest runs Python from tests that check against another
// implementation, such as h5py or libzmq.
package pythontest

import (
	"os/exec"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/shareddata"
)

// interpreters remembers which Python has each module.
var interpreters sync.Map

// Command returns a Python that can import module, and ends with the test.
// Without one the test is skipped, or fails in CI.
func Command(t testing.TB, module string, args ...string) *exec.Cmd {
	t.Helper()
	for _, name := range []string{"/usr/bin/python3", "python3", "python"} {
		if known, _ := interpreters.Load(module); known == name || known == nil && exec.Command(name, "-c", "import "+module).Run() == nil {
			interpreters.Store(module, name)
			return exec.CommandContext(t.Context(), name, args...)
		}
	}
	shareddata.Missing(t, "Python with the module "+module)
	return nil
}

// Run runs a Command and requires it to succeed.
func Run(t testing.TB, module string, args ...string) {
	t.Helper()
	output, err := Command(t, module, args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

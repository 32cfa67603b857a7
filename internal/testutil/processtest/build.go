package processtest

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

var binary string

// Main is the TestMain of a package that uses Binary or Start. It also checks for leaked goroutines.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "spikelink-test-")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "spikelink.exe")
	// These tests mostly wait for their processes. -parallel still overrides this.
	if err := flag.Set("test.parallel", fmt.Sprint(2*runtime.GOMAXPROCS(0))); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		_ = os.RemoveAll(dir)
		os.Exit(code)
	}))
}

// Binary returns the path of the program, which has the race detector if the tests have it.
func Binary(t testing.TB) string {
	t.Helper()
	text, err := build()
	require.NoError(t, err, "%s", text)
	return binary
}

// Root returns the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

var build = sync.OnceValues(func() ([]byte, error) {
	// Listing the source makes go test drop its cached result when the source changes.
	_ = filepath.WalkDir(Root(), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	})
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	return exec.Command("go", "build", fmt.Sprint("-race=", race), "-buildvcs=false", "-ldflags=-s -w", "-o", binary, filepath.Join(Root(), "cmd", "spikelink")).CombinedOutput()
})

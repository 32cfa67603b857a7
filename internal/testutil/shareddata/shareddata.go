// Package shareddata finds the public data sets that some tests read. They are
// not part of the repository.
package shareddata

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns a file or folder under $TEST_DATA, or else under shared/data
// beside the checkout. Where it is absent the test is skipped, or fails in CI.
func Path(t testing.TB, elements ...string) string {
	t.Helper()
	root := os.Getenv("TEST_DATA")
	if root == "" {
		_, file, _, _ := runtime.Caller(0)
		root = filepath.Join(filepath.Dir(file), "..", "..", "..", "..", "shared", "data")
	}
	path := filepath.Join(append([]string{root}, elements...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the public test data ("+path+"; set TEST_DATA)")
	}
	return path
}

// Missing skips a test that lacks a tool or data. In CI it fails the test.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("needs %s", what)
	}
	t.Skipf("needs %s", what)
}

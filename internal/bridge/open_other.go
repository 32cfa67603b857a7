//go:build !windows

package bridge

import "os"

func openShared(path string) (*os.File, error) { return os.Open(path) }

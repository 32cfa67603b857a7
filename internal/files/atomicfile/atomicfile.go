// Package atomicfile replaces files so that a crash leaves either the old
// content or the new.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

// Write replaces the file at path with what fill writes. If it fails, path is untouched.
func Write(path string, fill func(io.Writer) error) error {
	target, temporary, err := locate(path)
	if err == nil {
		err = Create(temporary, fill)
	}
	if old, statErr := os.Stat(target); err == nil && statErr == nil {
		// Not every file system has permissions to keep.
		_ = os.Chmod(temporary, old.Mode().Perm())
	}
	if err == nil {
		err = Rename(temporary, target)
	}
	if err != nil {
		_ = os.Remove(temporary)
	}
	return describe(path, temporary, err)
}

// Check reports whether Write could begin, so that a bad path is found before long work.
func Check(path string) error {
	_, temporary, err := locate(path)
	if err == nil {
		err = os.WriteFile(temporary, nil, 0o666)
		_ = os.Remove(temporary)
	}
	return describe(path, temporary, err)
}

// locate follows links, so that the file is replaced and a link to it stays.
func locate(path string) (target, temporary string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	temporary = filepath.Join(filepath.Dir(target), ".spikelink-"+rand.Text()[:10]+".tmp")
	if info, err := os.Stat(target); err == nil && !info.Mode().IsRegular() {
		return target, temporary, errors.New("it is not a regular file")
	}
	return target, temporary, nil
}

// describe names the file that the user asked for, not the temporary one.
func describe(path, temporary string, err error) error {
	if err == nil {
		return nil
	}
	if onPath, ok := errors.AsType[*fs.PathError](err); ok && onPath.Path == temporary {
		err = onPath.Err
	}
	return fmt.Errorf("write %s: %w", path, err)
}

// Create writes a new file through a buffer, and syncs it.
func Create(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err = fill(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// Rename renames a file or directory, and makes the new name durable.
func Rename(from, to string) error {
	err := os.Rename(from, to)
	// On Windows a virus scanner or indexer briefly holds each new file open.
	for wait := time.Millisecond; runtime.GOOS == "windows" && wait < 2*time.Second; wait *= 2 {
		if err == nil || errors.Is(err, fs.ErrNotExist) {
			break
		}
		time.Sleep(wait)
		err = os.Rename(from, to)
	}
	if err != nil {
		return err
	}
	return SyncDir(filepath.Dir(to))
}

// SyncDir makes a directory's entries durable, where the system offers that.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	// Network and virtual-machine shares often cannot sync a directory.
	if err = dir.Sync(); errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		err = nil
	}
	return errors.Join(err, dir.Close())
}

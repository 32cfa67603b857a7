package format

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/textfile"
)

// Exists reports whether there is a file or folder at the joined path.
func Exists(elements ...string) bool {
	_, err := os.Stat(filepath.Join(elements...))
	return err == nil
}

// IsFolder reports whether path is a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Extension returns a file's extension in lower case, looking past ".gz".
func Extension(file string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(file), ".gz"))
}

// NamesIn lists, in order, the names in a folder that match and are not hidden.
func NamesIn(folder string, pattern *regexp.Regexp) (names []string) {
	entries, _ := os.ReadDir(folder) // what cannot be listed has nothing to find
	for _, entry := range entries {
		if name := entry.Name(); !strings.HasPrefix(name, ".") && pattern.MatchString(name) {
			names = append(names, name)
		}
	}
	return names
}

// WithFile opens a file and hands it to use. Its errors leave the path out.
func WithFile(path string, use func(file *os.File, info os.FileInfo) error) error {
	file, err := os.Open(path)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return use(file, info)
}

// ReadJSON decodes a file of settings into value.
func ReadJSON(path string, value any) error {
	text, err := textfile.ReadAll(path)
	if err != nil {
		return err
	}
	err = json.Unmarshal(text, value)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n")) + 1
		return fmt.Errorf("%s line %d: %w", path, line, err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s: found a JSON %s where it does not belong (%q)", path, mismatch.Value, mismatch.Field)
	}
	return err
}

// Begins returns a test of whether a file begins in one of some ways.
func Begins(starts ...string) func(file string) bool {
	return func(path string) bool {
		var head []byte
		err := WithFile(path, func(file *os.File, _ os.FileInfo) (err error) {
			head, err = io.ReadAll(io.LimitReader(file, 64))
			return err
		})
		return err == nil && slices.ContainsFunc(starts, func(start string) bool { return bytes.HasPrefix(head, []byte(start)) })
	}
}

// ClaimIf returns a Claim for a file that has one of some extensions and passes a test.
func ClaimIf(test func(file string) bool, extensions ...string) func(file string) string {
	return func(file string) string {
		if slices.Contains(extensions, strings.ToLower(filepath.Ext(file))) && test(file) {
			return file
		}
		return ""
	}
}

package simulate

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/internal/files/atomicfile"
)

// checksumFile lists the files that simulate wrote in a folder, as sha256sum would.
const checksumFile = ".spikelink-simulate"

// folder writes files, and replaces only those that it wrote and nobody has changed.
type folder struct {
	path      string
	checksums []string
}

// openFolder makes the folder, and refuses if any of names is somebody else's.
func openFolder(path string, names ...string) (*folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	listed, err := os.ReadFile(filepath.Join(path, checksumFile))
	f := &folder{path, slices.Collect(strings.Lines(string(listed)))}
	unlisted := err != nil && isUnlistedOutput(path)
	for _, name := range names {
		checksum, err := f.checksum(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return nil, err
		case unlisted && unlistedShapes[name] != nil:
			f.checksums = append(f.checksums, checksum)
		case !slices.Contains(f.checksums, checksum):
			return nil, fmt.Errorf("%s exists, and simulate did not write it or it has been changed since: move it, or give --out another folder",
				filepath.Join(path, name))
		}
	}
	return f, nil
}

func (f *folder) checksum(name string) (string, error) {
	file, err := os.Open(filepath.Join(f.path, name))
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x  %s\n", hash.Sum(nil), name), errors.Join(err, file.Close())
}

func (f *folder) write(name string, fill func(io.Writer) error) error {
	if err := atomicfile.Write(filepath.Join(f.path, name), fill); err != nil {
		return err
	}
	checksum, err := f.checksum(name)
	if err != nil {
		return err
	}
	f.checksums = append(slices.DeleteFunc(f.checksums, func(line string) bool { return strings.HasSuffix(line, "  "+name+"\n") }), checksum)
	return atomicfile.Write(filepath.Join(f.path, checksumFile), func(w io.Writer) error {
		_, err := io.WriteString(w, strings.Join(f.checksums, ""))
		return err
	})
}

// unlistedShapes match every line that release 07a998d wrote, which kept no checksums.
var unlistedShapes = map[string]*regexp.Regexp{
	"spikes.csv": regexp.MustCompile(`^(time_s,unit|\d+\.\d{9},\d+)$`),
	"truth.csv":  regexp.MustCompile(`^(source,target,weight|\d+,\d+,[-+.e\d]+)$`),
	"delays.csv": regexp.MustCompile(`^(source,target,delay_ms|\d+,\d+,[-+.e\d]+)$`),
}

func isUnlistedOutput(path string) bool {
	for name, shape := range unlistedShapes {
		file, err := os.Open(filepath.Join(path, name))
		if err != nil {
			return false
		}
		lines, fits := bufio.NewScanner(file), true
		for fits && lines.Scan() {
			fits = shape.Match(lines.Bytes())
		}
		if errors.Join(lines.Err(), file.Close()) != nil || !fits {
			return false
		}
	}
	return true
}

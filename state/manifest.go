package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spikelink/spikelink/processor"
)

const (
	manifestFile = "checkpoint.json"
	maxManifest  = 64 << 20
	// Slots and bins are bounded far above what a processor allows.
	maxSlots = 1 << 20
	maxBins  = 1 << 16
)

// manifest is the content of checkpoint.json: all of a state that is not a table.
type manifest struct {
	Header
	Slots      int             `json:"slots"`
	DelayBins  int             `json:"delay_bins"`
	LagBins    int             `json:"lag_bins"`
	FirstLagMS int             `json:"first_lag_ms"`
	Progress   json.RawMessage `json:"progress,omitempty"`
	// WindowFrom is set where the window's files may begin with spikes that have left it.
	WindowFrom *int64 `json:"window_from_ns,omitempty"`
}

// seal wraps a manifest's JSON with its checksum. This wrapping, and the
// "format" key inside it, can never change: they let any version tell a newer
// checkpoint from a damaged one.
func seal(body []byte) []byte {
	return fmt.Appendf(nil, "{\"crc32\": \"%08x\", \"checkpoint\": %s}\n", crc32.ChecksumIEEE(body), body)
}

func unseal(sealed []byte) ([]byte, error) {
	const suffix = len("}\n")
	prefix := len(seal(nil)) - suffix
	if len(sealed) < prefix+suffix {
		return nil, errors.New("it is cut short")
	}
	body := sealed[prefix : len(sealed)-suffix]
	if !bytes.Equal(seal(body), sealed) {
		return nil, errChecksum
	}
	return body, nil
}

var errChecksum = errors.New("its checksum does not match")

func (m manifest) encode() ([]byte, error) {
	body, err := json.MarshalIndent(m, "", "  ")
	if err == nil && len(body) > maxManifest-len(seal(nil)) {
		err = fmt.Errorf("its header would take %d bytes", len(body))
	}
	return seal(body), err
}

func readManifest(dir string) (manifest, error) {
	file, err := openPart(dir, manifestFile)
	if err != nil {
		return manifest{}, err
	}
	defer file.Close() //nolint:errcheck // only read
	sealed, err := io.ReadAll(io.LimitReader(file, maxManifest))
	if err != nil {
		return manifest{}, err
	}
	return decodeManifest(file.Name(), sealed)
}

func decodeManifest(name string, sealed []byte) (manifest, error) {
	body, err := unseal(sealed)
	if err != nil {
		return manifest{}, damaged(name, err)
	}
	var version struct{ Format int }
	if err := json.Unmarshal(body, &version); err == nil && version.Format > format {
		return manifest{}, fmt.Errorf("%w: %s has format %d, and this version reads up to %d: upgrade spikelink, or use another data directory",
			ErrNewerFormat, name, version.Format, format)
	}
	// A setting that the writer did not have takes its default.
	m := manifest{Header: Header{Settings: processor.DefaultSettings()}}
	if err = json.Unmarshal(body, &m); err == nil {
		err = m.validate()
	}
	if err != nil {
		return manifest{}, damaged(name, err)
	}
	m.Worker, m.Progress = compact(m.Worker), compact(m.Progress)
	return m, nil
}

func (m manifest) validate() error {
	within := func(n, most int) bool { return 0 <= n && n <= most }
	switch {
	case m.Format < 1:
		return errors.New("it names no format")
	case !within(m.Slots, maxSlots) || !within(m.DelayBins, maxBins) || !within(m.LagBins, maxBins):
		return fmt.Errorf("%d slots with %d and %d bins are impossible", m.Slots, m.DelayBins, m.LagBins)
	case !m.listsTables():
		return errors.New("it lists the wrong files")
	}
	return nil
}

// listsTables reports whether the files are distinct tables in their order, with
// each that there must be.
func (m manifest) listsTables() bool {
	var order []int
	names := map[string]bool{}
	for _, file := range m.Files {
		i := tableOf(file.Name)
		if i < 0 || names[file.Name] || file.Earlier != nil && i != pairsTable {
			return false
		}
		order, names[file.Name] = append(order, i), true
	}
	return slices.IsSorted(order) && !slices.ContainsFunc(tables, func(t table) bool { return !t.split && !names[t.name+extension] })
}

// compact undoes the indentation of a value that has been parsed, so is valid.
func compact(value json.RawMessage) json.RawMessage {
	var out bytes.Buffer
	if json.Compact(&out, value) != nil {
		return nil
	}
	return out.Bytes()
}

// openPart takes a missing file for damage, unless the whole checkpoint is missing.
func openPart(dir, name string) (*os.File, error) {
	path := filepath.Join(dir, name)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(dir); err != nil {
			return nil, err
		}
		return nil, damaged(path, errors.New("it is missing"))
	}
	return file, err
}

func verifyFiles(dir string, files []File) error {
	for _, want := range files {
		if err := copyPart(io.Discard, dir, want); err != nil {
			return err
		}
	}
	return nil
}

// copyPart copies one of a checkpoint's files, and verifies it on the way.
func copyPart(w io.Writer, dir string, want File) error {
	file, err := openPart(dir, want.Name)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	return copyVerified(w, file, file.Name(), want)
}

func copyVerified(w io.Writer, r io.Reader, name string, want File) error {
	got := &checksummer{w: w}
	if _, err := io.Copy(got, io.LimitReader(r, want.Bytes)); err != nil {
		return err
	}
	beyond, err := io.CopyN(io.Discard, r, 1)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case beyond > 0:
		return damaged(name, fmt.Errorf("it is longer than its %d bytes", want.Bytes))
	case got.bytes != want.Bytes:
		return damaged(name, fmt.Errorf("it has %d of its %d bytes", got.bytes, want.Bytes))
	case got.crc32 != want.CRC32:
		return damaged(name, errChecksum)
	}
	return nil
}

// checksummer measures what passes through it.
type checksummer struct {
	w     io.Writer
	bytes int64
	crc32 uint32
}

func (c *checksummer) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.bytes += int64(n)
	c.crc32 = crc32.Update(c.crc32, crc32.IEEETable, p[:n])
	return n, err
}

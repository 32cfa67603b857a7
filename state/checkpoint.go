// Package state keeps a processor's state in checkpoints: numbered directories
// of Arrow files, described in docs/checkpoints.md. Every checksum is verified
// before anything is parsed.
package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor"
)

// format is the version that is written, and the newest that can be read.
const format = 2

var (
	// ErrDamaged is wrapped by the error for a checkpoint that is not as it was written.
	ErrDamaged = errors.New("damaged checkpoint")
	// ErrNewerFormat is wrapped by the error for an intact checkpoint that only
	// a later version can read.
	ErrNewerFormat = errors.New("checkpoint of a newer format")
)

// Position is the last input that a state includes.
type Position struct {
	Stream string `json:"stream"`
	// Created tells the stream from an earlier one of the same name.
	Created  time.Time `json:"created"`
	Sequence uint64    `json:"sequence"`
}

// Header says what a checkpoint is. Store.Save takes Settings, Input and Worker
// from its caller, and fills in the rest.
type Header struct {
	Format  int       `json:"format"`
	Written time.Time `json:"written"`
	Rig     string    `json:"rig"`
	Shard   int       `json:"shard"`
	Shards  int       `json:"shards"`
	// Recording, Seq and End describe the latest update; End is in nanoseconds.
	Recording string `json:"recording"`
	Seq       uint64 `json:"seq"`
	End       int64  `json:"end_ns"`

	Settings processor.Settings `json:"settings"`
	Input    Position           `json:"input"`
	// Worker is a small value of the caller's own.
	Worker json.RawMessage `json:"worker,omitempty"`

	Files []File `json:"files"`
}

// File is one of a checkpoint's tables.
type File struct {
	Name  string `json:"name"`
	Rows  int64  `json:"rows"`
	Bytes int64  `json:"bytes"`
	CRC32 uint32 `json:"crc32"`
	// Earlier is set for histograms that an earlier checkpoint wrote, and is the
	// window that they count.
	Earlier *snapshot.Span `json:"earlier,omitempty"`
}

// Checkpoint is a checkpoint that has been read.
type Checkpoint struct {
	Path string
	Header
	// State is for processor.Processor.Restore.
	State *snapshot.State
}

// ReadHeader reads and verifies only the header of the checkpoint at path.
func ReadHeader(path string) (Header, error) {
	m, err := readManifest(path)
	return m.Header, err
}

// Verify checks every byte of the checkpoint at path against its checksums,
// in constant memory. It returns the header whenever that much is intact.
func Verify(path string) (Header, error) {
	m, err := readManifest(path)
	if err == nil {
		err = verifyFiles(path, m.Files)
	}
	return m.Header, err
}

// Read verifies and reads the checkpoint at path.
func Read(path string) (*Checkpoint, error) { return read(path, func(err error) error { return err }) }

// read leaves out a damaged file of earlier histograms, which can be counted
// again, if tolerate returns nil.
func read(path string, tolerate func(error) error) (*Checkpoint, error) {
	m, err := readManifest(path)
	if err != nil {
		return nil, err
	}
	var intact []File
	for _, file := range m.Files {
		err := copyPart(io.Discard, path, file)
		if err == nil {
			intact = append(intact, file)
		} else if file.Earlier != nil && errors.Is(err, ErrDamaged) {
			err = tolerate(err)
		}
		if err != nil {
			return nil, err
		}
	}
	state, err := readTables(path, m, intact)
	if err != nil {
		return nil, err
	}
	return &Checkpoint{Path: path, Header: m.Header, State: state}, nil
}

func damaged(file string, cause error) error {
	return fmt.Errorf("%w: %s: %w", ErrDamaged, file, cause)
}

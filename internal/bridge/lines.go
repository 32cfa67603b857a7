package bridge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spikelink/spikelink/internal/files/textfile"
)

const (
	pollEvery = 20 * time.Millisecond
	// witnessBytes is how much is read twice, to see that a file is still the same one.
	witnessBytes = 1024
	// lastLook is how many more bytes a stopped bridge reads of a file that it is behind in.
	lastLook = 32 << 20
)

var errEmptied = errors.New("the file was emptied")

// LineReader takes the lines of one text, numbered from 1. It may not keep them.
type LineReader func(number int, line []byte) error

// ReadLines gives read each line of input as soon as it is whole.
func ReadLines(name string, input io.Reader, read LineReader) error {
	lines, err := textfile.NewLiveLines(name, input)
	if err != nil {
		return err
	}
	for lines.Next() {
		if err := read(lines.Number(), lines.Bytes()); err != nil {
			return err
		}
	}
	return lines.Err()
}

// Follow reads a file from its first line and on as it grows, until ctx ends.
// It calls begin at the start, and again when the file is emptied or replaced,
// which ends the recordings. Half a line is never read.
func Follow(ctx context.Context, sink Sink, path string, begin func() LineReader) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file: name the one that the sorter writes", path)
	}
	for {
		if err := ReadLines(path, &growingFile{ctx: ctx, sink: sink, path: path}, begin()); !errors.Is(err, errEmptied) {
			return err
		}
		sink.End(errEmptied.Error())
	}
}

// growingFile waits where a file would end. It has the file open only during a
// read, so the writer is free to empty, delete or replace it.
type growingFile struct {
	ctx  context.Context
	sink Sink
	path string

	offset int64
	// witness holds the bytes before offset. A file that was emptied may have
	// grown past offset again by the next read, so its size proves nothing.
	witness []byte
	advised time.Time
	// afterStop counts the bytes read since ctx ended.
	afterStop int
	failed    error
}

func (f *growingFile) Read(p []byte) (int, error) {
	for f.failed == nil {
		stopped := f.ctx.Err()
		n, err := f.readOn(p)
		if stopped != nil {
			f.afterStop += n
		}
		switch {
		case errors.Is(err, errEmptied):
			f.failed = err
		case stopped != nil && n == 0:
			f.failed = stopped
		case f.afterStop > lastLook:
			f.failed = stopped
			f.sink.Log().Warn().Int64("bytes", f.offset-int64(n)).Msg("stopped before the end of the file")
		case n > 0:
			f.sink.Log().Debug().Int64("bytes", f.offset).Msg("read the file this far")
			return n, nil
		default:
			if err != nil && time.Since(f.advised) >= adviseEvery {
				f.advised = time.Now()
				f.sink.Log().Warn().Err(err).Msg("waiting for the file: start the sorter, and check the path")
			}
			time.Sleep(pollEvery)
		}
	}
	return 0, f.failed
}

func (f *growingFile) readOn(p []byte) (int, error) {
	file, err := openShared(f.path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	n, err := file.ReadAt(p, f.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	// The witness is read second, so that it vouches for the bytes above.
	again := make([]byte, len(f.witness))
	m, err := file.ReadAt(again, f.offset-int64(len(again)))
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	} else if !bytes.Equal(again[:m], f.witness) {
		return 0, errEmptied
	}
	again = append(again, p[max(0, n-witnessBytes):n]...)
	f.offset, f.witness = f.offset+int64(n), again[max(0, len(again)-witnessBytes):]
	return n, nil
}

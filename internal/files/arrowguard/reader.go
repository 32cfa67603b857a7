// Package arrowguard reads Arrow IPC streams and files that cannot be trusted.
//
// Arrow's own reader believes every length and offset, so one flipped bit can
// end the process with an allocation that no recover catches. This package
// walks the metadata itself, and gives Arrow only buffers that it has checked.
//
// It decodes booleans, integers, floats, 128-bit decimals, timestamps,
// durations, strings, binaries, dictionaries of these, and lists. A column of
// any other type is passed over, and appears with the null type.
package arrowguard

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/pierrec/lz4/v4"
)

// ErrLimit is wrapped by the error for data that passes its Limits.
var ErrLimit = errors.New("too large")

var errPanic = errors.New("it could not be decoded")

// Limits bound decoded sizes, in bytes.
type Limits struct {
	// Batch bounds one record batch with its dictionaries. Zero is 4 GiB.
	Batch int64
	// Total bounds all batches together. Zero is no bound.
	Total int64
}

// Reader hands out checked records. It needs no closing.
type Reader struct {
	schema       *arrow.Schema
	columns      []*column
	selected     []int
	dictionaries map[int64]*dictionary
	budget       budget
	next         func() (frame, error)
	body         []byte
	lz4          *lz4.Reader
	err          error
}

// Open reads the schema of an IPC file (Feather 2) or stream of the given size.
// Batches are then read one at a time.
func Open(in io.ReaderAt, size int64, limits Limits) (*Reader, error) {
	r := newReader(limits)
	start := make([]byte, len(fileMagic))
	if _, err := in.ReadAt(start, 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, describe(err)
	}
	var err error
	switch {
	case string(start) == fileMagic:
		err = r.openFile(in, size)
	case bytes.HasPrefix(start, []byte("FEA1")):
		err = errors.New("it is Feather version 1: save it again as version 2")
	default:
		err = r.openStream(io.NewSectionReader(in, 0, size))
	}
	if err != nil {
		return nil, describe(err)
	}
	return r, nil
}

// NewReader is Open for input that cannot seek. A stream is read a batch at a
// time. A file ends with its index, so it is held whole, within limits.Batch.
func NewReader(in io.Reader, limits Limits) (*Reader, error) {
	r, buffered := newReader(limits), bufio.NewReader(in)
	if start, _ := buffered.Peek(len(fileMagic)); string(start) != fileMagic {
		if err := r.openStream(buffered); err != nil {
			return nil, describe(err)
		}
		return r, nil
	}
	whole, err := io.ReadAll(io.LimitReader(buffered, r.budget.limits.Batch+1))
	if err == nil {
		err = r.budget.fits(int64(len(whole)))
	}
	if err != nil {
		return nil, describe(err)
	}
	return Open(bytes.NewReader(whole), int64(len(whole)), limits)
}

func newReader(limits Limits) *Reader {
	if limits.Batch == 0 {
		limits.Batch = 4 << 30
	}
	return &Reader{dictionaries: map[int64]*dictionary{}, budget: budget{limits: limits}}
}

func describe(err error) error { return fmt.Errorf("read Arrow data: %w", err) }

// Schema describes the records that Read returns.
func (r *Reader) Schema() *arrow.Schema { return r.schema }

// Select narrows the schema to the given distinct columns of it, in the given
// order. The others are then neither decompressed nor checked.
func (r *Reader) Select(columns ...int) {
	fields, selected := make([]arrow.Field, len(columns)), make([]int, len(columns))
	for i, index := range columns {
		fields[i], selected[i] = r.schema.Field(index), r.selected[index]
	}
	metadata := r.schema.Metadata()
	r.schema, r.selected = arrow.NewSchema(fields, &metadata), selected
}

// Read returns the next record, or io.EOF after the last. Every value that is
// not null is safe to access. The record needs no releasing, but its memory,
// strings included, is reused by the next call: copy what must last.
func (r *Reader) Read() (arrow.Record, error) {
	if r.err != nil {
		return nil, r.err
	}
	record, err := r.read()
	if errors.Is(err, io.EOF) {
		r.err = io.EOF
	} else if err != nil {
		r.err = describe(err)
	}
	return record, r.err
}

func (r *Reader) read() (record arrow.Record, err error) {
	// Arrow's constructors and the codecs panic on what they dislike. The checks
	// are meant to leave them no cause, and the fuzz target holds them to it.
	defer func() {
		if cause := recover(); cause != nil {
			record, err = nil, fmt.Errorf("%w: %v", errPanic, cause)
		}
	}()
	for {
		f, err := r.next()
		switch {
		case err != nil:
			return nil, err
		case f.kind == frameRecord:
			return r.readRecord(f)
		case f.kind != frameDictionary:
			return nil, fmt.Errorf("a message of kind %d stands where a batch should", f.kind)
		}
		if err := r.readDictionary(f); err != nil {
			return nil, err
		}
	}
}

func (r *Reader) readRecord(f frame) (arrow.Record, error) {
	b, err := r.newBatch(f.header, f.body)
	if err != nil {
		return nil, err
	}
	place := make(map[int]int, len(r.selected))
	for i, index := range r.selected {
		place[index] = i
	}
	arrays := make([]arrow.Array, len(r.selected))
	for index, c := range r.columns {
		if i, wanted := place[index]; wanted {
			arrays[i], err = b.column(c)
		} else {
			err = b.skip(c)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(b.nodes) > 0 {
		return nil, errLayout
	}
	return array.NewRecord(r.schema, arrays, b.rows), nil
}

// budget counts decoded bytes: of the dictionaries that are kept, of the
// present batch, and of everything so far.
type budget struct {
	limits             Limits
	kept, batch, total int64
}

func (b *budget) fits(n int64) error {
	switch {
	case n < 0:
		return fmt.Errorf("it claims a size of %d", n)
	case n > b.limits.Batch-b.kept-b.batch:
		return fmt.Errorf("%w: a batch may hold at most %d bytes once decoded", ErrLimit, b.limits.Batch)
	case b.limits.Total > 0 && n > b.limits.Total-b.total:
		return fmt.Errorf("%w: it may hold at most %d bytes once decoded", ErrLimit, b.limits.Total)
	}
	return nil
}

func (b *budget) spend(n int64) error {
	if err := b.fits(n); err != nil {
		return err
	}
	b.batch += n
	b.total += n
	return nil
}

package matfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
)

var errCutShort = errors.New("the MATLAB file is cut short or damaged (was it copied whole?)")

// variable is where a top-level array is stored.
type variable struct {
	start, size int64
	compressed  bool
}

// stream reads at any offset in the plain bytes of a variable. A compressed one
// is inflated as far as is needed, and again from its start after a step back.
type stream struct {
	file     io.ReaderAt
	current  *variable
	at       int64
	stored   *bufio.Reader
	inflater io.ReadCloser
}

func (s *stream) readAt(v *variable, data []byte, offset int64) (err error) {
	if !v.compressed {
		_, err = io.ReadFull(io.NewSectionReader(s.file, v.start+offset, v.size-offset), data)
		return named(err)
	}
	if s.current != v || offset < s.at {
		err = s.rewind(v)
	}
	if err == nil && offset > s.at {
		_, err = io.CopyN(io.Discard, s.inflater, offset-s.at)
	}
	if err == nil {
		_, err = io.ReadFull(s.inflater, data)
	}
	if s.at = offset + int64(len(data)); err != nil {
		s.current = nil
	}
	return named(err)
}

func (s *stream) rewind(v *variable) (err error) {
	if s.stored == nil {
		s.stored = bufio.NewReader(nil)
	}
	s.stored.Reset(io.NewSectionReader(s.file, v.start, v.size))
	if s.current, s.at = v, 0; s.inflater != nil {
		return s.inflater.(zlib.Resetter).Reset(s.stored, nil)
	}
	inflater, err := zlib.NewReader(s.stored)
	if err == nil {
		s.inflater = inflater
	}
	return err
}

// verify reads a compressed variable to its end, where its checksum is.
func (s *stream) verify(v *variable, end int64) error {
	if !v.compressed {
		return nil
	}
	if err := s.readAt(v, nil, end); err != nil {
		return err
	}
	s.current = nil
	// Some writers pad the array, or leave the end of the stream out.
	if _, err := io.CopyN(io.Discard, s.inflater, 64); errors.Is(err, zlib.ErrChecksum) {
		return named(err)
	}
	return nil
}

func named(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	} else if err != nil {
		return fmt.Errorf("the MATLAB file is damaged: %w", err)
	}
	return nil
}

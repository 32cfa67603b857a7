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
// can only be inflated from its start, so several inflaters keep their places:
// reading each cell's ids and then its times would otherwise start again for each.
type stream struct {
	file      io.ReaderAt
	inflaters [4]inflater
	// spare is the next inflater to be rewound.
	spare int
}

// inflater is at an offset in a variable, or in none.
type inflater struct {
	*variable
	at     int64
	stored *bufio.Reader
	plain  io.ReadCloser
}

func (s *stream) readAt(v *variable, data []byte, offset int64) error {
	if !v.compressed {
		_, err := io.ReadFull(io.NewSectionReader(s.file, v.start+offset, v.size-offset), data)
		return named(err)
	}
	z, err := s.seek(v, offset)
	if err == nil {
		_, err = io.ReadFull(z.plain, data)
	}
	if z.at = offset + int64(len(data)); err != nil {
		z.variable = nil
	}
	return named(err)
}

// seek brings the inflater that is nearest before an offset up to it.
func (s *stream) seek(v *variable, offset int64) (z *inflater, err error) {
	for i := range s.inflaters {
		if other := &s.inflaters[i]; other.variable == v && other.at <= offset && (z == nil || other.at > z.at) {
			z = other
		}
	}
	if z == nil {
		z, s.spare = &s.inflaters[s.spare], (s.spare+1)%len(s.inflaters)
		err = z.rewind(s.file, v)
	}
	if err == nil && offset > z.at {
		_, err = io.CopyN(io.Discard, z.plain, offset-z.at)
	}
	return z, err
}

func (z *inflater) rewind(file io.ReaderAt, v *variable) error {
	if z.stored == nil {
		z.stored = bufio.NewReader(nil)
	}
	z.stored.Reset(io.NewSectionReader(file, v.start, v.size))
	if z.variable, z.at = v, 0; z.plain != nil {
		return z.plain.(zlib.Resetter).Reset(z.stored, nil)
	}
	plain, err := zlib.NewReader(z.stored)
	if err == nil {
		z.plain = plain
	}
	return err
}

// verify reads a compressed variable to its end, where its checksum is.
func (s *stream) verify(v *variable, end int64) error {
	if !v.compressed {
		return nil
	}
	z, err := s.seek(v, end)
	if z.variable = nil; err != nil {
		return named(err)
	}
	// Some writers pad the array, or leave the end of the stream out.
	if _, err := io.CopyN(io.Discard, z.plain, 64); errors.Is(err, zlib.ErrChecksum) {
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

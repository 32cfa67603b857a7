package arrowguard

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	fileMagic    = "ARROW1"
	continuation = -1
	maxMetadata  = 64 << 20

	frameSchema     = 1
	frameDictionary = 2
	frameRecord     = 3
)

var (
	errNotArrow  = errors.New("it is not an Arrow IPC stream or file")
	errTruncated = errors.New("it is cut short")
)

// frame is one IPC message.
type frame struct {
	kind, version int64
	header        table
	body          []byte
}

// readFrame returns io.EOF at the end of a stream.
func (r *Reader) readFrame(in io.Reader) (frame, error) {
	length, err := readLength(in)
	if err != nil {
		return frame{}, err
	}
	metadata, err := readBytes(in, nil, length)
	if err != nil {
		return frame{}, err
	}
	root := rootTable(metadata)
	f := frame{version: root.scalar(0, 2, 0), kind: root.scalar(1, 1, 0), header: root.child(2)}
	size := root.scalar(3, 8, 0)
	if root.err != nil {
		return frame{}, root.err
	}
	r.budget.batch = 0
	if err := r.budget.fits(size); err != nil {
		return frame{}, err
	}
	if f.kind == frameRecord {
		r.body, err = readBytes(in, r.body, size)
		f.body = r.body
		return f, err
	}
	// A dictionary outlives the next frame, so it cannot use the shared space.
	if f.body, err = readBytes(in, nil, size); err != nil {
		return frame{}, err
	}
	r.budget.batch = size
	return f, nil
}

// readLength reads the size of a frame's metadata. Before Arrow 0.15 no
// continuation marker preceded it.
func readLength(in io.Reader) (int64, error) {
	var length int32
	err := binary.Read(in, binary.LittleEndian, &length)
	if err == nil && length == continuation {
		if err = binary.Read(in, binary.LittleEndian, &length); errors.Is(err, io.EOF) {
			err = errTruncated
		}
	}
	switch {
	case err != nil:
		return 0, truncated(err)
	case length == 0:
		return 0, io.EOF
	case length < 0 || length > maxMetadata:
		return 0, errNotArrow
	}
	return int64(length), nil
}

func truncated(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return err
}

// readBytes reads n bytes into space. It believes n only as far as the input
// is known to reach, or has delivered.
func readBytes(in io.Reader, space []byte, n int64) ([]byte, error) {
	step := int64(64 << 10)
	if section, ok := in.(*io.SectionReader); ok {
		if at, _ := section.Seek(0, io.SeekCurrent); n > section.Size()-at {
			return nil, errTruncated
		}
		step = n
	}
	for space = space[:0]; int64(len(space)) < n; step *= 2 {
		have, more := len(space), int(min(step, n-int64(len(space))))
		space = slices.Grow(space, more)[:have+more]
		if _, err := io.ReadFull(in, space[have:]); errors.Is(err, io.EOF) {
			return nil, errTruncated
		} else if err != nil {
			return nil, truncated(err)
		}
	}
	return space, nil
}

func (r *Reader) openStream(in io.Reader) error {
	r.next = func() (frame, error) {
		f, err := r.readFrame(in)
		if errors.Is(err, io.EOF) {
			// What follows, padding apart, would be dropped in silence.
			if rest, _ := io.ReadAll(io.LimitReader(in, 64)); len(bytes.Trim(rest, "\x00\r\n")) > 0 {
				err = errors.New("more follows the end of its stream")
			}
		}
		return f, err
	}
	first, err := r.next()
	if errors.Is(err, io.EOF) || err == nil && first.kind != frameSchema {
		return errNotArrow
	}
	if err != nil {
		return err
	}
	return r.readSchema(first.header, first.version)
}

// openFile goes by the footer, as not every writer's file is also a stream.
func (r *Reader) openFile(in io.ReaderAt, size int64) error {
	footer, err := readFooter(in, size)
	if err != nil {
		return err
	}
	// A block is an offset, a 32-bit metadata size and a body size.
	blocks := append(footer.words(2, 3), footer.words(3, 3)...)
	unread := size
	r.next = func() (frame, error) {
		if len(blocks) == 0 {
			return frame{}, io.EOF
		}
		offset, metadata, body := blocks[0], int64(uint32(blocks[1])), blocks[2]
		blocks = blocks[3:]
		if offset < 0 || offset > size || body < 0 || body > min(unread, size-offset)-metadata {
			return frame{}, errors.New("its footer lists more than the file holds")
		}
		unread -= metadata + body
		f, err := r.readFrame(io.NewSectionReader(in, offset, metadata+body))
		if errors.Is(err, io.EOF) {
			err = errors.New("its footer lists a batch that is not there")
		}
		return f, err
	}
	// Some writers leave the footer's version unset.
	version := footer.scalar(0, 2, 0)
	if version == 0 {
		version = metadataV4
	}
	return r.readSchema(footer.child(1), version)
}

func readFooter(in io.ReaderAt, size int64) (table, error) {
	const tailSize = int64(4 + len(fileMagic))
	if size < 8+tailSize {
		return table{}, errTruncated
	}
	tail, err := readBytes(io.NewSectionReader(in, size-tailSize, tailSize), nil, tailSize)
	if err != nil {
		return table{}, err
	}
	if !bytes.HasSuffix(tail, []byte(fileMagic)) {
		return table{}, fmt.Errorf("%w: the file has no footer", errTruncated)
	}
	length := int64(binary.LittleEndian.Uint32(tail))
	if length > min(maxMetadata, size-tailSize) {
		return table{}, errMetadata
	}
	footer, err := readBytes(io.NewSectionReader(in, size-tailSize-length, length), nil, length)
	return rootTable(footer), err
}

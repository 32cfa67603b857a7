package arrowguard

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

const (
	codecLZ4     = 0
	codecZstd    = 1
	uncompressed = 256 // beyond the one byte that names a codec
)

// bestRatio is the most that each codec's format can expand a byte to.
var bestRatio = map[int64]int64{codecLZ4: 256, codecZstd: 1 << 15}

// zstdDecoder writes only into the space that it is given, whatever window a frame asks for.
var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
})

// decompress expands a buffer, which begins with its full size.
func (r *Reader) decompress(codec int64, stored []byte) ([]byte, error) {
	ratio, known := bestRatio[codec]
	if !known {
		return nil, fmt.Errorf("compression %d is unknown: LZ4 and Zstandard are supported", codec)
	}
	if len(stored) < 8 {
		return nil, errShort
	}
	size, packed := int64(binary.LittleEndian.Uint64(stored)), stored[8:]
	if leftAsItWas := size == -1; leftAsItWas {
		return packed, r.budget.spend(int64(len(packed)))
	}
	if size < 0 || size > ratio*int64(len(packed)) {
		return nil, fmt.Errorf("%d compressed bytes claim to hold %d", len(packed), size)
	}
	if err := r.budget.spend(size); err != nil || size == 0 {
		return nil, err
	}
	content := make([]byte, size)
	expand := expandZstd
	if codec == codecLZ4 {
		expand = r.expandLZ4
	}
	if err := expand(content, packed); err != nil {
		// Not wrapped: an io.EOF from the codec is not the end of the data.
		return nil, errors.New("a compressed buffer is damaged: " + err.Error())
	}
	return content, nil
}

func expandZstd(content, packed []byte) error {
	decoder, err := zstdDecoder()
	if err != nil {
		return err
	}
	expanded, err := decoder.DecodeAll(packed, content[:0])
	if err == nil && len(expanded) != len(content) {
		return io.ErrUnexpectedEOF
	}
	copy(content, expanded)
	return err
}

func (r *Reader) expandLZ4(content, packed []byte) error {
	if r.lz4 == nil {
		r.lz4 = lz4.NewReader(nil)
	}
	r.lz4.Reset(bytes.NewReader(packed))
	_, err := io.ReadFull(r.lz4, content)
	return err
}

package textfile

import (
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
)

// Spike tables shrink about 4 times, and tables that are nearly all padding
// about 100. Deflate can reach 1,032.
const (
	mostInflation = 400
	freeInflation = 4 << 20
)

var errInflated = errors.New("it inflates over 400 times, as no recording does, so it is damaged or holds something else")

// counter counts the bytes that are read through it.
type counter struct {
	io.Reader
	bytes int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// inflater reads gzip, and stops at a compression bomb.
type inflater struct{ in, out counter }

func newInflater(r io.Reader) (_ *inflater, err error) {
	z := &inflater{in: counter{Reader: r}}
	z.out.Reader, err = gzip.NewReader(&z.in)
	return z, err
}

func (z *inflater) Read(p []byte) (int, error) {
	if z.out.bytes > freeInflation+mostInflation*z.in.bytes {
		return 0, errInflated
	}
	return z.out.Read(p)
}

// Package matfile shows the variables of a MATLAB file as named arrays.
// Versions 5 to 7 follow MathWorks' "MAT-File Format", and 7.3 is HDF5.
package matfile

import (
	"bytes"
	"errors"
	"io"
	"os"
	"unicode/utf16"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/format"
	"github.com/spikelink/spikelink/sources/internal/hdf5"
)

const headerBytes = 128

// Read opens a file and hands a Group of its variables to use.
func Read(path string, use func(root *arrays.Array) error) error {
	return format.WithFile(path, func(file *os.File, info os.FileInfo) error {
		var header [headerBytes]byte
		if _, err := io.ReadFull(file, header[:]); err != nil && bytes.HasPrefix(header[:], []byte("MATLAB")) {
			return errCutShort
		}
		switch version := string(header[124:]); version {
		case "\x00\x02IM", "\x02\x00MI":
			return hdf5.Read(path, func(root *hdf5.Object) error { return use(fromHDF5(root.View())) })
		case "\x00\x01IM", "\x01\x00MI":
			root, err := readVariables(file, info.Size(), version[2] == 'M')
			if err != nil {
				return err
			}
			return use(root)
		}
		return errors.New("it is not a MATLAB file of version 5 to 7.3: load it in MATLAB or Octave, and save it again with -v7")
	})
}

// asText turns a matrix of character codes into a string for each row.
func asText(codes *arrays.Array, isUTF8 bool) *arrays.Array {
	rows := 1
	if len(codes.Shape) > 0 && codes.Len() > 0 {
		rows = codes.Shape[0]
	}
	return &arrays.Array{Kind: arrays.Text, Shape: []int{rows}, Strings: func() ([]string, error) {
		values := codes.Floats()
		letters := make([][]uint16, min(rows, max(len(values), 1)))
		for i, code := range values {
			letters[i%rows] = append(letters[i%rows], uint16(code))
		}
		texts := make([]string, len(letters))
		for i, row := range letters {
			if texts[i] = string(utf16.Decode(row)); isUTF8 && rows == 1 {
				bytes := make([]byte, len(row))
				for j, code := range row {
					bytes[j] = byte(code)
				}
				texts[i] = string(bytes)
			}
		}
		return texts, nil
	}}
}

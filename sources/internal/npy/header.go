package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const (
	magic          = "\x93NUMPY"
	maxHeaderBytes = 1 << 20
	maxRowBytes    = 1 << 20
)

// The header is a Python literal. Picking out its parts, rather than parsing
// all of it, also reads the slightly broken headers that some rigs write.
var (
	plainDescr  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([^'"]*)['"]`)
	recordDescr = regexp.MustCompile(`['"]descr['"]\s*:\s*\[([^\]]*)\]`)
	recordField = regexp.MustCompile(`\(\s*u?['"]([^'"]*)['"]\s*,\s*['"]([^'"]*)['"]\s*(?:,\s*\(([^)]*)\)\s*)?\)`)
	shapeTuple  = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	fortran     = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*True`)
	typeString  = regexp.MustCompile(`^([<>|=]?)([a-zA-Z])(\d{0,6})(\[\w+\])?$`)
)

var errObjects = errors.New("it holds pickled Python objects: save it with a number or string type")

// readHeader returns the header's text and where the data begins.
func readHeader(r io.Reader) (header string, dataOffset int64, err error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != magic {
		return "", 0, errors.New("not a NumPy array file (was it copied whole?)")
	}
	dataOffset = 10
	switch version := start[6]; version {
	case 1:
	case 2, 3:
		dataOffset = 12
		_, err = io.ReadFull(r, start[10:])
	default:
		return "", 0, fmt.Errorf("NPY version %d is not known", version)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if err == nil && length <= maxHeaderBytes {
		text := make([]byte, length)
		if _, err := io.ReadFull(r, text); err == nil {
			return string(text), dataOffset + int64(length), nil
		}
	}
	return "", 0, errors.New("its header is cut short")
}

// parseFields returns a record's fields, or one field without a name, and the size of a row.
func parseFields(header string) (fields []Field, rowBytes int, err error) {
	var parts [][]string // whole match, name, type, shape
	if match := plainDescr.FindStringSubmatch(header); match != nil {
		parts = [][]string{{"", "", match[1], ""}}
	} else if match := recordDescr.FindStringSubmatch(header); match != nil && !strings.Contains(match[1], "[") {
		parts = recordField.FindAllStringSubmatch(match[1], -1)
	}
	for _, part := range parts {
		field, err := parseType(part[2])
		if err != nil {
			return nil, 0, err
		}
		_, repeats, err := parseShape(part[3])
		if err != nil || repeats > maxRowBytes || int64(field.Size)*repeats > int64(maxRowBytes-rowBytes) {
			return nil, 0, errors.New("its rows are too large")
		}
		field.name, field.offset = part[1], rowBytes
		if rowBytes += field.Size * int(repeats); repeats == 1 {
			fields = append(fields, field)
		}
	}
	if rowBytes == 0 {
		return nil, 0, errors.New("its header has no data type that can be read")
	}
	return fields, rowBytes, nil
}

func parseType(descr string) (Field, error) {
	match := typeString.FindStringSubmatch(descr)
	if match == nil {
		return Field{}, fmt.Errorf("its data type %.40q is not known", descr)
	}
	field := Field{descr: descr, kind: match[2][0]}
	field.BigEndian, field.Float, field.Signed = match[1] == ">", field.kind == 'f', field.kind == 'i'
	field.Size, _ = strconv.Atoi(match[3]) // 0 if absent
	switch field.kind {
	case 'O':
		return Field{}, errObjects
	case 'U':
		field.Size *= 4
	}
	return field, nil
}

// parseShape also returns the number of elements.
func parseShape(tuple string) (shape []int, count int64, err error) {
	count = 1
	for _, text := range strings.FieldsFunc(tuple, func(r rune) bool { return r == ',' || r == ' ' || r == 'L' }) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 || n > 0 && count > math.MaxInt64/int64(n) {
			return nil, 0, fmt.Errorf("its shape %.40q cannot be read", tuple)
		}
		shape, count = append(shape, n), count*int64(n)
	}
	return shape, count, nil
}

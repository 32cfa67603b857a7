// Package arrowtable reads spikes from an Arrow IPC file (Feather 2) or stream.
package arrowtable

import (
	"errors"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/spikelink/spikelink/internal/files/arrowguard"
	"github.com/spikelink/spikelink/sources/internal/columns"
	"github.com/spikelink/spikelink/sources/internal/format"
)

// Format is an Arrow table with one spike on each row.
var Format = format.Format{Name: "arrow", Claim: claim, Recognises: is, Read: read}

var extensions = []string{".arrow", ".arrows", ".feather", ".ipc"}

// is knows an Arrow file, a stream and a Feather 1 file.
var is = format.Begins("ARROW1", "\xff\xff\xff\xff", "FEA1")

// claim passes over a folder's other tables, such as its results.
func claim(file string) (recording string) {
	if slices.Contains(extensions, format.Extension(file)) {
		_ = withReader(file, func(reader *arrowguard.Reader) error { // what cannot be read is not claimed
			if columns.IsHeader(namesOf(reader.Schema()), format.Options{}) {
				recording = file
			}
			return nil
		})
	}
	return recording
}

func withReader(path string, use func(*arrowguard.Reader) error) error {
	return format.WithFile(path, func(file *os.File, info os.FileInfo) (err error) {
		var reader *arrowguard.Reader
		if info.Mode().IsRegular() {
			reader, err = arrowguard.Open(file, info.Size(), arrowguard.Limits{})
		} else {
			reader, err = arrowguard.NewReader(file, arrowguard.Limits{})
		}
		if err != nil {
			return err
		}
		return use(reader)
	})
}

func read(path string, b *format.Builder) error {
	return withReader(path, func(reader *arrowguard.Reader) error {
		schema := reader.Schema()
		choice, err := columns.Choose(namesOf(schema), contentsOf(schema), b.Options)
		if err != nil {
			return err
		}
		choice.Explain(b)
		r := newRows(choice, schema, b)
		if text, ok := schema.Metadata().GetValue("sample_rate"); ok {
			r.rate, _ = strconv.ParseFloat(text, 64) // without a rate, the clock asks for one
		}
		reader.Select(r.selected...)
		for {
			record, err := reader.Read()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
			if err := r.add(record); err != nil {
				return err
			}
		}
		if r.nameless > 0 {
			b.Warnf("left out %s with no unit", format.Count(r.nameless, "row"))
		}
		return nil
	})
}

func namesOf(schema *arrow.Schema) (names []string) {
	for _, field := range schema.Fields() {
		names = append(names, field.Name)
	}
	return names
}

func contentsOf(schema *arrow.Schema) []columns.Content {
	contents := make([]columns.Content, schema.NumFields())
	for i, field := range schema.Fields() {
		switch id := field.Type.ID(); {
		case strings.HasPrefix(field.Name, "__index_level_"): // the row numbers of pandas
		case arrow.IsInteger(id):
			contents[i] = columns.Whole
		case arrow.IsFloating(id), id == arrow.DECIMAL128, id == arrow.DURATION, id == arrow.TIMESTAMP:
			contents[i] = columns.Fractions
		case arrow.IsBaseBinary(id), id == arrow.STRING_VIEW, id == arrow.DICTIONARY:
			contents[i] = columns.Text
		}
	}
	return contents
}

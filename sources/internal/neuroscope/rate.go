package neuroscope

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/sources/internal/format"
)

var xmlFile = regexp.MustCompile(`(?i)\.xml$`)

// sampleRate reads BASE.xml, or else any other parameter files if they agree.
func sampleRate(folder, base string, b *format.Builder) (float64, error) {
	if own := filepath.Join(folder, base+".xml"); format.Exists(own) {
		b.Used(own)
		return rateIn(own)
	}
	var rate float64
	var problem error
	names := format.NamesIn(folder, xmlFile)
	for _, name := range names {
		b.Used(filepath.Join(folder, name))
		other, err := rateIn(filepath.Join(folder, name))
		if err == nil && rate != 0 && other != rate {
			return 0, fmt.Errorf("the sample rates in %s differ", format.List(names))
		}
		rate, problem = cmp.Or(other, rate), cmp.Or(problem, err)
	}
	if rate == 0 {
		return 0, cmp.Or(problem, errors.New("there is no XML parameter file"))
	}
	return rate, nil
}

func rateIn(path string) (float64, error) {
	text, err := textfile.ReadAll(path)
	if err != nil {
		return 0, err
	}
	var parameters struct {
		// Derived files have a samplingRate too, elsewhere in the tree.
		Rate float64 `xml:"acquisitionSystem>samplingRate"`
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Strict = false
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(&parameters); err != nil && parameters.Rate == 0 {
		return 0, fmt.Errorf("%s cannot be read as XML (%w)", path, err)
	}
	if parameters.Rate == 0 {
		return 0, fmt.Errorf("%s: there is no acquisitionSystem/samplingRate", path)
	}
	return parameters.Rate, nil
}

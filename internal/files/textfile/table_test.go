package textfile

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func hasWeight(names []string) bool { return slices.Contains(names, "weight") }

// read returns the header, and each row as "label=number".
func read(text string) (header, rows []string, err error) {
	lines, err := NewLines("t.csv", iotest.HalfReader(strings.NewReader(text)))
	if err != nil {
		return nil, nil, err
	}
	table, err := NewTable(lines, hasWeight)
	if err != nil {
		return nil, nil, err
	}
	for last := table.Width() - 1; table.Next(); {
		value, err := table.Float(last)
		if err != nil {
			return nil, nil, err
		}
		rows = append(rows, fmt.Sprintf("%s=%v", Label(table.Cell(max(last-1, 0))), value))
	}
	return table.Header, rows, table.Err()
}

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	require.NoError(t, err)
	return out
}

func gzipped(t testing.TB, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.String()
}

func TestEverySpellingGivesTheSameRows(t *testing.T) {
	const head, body = "id,weight\n", "7,0.5\n12,1234.25\n"
	for name, c := range map[string]struct{ head, body string }{
		"clean":           {head, body},
		"mark":            {utf8Mark + head, body},
		"crlf":            {"id,weight\r\n", "7,0.5\r\n12,1234.25\r\n"},
		"cr":              {"id,weight\r", "7,0.5\r12,1234.25\r"},
		"tabs":            {"id\tweight\n", "7\t0.5\n12\t1234.25\n"},
		"aligned":         {" id   weight\n", "  7 \t  0.5\n 12 1234.25 \n"},
		"markdown":        {"```\nid | weight\n---|---\n", "7 | 0.5\n12 | 1234.25\n"},
		"decimal comma":   {"sep=;\nid;weight\n", "7;0,5\n12,0;1.234,25\n"},
		"comma in blanks": {"id weight\n", "7 0,5\n12 1234,25\n"},
		"quoted":          {`"id","weight"` + "\n", `"7", "0,5"` + "\n" + `"12","1234,25"` + "\n"},
		"thousands":       {head, "7,0.5\n12,\"1,234.25\"\n"},
		"floats":          {head, "7.0,5e-1\n1.200e+01,1234.25\n"},
		"title":           {"Rat 3, day 2\nrate,30000\n\n" + head, body},
		"comments":        {"# a, b\n% c\n" + head, "7,0.5 # odd\n// d\n12,1234.25\n"},
		"numpy header":    {"# id weight\n", "7 0.5\n12 1234.25\n"},
		"empty rows":      {head, "\n7,0.5,\n,\n  \n12,1234.25,\n"},
		"joined files":    {"", utf8Mark + head + body},
		"no header":       {"", body},
		"only a title":    {"Rat three\n", body},
		"unknown header":  {"Rat three\nwho,what\n", body},
		"cell on 2 lines": {"note,id,weight\n", "\"a\n\"\"b\"\", c\",7,0.5\n5\" probe,12,1234.25\n"},
	} {
		// The second size runs past the rows that decide the layout.
		for _, repeats := range []int{1, sampleRecords} {
			_, rows, err := read(c.head + strings.Repeat(c.body, repeats))
			require.NoError(t, err, name)
			require.Equal(t, slices.Repeat([]string{"7=0.5", "12=1234.25"}, repeats), rows, name)
		}
	}
}

func TestEncodings(t *testing.T) {
	const text = "id,weight\r\nZelle é,0.5"
	for name, file := range map[string]string{
		"gzip":           gzipped(t, text),
		"utf-16le":       encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text),
		"utf-16be":       encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text),
		"utf-16 no mark": encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text),
		"utf-16 gzip":    gzipped(t, encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text)),
		"utf-32":         encoded(t, utf32.UTF32(utf32.BigEndian, utf32.UseBOM), text),
		"windows-1252":   strings.Replace(text, "é", "\xe9", 1),
	} {
		header, rows, err := read(file)
		require.NoError(t, err, name)
		require.Equal(t, []string{"id", "weight"}, header, name)
		require.Equal(t, []string{"Zelle é=0.5"}, rows, name)
	}
}

func TestRowNumbersOfR(t *testing.T) {
	header, rows, err := read("\"id\" \"weight\"\n\"1\" \"a b\" 0.5\n\"2\" \"Unit #3\" 2\n")
	require.NoError(t, err)
	require.Equal(t, []string{"", "id", "weight"}, header)
	require.Equal(t, []string{"a b=0.5", "Unit #3=2"}, rows)
}

func TestErrorsNameTheLine(t *testing.T) {
	long := gzipped(t, "id,weight\n"+strings.Repeat("7,0.5\n", 100_000))
	for text, want := range map[string]string{
		"":                                  "t.csv: the file is empty",
		"PK\x03\x04":                        "Excel workbook",
		"a\x00\x00\x00\x01":                 "binary",
		"id,weight\n\n7,x\n":                `t.csv line 3: "x" in column "weight" is not a number`,
		"id,weight\n7,0,5\n8,0,6\n":         "line 2: the row has 3 values where the table has 2 columns (decimal commas",
		"id,weight\n7,1\n\"8,2\n9,3\n":      "line 3: a quote is opened and never closed",
		"id\tweight\n7\t999\n8\t1,003\n":    `line 3: "1,003" could have a decimal mark or a thousands separator`,
		"id;weight\n7;0,5\n8;1.003\n":       `line 3: "1.003" could have`,
		"7,0.5\nsome,words\n8,0.6\n9,0.7\n": `line 2: "words" in column 2 is not a number`,
		long[:len(long)/2]:                  "the compressed file is cut short",
	} {
		_, _, err := read(text)
		require.ErrorContains(t, err, want)
	}
}

func FuzzTable(f *testing.F) {
	for _, seed := range []string{"id,weight\n7,0.5\n", "# id weight\n7 0,5 # x\n", "a;b\r\"x\n\"\"\";1.234,5\r", "\xff\xfe7\x00,\x001\x00", gzipped(f, "1\t2\n")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, _, err := read(text); err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "t.csv"), err)
			require.NotContains(t, err.Error(), "\n")
		}
	})
}

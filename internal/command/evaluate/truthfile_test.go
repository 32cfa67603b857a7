package evaluate

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/files/textfile"
	"github.com/spikelink/spikelink/message"
)

func tableFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "table.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

const (
	weighted = "map[{1 2}:{0.5 NaN false} {2 tt3}:{-1.5 NaN false}]"
	delayed  = "map[{1 2}:{0.5 4 false} {2 tt3}:{-1.5 2.5 false}]"
	bare     = "map[{1 2}:{NaN NaN false} {2 tt3}:{NaN NaN false}]"
	partial  = "map[{1 2}:{0.5 NaN false} {2 1}:{NaN NaN true} {2 tt3}:{-1.5 NaN false}]"
)

var truthTables = map[string]struct{ text, want, note string }{
	"plain":                {"source,target,weight\n1,2,0.5\n2,tt3,-1.5\n", weighted, ""},
	"spreadsheet":          {"\ufeffMy network\r\n\r\nWeight;Post ID;Pre ID\r\n0,5;2;1\r\n-1,5;tt3;2\r\n;;\r\n", weighted, ""},
	"pandas":               {",source,target,weight\n0,1.0,2.0,0.5\n1,2.0,tt3,-1.5\n", weighted, ""},
	"no header":            {"1 2 0.5 4\n2 tt3 -1.5 2.5\n", delayed, ""},
	"delays":               {"source,target,weight,Delay (ms)\n1,2,0.5,4\n2,tt3,-1.5,2.5\n", delayed, ""},
	"seconds":              {"source,target,weight,delay_s\n1,2,0.5,0.004\n2,tt3,-1.5,0.0025\n", delayed, ""},
	"no weights":           {"from\tto\n1\t2\n2\ttt3\n", bare, ""},
	"zero weight":          {"source,target,weight\n1,2,0.5\n2,1,0\n2,tt3,-1.5\n", weighted, ""},
	"all pairs":            {"source,target,connected\n1,2,true\n2,1,false\n2,tt3,TRUE\n", bare, ""},
	"self pair":            {"source,target\n1,2\n1,1\n2,tt3\n", bare, "to itself were passed over: 1"},
	"repeat":               {"source,target\n1,2\n1,2\n2,tt3\n", bare, "earlier pair were passed over: 1"},
	"flag":                 {"source,target,is_connected\n1,2,1\n2,1,0\n2,tt3,1.0\n", bare, ""},
	"not a flag":           {"source,target,synapse\n1,2,AMPA\n2,tt3,GABA\n", bare, `column "synapse" is not used`},
	"blank weights":        {"source,target,weight\n1,2,\n2,tt3,NA\n", bare, ""},
	"unknown weight":       {"source,target,weight\n1,2,0.5\n2,1,nan\n2,tt3,-1.5\n", partial, "left out: 1"},
	"unknown flag":         {"source,target,weight,connected\n1,2,0.5,1\n2,1,,\n2,tt3,-1.5,1\n", partial, "left out: 1"},
	"matrix":               {"0,0.5,0\n0,0,-1.5\n0,0,0\n", weighted, "rows are the sources, and are the recording's units in order, 1, 2, tt3"},
	"matrix with NaN":      {"nan 0.5 0\nnan nan -1.5\n0 0 nan\n", partial, "left out: 1"},
	"named matrix":         {",1,2,tt3\n1,0,0.5,0\n2,0,0,-1.5\ntt3,0,0,0\n", weighted, "rows are the sources"},
	"sparse matrix":        {"pre/post;tt3;2;1;9\n1;;0,5;;\n2;-1,5;;;\n9;;;;\ntt3;;;;\n", weighted, "rows are the sources"},
	"matrix with a header": {"1,2,tt3,4,5\n0,0.5,0,0,0\n0,0,-1.5,0,0\n0,0,0,0,0\n0,0,0,0,0\n0,0,0,0,0\n", weighted, "rows are the sources"},
	"matrix with ends":     {",1,2,tt3,\n1,0,0.5,0,\n2,0,0,-1.5,\ntt3,0,0,0,\n", weighted, "rows are the sources"},
	"square list":          {"1 2 0.5\n2 1 0\n2 tt3 -1.5\n", weighted, ""},
	"extra":                {"source,target,efficacy\n1,2,3\n2,tt3,4\n", bare, `column "efficacy" is not used`},
}

func TestReadTruth(t *testing.T) {
	for name, c := range truthTables {
		truth, notes, err := ReadTruth(tableFile(t, c.text), "", "1", "2", "tt3")
		require.NoError(t, err, name)
		require.Equal(t, c.want, fmt.Sprint(truth), name)
		require.Equal(t, c.note == "", len(notes) == 0, name)
		require.Contains(t, strings.Join(notes, "\n"), c.note, name)
	}
}

func TestBadTruthNamesItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "empty",
		"source,target,weight\n":               "lists no connection",
		"time_s,unit\n0.5,1\n0.7,2\n":          `the header "time_s,unit" names no source and target`,
		"0,1,0,0,0\n0,0,1,0,0\n":               "5 columns and no header",
		"source,target,weight\n1,2,1\n3\n":     "line 3: the row lacks a source or a target",
		"source,target,weight\n1,2,strong\n":   `line 2: "strong" in column "weight" is not a number`,
		"0,1,0\n0,0,1\n0,0,0\n":                "not clear which is which",
		"pre,post,real\n1,2,1\n2,1,0\n1,3,0\n": `column "real" may say which pairs are connected`,
		",a,b\na,0,1\nb,x,0\n":                 `line 3: "x" in column "a" is not a number`,
		"source,target,delay_ms\n1,2,inf\n":    "out of range",
		"source,target,connected\n1,2,maybe\n": "not true or false",
	} {
		path := tableFile(t, text)
		_, _, err := ReadTruth(path, "")
		require.ErrorContains(t, err, path, text)
		require.ErrorContains(t, err, want)
	}
}

func TestAMatrixMayHaveUnitsWithNoSpikes(t *testing.T) {
	path := tableFile(t, "0,1,0\n0,0,0\n0,0,0\n")
	for link, units := range map[message.Link][]string{{Source: "0", Target: "1"}: {"0", "1"}, {Source: "1", Target: "2"}: {"2", "3"}} {
		truth, _, err := ReadTruth(path, "", units...)
		require.NoError(t, err)
		require.Len(t, truth, 1)
		require.Contains(t, truth, link)
	}
}

func TestANumPyMatrix(t *testing.T) {
	const header = "{'descr': '|b1', 'fortran_order': True, 'shape': (2, 2), }\n"
	folder := t.TempDir()
	path := filepath.Join(folder, "w.npy")
	require.NoError(t, os.WriteFile(path, fmt.Appendf(nil, "\x93NUMPY\x01\x00%c\x00%s\x00\x00\x01\x00", len(header), header), 0o600))
	truth, _, err := ReadTruth(path, "", "a", "b")
	require.NoError(t, err)
	require.Equal(t, "map[{a b}:{1 NaN false}]", fmt.Sprint(truth))

	require.NoError(t, os.WriteFile(filepath.Join(folder, "w.labels.txt"), []byte("b\na\n"), 0o600))
	truth, _, err = ReadTruth(path, "", "a", "b")
	require.NoError(t, err)
	require.Equal(t, "map[{b a}:{1 NaN false}]", fmt.Sprint(truth))
}

func TestUnknownPairsAreNotScored(t *testing.T) {
	truth, _, err := ReadTruth(tableFile(t, "source,target,weight\na,b,1\nb,a,NA\n"), "")
	require.NoError(t, err)
	found := func(source, target string, score float64) message.Pair {
		return message.Pair{Edge: message.Edge{Source: source, Target: target, Score: score}, Connected: true}
	}
	m := Measure([]message.Pair{found("b", "a", 9), found("a", "b", 5)}, truth, 3)
	require.Equal(t, Metrics{1, 1, Confusion{TP: 1, TN: 4}}, m)
}

func TestDelaysFromASecondFile(t *testing.T) {
	path := tableFile(t, truthTables["plain"].text)
	truth, notes, err := ReadTruth(path, tableFile(t, "2,tt3,2.5\n1,2,4\n7,8,1\n"))
	require.NoError(t, err)
	require.Empty(t, notes)
	require.Equal(t, delayed, fmt.Sprint(truth))

	_, notes, err = ReadTruth(path, tableFile(t, "source,target,delay_ms\n1,2,4\n"))
	require.NoError(t, err)
	require.Contains(t, notes[0], "only 1 of the 2 connections")

	_, _, err = ReadTruth(path, path)
	require.ErrorContains(t, err, "no delay_ms")
}

func FuzzReadConnections(f *testing.F) {
	for _, c := range truthTables {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		lines, err := textfile.NewLines("table", strings.NewReader(text))
		if err != nil {
			return
		}
		truth, _, err := parseConnections("table", lines, []string{"1", "2", "3"}, weightField, delayField)
		if err != nil {
			require.ErrorContains(t, err, "table")
		}
		for link, synapse := range truth {
			require.NotEqual(t, link.Source, link.Target)
			require.NotZero(t, synapse.Weight)
			require.False(t, math.IsInf(synapse.DelayMS, 0))
		}
	})
}

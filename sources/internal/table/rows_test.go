package table

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/sources/internal/format"
)

// Quotes send a row the slow way, and change nothing else about it.
func TestRowsParsedAheadEqualThoseReadInTurn(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	const header = "time_s,unit,note\n"
	odd := []string{
		header, "\n", ",,\n", "#1.5,3,\n", "% 1.5,3,\n", "NaN,3,\n", "1.5,07,\n", "1.5,7.0,\n", " 1.5 , 7 ,\r\n",
		"\xef\xbb\xbf1.5,3,\n", "1.5,\xe9,\n", "1e1,3\n", "2.5,4,\"a note\n3.5,5,\nof three lines\"\n",
	}
	random := rand.New(rand.NewPCG(1, 1))
	var plain, quoted strings.Builder
	for i := range 90_000 {
		time, unit := fmt.Sprintf("%.4f", float64(i)/100), random.IntN(1+i/300)
		fmt.Fprintf(&plain, "%s,%d,\n", time, unit)
		fmt.Fprintf(&quoted, "%q,%d,\n", time, unit)
		if i > 300 && random.IntN(20) == 0 {
			line := odd[random.IntN(len(odd))]
			plain.WriteString(line)
			quoted.WriteString(line)
		}
	}
	path := filepath.Join(t.TempDir(), "t.csv")
	readText := func(text string) (format.Spikes, []string, error) {
		require.NoError(t, os.WriteFile(path, []byte(header+text), 0o600))
		b := format.NewBuilder(format.Options{})
		if err := read(path, b); err != nil {
			return format.Spikes{}, nil, err
		}
		spikes, err := b.Finish()
		return spikes, append(b.Notes, b.Warnings...), err
	}
	require.Greater(t, plain.Len(), 1<<20, "more than is taken at once")
	want, wantNotes, err := readText(quoted.String() + "9.5,1,")
	require.NoError(t, err)
	got, notes, err := readText(plain.String() + "9.5,1,")
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.Equal(t, wantNotes, notes)

	_, _, err = readText(plain.String() + "soon,1,\n9.5,1,\n")
	require.ErrorContains(t, err, fmt.Sprintf("line %d: the time \"soon\"", strings.Count(plain.String(), "\n")+2))
}

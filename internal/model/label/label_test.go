package label

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCompareReadsNumbers(t *testing.T) {
	ordered := []string{"", "-1", "02", "2", "2a", "10", "a", "tt2-1", "tt2-10", "tt10-1"}
	for i, a := range ordered {
		for j, b := range ordered {
			assert.Equal(t, cmp.Compare(i, j), Compare(a, b), "%q and %q", a, b)
		}
	}
}

func TestPrintableQuotesControlCodes(t *testing.T) {
	assert.Equal(t, "tt 2/µ", Printable("tt 2/µ"))
	assert.Equal(t, `"\x1b[2J"`, Printable("\x1b[2J"))
}

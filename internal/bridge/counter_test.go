package bridge

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCounter(t *testing.T) {
	const top = 1 << 32
	var c Counter
	for _, step := range []struct {
		why  string
		want int64
	}{
		{"joining late", top - 50}, {"a wrap", top + 10}, {"a step back over it", top - 1}, {"on again", top + 20},
		{"a long silence", top + 30000*3600}, {"a restart", 5}, {"the upper half", 3 << 30}, {"a restart from there", 7},
	} {
		require.Equal(t, step.want, c.Extend(uint32(step.want), 30000), step.why)
	}
}

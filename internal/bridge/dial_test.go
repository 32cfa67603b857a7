package bridge

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAddress(t *testing.T) {
	for text, want := range map[string]string{
		"rig": "rig:5556", "rig:1": "rig:1", "tcp://rig:1": "rig:1", ":1": "here:1", "1": "here:1", "::1": "[::1]:5556", "[::1]:1": "[::1]:1",
		"rig:0": "", "rig:70000": "", "tcp://*:1": "", "http://rig:1": "",
	} {
		got, err := Address(text, "here:5556")
		require.Equal(t, want, got, text)
		require.Equal(t, want == "", err != nil, text)
	}
}

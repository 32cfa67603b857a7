package wire

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/limits"
)

func TestSubjects(t *testing.T) {
	for _, names := range [][2]string{{"rig1", ""}, {"Maus-7_ä", "imec0"}} {
		rig, probe, err := ParseSpikesSubject(SpikesSubject(names[0], names[1]))
		require.NoError(t, err)
		require.Equal(t, names, [2]string{rig, probe})
	}
	rig, _, err := ParseSpikesSubject("spikes.rig1.a.b")
	require.ErrorContains(t, err, "probe name")
	require.Equal(t, "rig1", rig)
	_, _, err = ParseSpikesSubject("connectivity.rig1")
	require.ErrorContains(t, err, "is not spikes.<rig>")
}

func TestNamesAreHarmless(t *testing.T) {
	for _, name := range []string{"", "..", "a/b", `a\b`, "*", ">", "a b", "a\x00", "\x1b[2J", "\u202e", "\xff", strings.Repeat("x", limits.MaxNameBytes+1)} {
		err := CheckRig(name)
		require.Error(t, err, "%q", name)
		require.False(t, strings.ContainsAny(err.Error(), "\x00\x1b\u202e"))
	}
}

func TestContentTypeInAnyCase(t *testing.T) {
	require.Equal(t, Arrow, ContentType(nats.Header{"content-type": {Arrow}}))
	require.Empty(t, ContentType(nil))
}

package terminal

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
)

func TestPlainTable(t *testing.T) {
	var out strings.Builder
	require.NoError(t, New(&out).Show(message.Update{
		Rig: "rig1", Recording: "r1", Seq: 12, Final: true, EndS: 60, Method: "synaptic", Threshold: 7, Units: 100, Spikes: 231004,
		Dropped: message.Dropped{Late: 2}, Omitted: 3, Appeared: []message.Link{{Source: "tt2-1", Target: "3"}},
		Suspects: []message.Suspect{{Source: "4", Target: "5", Reason: "split", Share: 0.31}},
		Changed:  []message.Change{{Source: "3", Target: "17", Before: 0.1, After: 0.04, AtS: 41}},
		Edges: []message.Edge{
			{Source: "3", Target: "17", Score: 41.2, N: 2210, Sign: 1, DelayMS: 2.5, Strength: 0.04},
			{Source: "tt2-1", Target: "3", Score: 9, N: 800, Sign: -1, DelayMS: 4, Strength: -0.011},
		},
	}, "a note"))
	require.Equal(t, `rig1  recording r1  update 12 (final)  0 to 60 s
100 units, 231004 spikes, 5 connections (+1 -0); synaptic score >= 7
dropped: 2 late, 0 duplicate, 0 invalid
probably one cell: 4 and 5 (split, 31%)
changed: 3 to 17 from 0.100 to 0.040 at 41 s
a note
  source  target    effect  delay ms  strength  score     n
       3      17   excites       2.5     0.040   41.2  2210
   tt2-1       3  inhibits       4.0    -0.011    9.0   800  new
  ... and 3 more

`, out.String())
}

func TestLongLabelsStayApart(t *testing.T) {
	const source, target = "probeA/shank2/cluster_0012", "probeA/shank3/cluster_0012"
	var out strings.Builder
	require.NoError(t, New(&out).Show(message.Update{Edges: []message.Edge{{Source: source, Target: target}}}))
	require.Contains(t, out.String(), source+"  "+target)
}

func TestMessagesCannotControlTheTerminal(t *testing.T) {
	const hostile = "\x1b]0;x\a\r\t\u202e"
	var out strings.Builder
	require.NoError(t, New(&out).Show(message.Update{
		Rig: hostile, Recording: hostile, Method: hostile, Warnings: []string{hostile},
		Suspects: []message.Suspect{{Source: hostile, Target: hostile, Reason: hostile}}, Changed: []message.Change{{Source: hostile, Target: hostile}},
		Edges: []message.Edge{{Source: hostile, Target: hostile}},
	}))
	require.False(t, strings.ContainsAny(out.String(), "\x1b\a\r\t\u202e"), out.String())
}

func TestFramesFitTheWindow(t *testing.T) {
	for _, rigs := range []int{1, 2, 3, 10, 96} {
		var out strings.Builder
		s := New(&out)
		s.size = func() (int, int) { return 50, 24 }
		for rig := range rigs {
			out.Reset()
			require.NoError(t, s.Show(message.Update{Rig: fmt.Sprint("well", rig), Edges: make([]message.Edge, 100)}))
		}
		lines := strings.Split(strings.NewReplacer("\x1b[2J", "", "\x1b[H", "", "\x1b[K", "", "\x1b[J", "").Replace(out.String()), "\n")
		require.LessOrEqual(t, len(lines), 24)
		for _, line := range lines {
			require.Less(t, len(line), 50)
		}
		require.Equal(t, min(rigs, 22), strings.Count(out.String(), "well"))
	}
}

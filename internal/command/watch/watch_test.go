package watch

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/client"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sinks/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const hostile = "\x1b[2J\u009b31m\x7f"

func update(rig string, seq uint64, final bool) message.Update {
	u := message.Update{Schema: message.Schema, Rig: rig, Seq: seq, Part: 1, Parts: 1, Final: final, Appeared: []message.Link{}, Vanished: []message.Link{}}
	for i := range 10 + seq {
		u.Edges = append(u.Edges, message.Edge{Source: rig + strings.Repeat("x", int(i)), Target: hostile, Score: float64(seq), Sign: 1})
	}
	return u
}

// brokerWith stores each update in several parts.
func brokerWith(t *testing.T, updates ...message.Update) jetstream.JetStream {
	js := brokertest.Start(t).CreateStreams()
	for _, u := range updates {
		parts, err := wire.SplitUpdate(u, 800)
		require.NoError(t, err)
		for _, part := range parts {
			_, err := js.Publish(t.Context(), wire.UpdatesSubject(u.Rig), part)
			require.NoError(t, err)
		}
	}
	return js
}

func watch(t *testing.T, js jetstream.JetStream, o Options) (stdout, log string, err error) {
	c, err := client.New(js.Conn())
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var out, logged strings.Builder
	o.UntilFinal = true
	err = Run(ctx, c, o, &out, zerolog.New(&logged))
	return out.String(), logged.String(), err
}

func contents(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(data)
	}
	return files
}

func TestOutputHoldsOneRigsLastUpdateInEachFormat(t *testing.T) {
	js := brokerWith(t, update("a", 1, false), update("b", 1, false), update("a", 2, true), update("b", 2, true))
	for _, extension := range table.Extensions() {
		want, got := t.TempDir(), t.TempDir()
		require.NoError(t, table.Of(update("a", 2, true)).WriteFile(filepath.Join(want, "edges"+extension)))
		_, log, err := watch(t, js, Options{All: true, JSON: true, Output: filepath.Join(got, "edges"+extension)})
		require.NoError(t, err)
		require.Equal(t, contents(t, want), contents(t, got), extension)
		require.Equal(t, 1, strings.Count(log, "choose with --rig"))
	}
}

func TestJSONIsOneWholeUpdateALine(t *testing.T) {
	updates := []message.Update{update("a", 1, false), update("b", 1, false), update("a", 2, true), update("b", 2, true), update("a", 3, false)}
	js := brokerWith(t, updates...)
	for _, c := range []struct {
		options Options
		want    []int
	}{
		{Options{All: true}, []int{0, 1, 2, 3}},
		{Options{All: true, Rig: "a"}, []int{0, 2}},
		{Options{Latest: true, Rig: "b"}, []int{3}},
	} {
		c.options.JSON = true
		stdout, _, err := watch(t, js, c.options)
		require.NoError(t, err)
		lines := strings.Split(strings.TrimSuffix(stdout, "\n"), "\n")
		require.Len(t, lines, len(c.want))
		for i, line := range lines {
			got, err := wire.DecodeUpdate([]byte(line))
			require.NoError(t, err)
			require.Equal(t, updates[c.want[i]].Edges, got.Edges)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	js := brokerWith(t, update("a", 1, true))
	for _, asJSON := range []bool{false, true} {
		stdout, _, err := watch(t, js, Options{All: true, JSON: asJSON})
		require.NoError(t, err)
		require.Contains(t, stdout, "axxx")
		require.False(t, strings.ContainsAny(stdout, "\x1b\u009b\x7f"), "%q", stdout)
	}
}

func TestOnlyAPersonsTableStartsWithAStoredUpdate(t *testing.T) {
	require.Equal(t, client.FromLatest, Options{}.from())
	require.Equal(t, client.FromNow, Options{JSON: true}.from())
	require.Equal(t, client.FromNow, Options{UntilFinal: true}.from())
}

func TestUnwritableOutputFailsOnlyAtTheEnd(t *testing.T) {
	o := Options{All: true, JSON: true, Output: filepath.Join(t.TempDir(), "gone", "edges.csv")}
	require.Error(t, o.Validate())
	stdout, _, err := watch(t, brokerWith(t, update("a", 1, false), update("a", 2, true)), o)
	require.ErrorIs(t, err, os.ErrNotExist)
	require.Equal(t, 2, strings.Count(stdout, "\n"))
}

func TestPatternsPickRigs(t *testing.T) {
	js := brokerWith(t, update("plate-A1", 1, false), update("plate-B1", 1, true), update("plate-A2", 1, true), update("mouse", 1, true), update("plate-A1", 2, true))
	for pattern, want := range map[wire.RigPattern]string{"plate-A*": "plate-A1 plate-A2 plate-A1", "plate-?1,mouse": "plate-A1 plate-B1 mouse plate-A1", "*-[B-C]1": "plate-B1"} {
		require.NoError(t, pattern.Check())
		out, _, err := watch(t, js, Options{Rig: pattern, All: true, JSON: true})
		require.NoError(t, err)
		var rigs []string
		for line := range strings.Lines(out) {
			u, err := wire.DecodeUpdate([]byte(line))
			require.NoError(t, err)
			rigs = append(rigs, u.Rig)
		}
		require.Equal(t, want, strings.Join(rigs, " "))
	}
	for _, bad := range []wire.RigPattern{"plate-[A", "a.b", "a,"} {
		require.Error(t, Options{Rig: bad}.Validate(), bad)
	}
}

func TestAChangeStaysInTheTable(t *testing.T) {
	changed, last := update("a", 1, false), update("a", 2, true)
	changed.Changed = []message.Change{{Source: "3", Target: "17", Before: 0.1, AtS: 900}}
	last.Epochs = []message.Moment{{TimeS: 880, Label: "drug"}}
	out, _, err := watch(t, brokerWith(t, changed, last), Options{All: true})
	require.NoError(t, err)
	require.Contains(t, out, "epoch: drug, from 880 s\nchanged earlier: 3 to 17 from 0.100 to 0.000 at 900 s")
}

package state

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

// A released format's fixtures stand for users' checkpoints, and are never written again.
var writeFixtures = flag.Bool("write-fixtures", false, "write the fixtures of the current format")

// The fixtures hold the first fixtureStop messages of fixtureInput. That is
// between two updates, and after the window has begun to slide.
const fixtureStop = 73

var fixtureMethods = []processor.Method{processor.Synaptic, processor.ACE}

// fixtureInput is 150 s of a rig, a second to a message, in which unit 1 drives
// unit 2. It must never change, so it uses only integers and PCG's own output.
func fixtureInput() []processor.Input {
	const ms = int64(time.Millisecond)
	random := rand.NewPCG(1, 2)
	inputs := make([]processor.Input, 150)
	for second := range inputs {
		in := &inputs[second]
		in.Recording, in.Probe, in.Stored = "day1", "a", time.Unix(1_700_000_000+int64(second), 0)
		draw := func() int64 { return int64(second)*1000*ms + int64(random.Uint64()%uint64(1000*ms)) }
		for i := range 12 {
			t := draw()
			in.Add("1", t)
			if in.Add("tt2-é", draw()); i%2 == 0 {
				in.Add("2", t+3*ms)
			} else {
				in.Add("2", draw())
			}
		}
		if second == 2 || second == 70 {
			in.Add(fmt.Sprint("brief", second), draw())
			in.Add("1", in.Time[0])
		}
	}
	inputs[len(inputs)-1].End = true
	return inputs
}

// collector is a processor with the updates that it has made.
type collector struct {
	*processor.Processor
	updates []message.Update
}

func newCollector(t *testing.T, settings processor.Settings) *collector {
	t.Helper()
	c := &collector{}
	var err error
	c.Processor, err = processor.New("rig1", settings, func(u message.Update) { c.updates = append(c.updates, u) })
	require.NoError(t, err)
	return c
}

func (c *collector) push(t *testing.T, inputs []processor.Input) *collector {
	t.Helper()
	for _, in := range inputs {
		require.NoError(t, c.Push(in))
	}
	return c
}

func saveFixture(t *testing.T, method processor.Method) string {
	t.Helper()
	header := sampleHeader
	header.Settings.Method, header.Settings.Window, header.Input.Sequence, header.Worker = method, time.Minute, fixtureStop, nil
	series, c := seriesWithTurns(t, 3), newCollector(t, header.Settings).push(t, fixtureInput()[:fixtureStop-20])
	var path string
	for inputs := range slices.Chunk(fixtureInput()[fixtureStop-20:fixtureStop], 5) {
		var err error
		path, err = series.Save(header, c.push(t, inputs).Snapshot())
		require.NoError(t, err)
	}
	return path
}

// resume returns the updates that follow a checkpoint, and those of a run that never stopped.
func resume(t *testing.T, path string) (resumed, undisturbed []message.Update) {
	t.Helper()
	checkpoint, err := Read(path)
	require.NoError(t, err)
	restored := newCollector(t, checkpoint.Settings)
	require.NoError(t, restored.Restore(checkpoint.State))
	resumed = restored.push(t, fixtureInput()[checkpoint.Input.Sequence:]).updates
	undisturbed = newCollector(t, checkpoint.Settings).push(t, fixtureInput()).updates[checkpoint.Seq:]
	require.NotEmpty(t, undisturbed)
	return resumed, undisturbed
}

func TestAFreshCheckpointResumesExactly(t *testing.T) {
	for _, method := range fixtureMethods {
		resumed, undisturbed := resume(t, saveFixture(t, method))
		require.Equal(t, undisturbed, resumed)
	}
}

func TestEveryFormatsFixturesResume(t *testing.T) {
	for version := 1; version <= format; version++ {
		for _, method := range fixtureMethods {
			path := filepath.Join("testdata", fmt.Sprintf("format%d-%s", version, method))
			if *writeFixtures && version == format {
				require.NoError(t, os.RemoveAll(path))
				require.NoError(t, os.CopyFS(path, os.DirFS(saveFixture(t, method))))
			}
			t.Run(filepath.Base(path), func(t *testing.T) {
				resumed, undisturbed := resume(t, path)
				require.Len(t, resumed, len(undisturbed))
				for i := range undisturbed {
					requireSameFindings(t, undisturbed[i], resumed[i])
				}
			})
		}
	}
}

// requireSameFindings allows for what an earlier version may have done otherwise:
// where it cut the bins, and which weak edges it had announced.
func requireSameFindings(t *testing.T, want, got message.Update) {
	t.Helper()
	planted := message.Link{Source: "a/1", Target: "a/2"}
	require.NotEmpty(t, got.Edges)
	require.NotContains(t, got.Appeared, planted)
	best := got.Edges[0]
	require.Equal(t, planted, message.Link{Source: best.Source, Target: best.Target})
	require.Equal(t, want.Edges[0].N, best.N)
	require.InEpsilon(t, want.Edges[0].Score, best.Score, 0.2)
	require.InEpsilon(t, want.Edges[0].Strength, best.Strength, 0.05)

	got.Edges, got.Appeared, got.Vanished = want.Edges, want.Appeared, want.Vanished
	require.Equal(t, want, got)
}

func TestManualNamesEveryColumnAndKey(t *testing.T) {
	manual, err := os.ReadFile("../docs/checkpoints.md")
	require.NoError(t, err)
	dir := saveFixture(t, processor.Synaptic)
	sealed, err := os.ReadFile(filepath.Join(dir, manifestFile))
	require.NoError(t, err)
	var header struct{ Checkpoint map[string]any }
	require.NoError(t, json.Unmarshal(sealed, &header))
	names := slices.Collect(maps.Keys(header.Checkpoint))
	for _, table := range tables {
		require.Contains(t, string(manual), table.name+extension)
		for _, field := range table.fields(layout{format, 1, 1, arrow.PrimitiveTypes.Uint16}) {
			names = append(names, field.Name)
		}
	}
	for _, name := range names {
		require.Contains(t, string(manual), "`"+name+"`")
	}
}

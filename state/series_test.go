package state

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/processor"
)

// seriesWithTurns shares out the rows of even a small state.
func seriesWithTurns(t *testing.T, turns int) *Series {
	turnsFor = func(int64) int { return turns }
	t.Cleanup(func() { turnsFor = snapshot.Turns })
	return &Series{Store: Store{Dir: t.TempDir()}}
}

// restlessInput has a message for each second. Its units leave, come back and
// change their rates, and it has a silence and a second recording of the same name.
func restlessInput(seed uint64, seconds int) []processor.Input {
	random := rand.New(rand.NewPCG(seed, 0))
	inputs, rates := make([]processor.Input, seconds), make([]int, 12)
	for i := range inputs {
		in, second := &inputs[i], int64(i%(seconds*3/4))
		in.Recording, in.End = "r", second == int64(seconds*3/4-1)
		if second > int64(seconds/2) {
			second += int64(seed%3) * 12
		}
		for unit := range rates {
			if i == 0 || random.IntN(15) == 0 {
				rates[unit] = []int{0, 0, 1, 8, 40}[random.IntN(5)]
			}
			for range rates[unit] {
				in.Add(fmt.Sprint(unit), second*1e9+random.Int64N(1000)*1e6)
			}
		}
	}
	return inputs
}

func restlessSettings(window time.Duration) processor.Settings {
	settings := processor.DefaultSettings()
	settings.Window, settings.Every, settings.Bins, settings.RebinTolerance = window, time.Second, 10, 0.2
	// Counts are compared here, so no pair need be tested in full.
	settings.Threshold = 1e6
	return settings
}

func saveNext(t *testing.T, series *Series, c *collector, inputs ...processor.Input) string {
	t.Helper()
	path, err := series.Save(sampleHeader, c.push(t, inputs).Snapshot())
	require.NoError(t, err)
	return path
}

// requireRestores requires that a state that was read leads to exactly c's.
func requireRestores(t *testing.T, c *collector, settings processor.Settings, read *snapshot.State) {
	t.Helper()
	restored := newCollector(t, settings)
	require.NoError(t, restored.Restore(read))
	summary := func(s *snapshot.State) []any {
		s.Pending.Time, s.Pending.Unit = append([]int64(nil), s.Pending.Time...), append([]uint32(nil), s.Pending.Unit...)
		for _, row := range plain(s).Rows {
			row.Readers = nil
		}
		return []any{s.Units, s.Window, s.Rows, s.Pending, s.Announced}
	}
	require.Equal(t, summary(c.Snapshot()), summary(restored.Snapshot()))
}

func TestEachCheckpointOfASeriesRestoresExactly(t *testing.T) {
	var slid, recut, missing int
	for seed := range uint64(4) {
		settings := restlessSettings([]time.Duration{15 * time.Second, 0, 9 * time.Second, 20 * time.Second}[seed])
		series, c := seriesWithTurns(t, 4), newCollector(t, settings)
		for inputs := range slices.Chunk(restlessInput(seed, 72), 1+int(seed%2)) {
			checkpoint, err := Read(saveNext(t, series, c, inputs...))
			require.NoError(t, err)
			missing += len(c.Snapshot().Rows) - len(checkpoint.State.Rows)
			for _, row := range checkpoint.State.Rows {
				if row.Earlier != nil && slices.Equal(row.Edges, checkpoint.State.Units[row.Source].Edges) {
					slid++
				} else if row.Earlier != nil {
					recut++
				}
			}
			requireRestores(t, c, settings, checkpoint.State)
		}
	}
	require.Greater(t, min(slid, recut, missing), 50)
}

func TestLagsInOtherBinsAreCountedAgain(t *testing.T) {
	for _, maxLag := range []time.Duration{5 * time.Millisecond, 60 * time.Millisecond} {
		settings, other := restlessSettings(15*time.Second), restlessSettings(15*time.Second)
		other.MaxLag = maxLag
		series, writer, inputs := seriesWithTurns(t, 2), newCollector(t, other), restlessInput(1, 72)[:30]
		saveNext(t, series, writer, inputs[:28]...)
		saveNext(t, series, writer, inputs[28])
		checkpoint, err := Read(saveNext(t, series, writer, inputs[29]))
		require.NoError(t, err)
		requireRestores(t, newCollector(t, settings).push(t, inputs), settings, checkpoint.State)
	}
}

// steadySeries has checkpoints of the fixtures' input, from second 60 up to stop.
func steadySeries(t *testing.T, settings processor.Settings, stop int) (series *Series, c *collector, paths []string) {
	series, c = seriesWithTurns(t, 3), newCollector(t, settings).push(t, fixtureInput()[:60])
	for _, in := range fixtureInput()[60:stop] {
		paths = append(paths, saveNext(t, series, c, in))
	}
	return series, c, paths
}

func TestDamageToAnyOneFileIsRecoveredFrom(t *testing.T) {
	const stop = 68
	settings := restlessSettings(time.Minute)
	_, _, paths := steadySeries(t, settings, stop)
	names := namesIn(t, paths[len(paths)-1])
	require.Len(t, names, 4+3+4)
	for _, name := range names {
		series, c, paths := steadySeries(t, settings, stop)
		file, err := os.OpenFile(filepath.Join(paths[len(paths)-1], name), os.O_WRONLY, 0)
		require.NoError(t, err)
		_, err = file.WriteAt([]byte("damage"), 100)
		require.NoError(t, err)
		require.NoError(t, file.Close())
		_, err = Verify(paths[len(paths)-1])
		require.ErrorIs(t, err, ErrDamaged, name)

		checkpoint, damage, err := series.Store.Load(nil)
		require.NoError(t, err)
		require.Len(t, damage, 1)
		require.ErrorContains(t, damage[0], name)
		if checkpoint.Path != paths[len(paths)-1] {
			require.Equal(t, paths[len(paths)-2], checkpoint.Path, name)
			c = newCollector(t, settings).push(t, fixtureInput()[:stop-1])
		}
		requireRestores(t, c, settings, checkpoint.State)
	}
}

func TestASeriesWritesEachSpikeTwiceAndKeepsFewFiles(t *testing.T) {
	series, c := seriesWithTurns(t, 3), newCollector(t, restlessSettings(0))
	written, spikes := map[string]int64{}, 0
	for i, in := range fixtureInput()[:140] {
		header, err := ReadHeader(saveNext(t, series, c, in))
		require.NoError(t, err)
		require.LessOrEqual(t, len(header.Files), mostWindowFiles+6)
		for _, file := range header.Files {
			if tableOf(file.Name) == windowTable && i < 100 {
				written[file.Name] = file.Rows
			}
		}
		if i < 100 {
			spikes += in.Len()
		}
	}
	var rows int64
	for _, n := range written {
		rows += n
	}
	require.InEpsilon(t, 2*spikes, rows, 0.05)
	checkpoint, _, err := series.Store.Load(nil)
	require.NoError(t, err)
	requireRestores(t, c, restlessSettings(0), checkpoint.State)
}

func TestASeriesOutlivesItsFiles(t *testing.T) {
	settings := restlessSettings(time.Minute)
	for name, spoil := range map[string]func(path string) error{
		"removed": os.Remove,
		"changed": func(path string) error {
			data, err := os.ReadFile(path)
			require.NoError(t, err)
			slices.Reverse(data)
			return os.WriteFile(path, data, 0o666)
		},
	} {
		series, c, paths := steadySeries(t, settings, 66)
		spoiled, err := filepath.Glob(filepath.Join(paths[len(paths)-2], "window*"))
		require.NoError(t, err)
		for _, path := range spoiled {
			require.NoError(t, spoil(path))
		}
		checkpoint, err := Read(saveNext(t, series, c, fixtureInput()[66]))
		require.NoError(t, err, name)
		requireRestores(t, c, settings, checkpoint.State)
	}
}

func TestACheckpointOfASeriesMovesToAnotherStore(t *testing.T) {
	settings := restlessSettings(time.Minute)
	_, c, paths := steadySeries(t, settings, 68)
	path, err := Store{Dir: t.TempDir()}.Unpack(bytes.NewReader(archiveOf(t, paths[len(paths)-1])))
	require.NoError(t, err)
	checkpoint, err := Read(path)
	require.NoError(t, err)
	require.NotEmpty(t, checkpoint.State.Departed)
	requireRestores(t, c, settings, checkpoint.State)
}

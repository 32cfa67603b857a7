package state

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/packed"
	"github.com/spikelink/spikelink/internal/model/snapshot"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

var sampleHeader = Header{
	Settings: processor.DefaultSettings(),
	Input:    Position{Stream: "SPIKES", Created: time.Date(2025, 3, 1, 9, 0, 0, 123456789, time.UTC), Sequence: 41},
	Worker:   json.RawMessage(`{"published":7}`),
}

type shape struct {
	slots, delayBins, lagBins, spikes int
	// wide gives some rows counts beyond 16 bits.
	wide bool
}

var smallShape = shape{slots: 3, delayBins: 3, lagBins: 2, spikes: 6}

// sampleState has free slots, units without a row, and rows that are shorter
// and longer than the list of units. Equal arguments give equal states.
func sampleState(seed uint64, sh shape) *snapshot.State {
	random := rand.New(rand.NewPCG(seed, 0))
	s := &snapshot.State{
		Rig: "rig1", Shard: 1, Shards: 3, Recording: "r <1>", Seq: 12, End: 60e9,
		Progress:  json.RawMessage(`{"newest":9007199254740993}`),
		Units:     make([]snapshot.Unit, sh.slots),
		DelayBins: sh.delayBins, LagBins: sh.lagBins, FirstLagMS: -4,
		Announced: []message.Link{{Source: "gone", Target: "tt0/é"}},
	}
	var used []uint32
	for slot := range s.Units {
		if slot%7 != 1 {
			used = append(used, uint32(slot))
			s.Units[slot] = snapshot.Unit{Label: fmt.Sprintf("tt%d/é", slot), Spikes: random.Int64N(1000)}
		}
	}
	for _, slot := range used {
		if slot%5 != 3 {
			unit := &s.Units[slot]
			unit.Mean, unit.SD, unit.CutMean, unit.CutSD = random.Float64(), random.Float64(), random.Float64(), random.Float64()
			for range sh.delayBins {
				unit.Edges = append(unit.Edges, random.Int64())
			}
			s.Rows = append(s.Rows, sampleRow(random, sh, slot, used))
		}
	}
	var spikes snapshot.Block
	for i := 0; i < sh.spikes && len(used) > 0; i++ {
		spikes.Time, spikes.Unit = append(spikes.Time, int64(i)*1e6-5), append(spikes.Unit, used[random.IntN(len(used))])
	}
	if n := len(spikes.Time); n > 0 {
		s.Window = []snapshot.Block{{Time: spikes.Time[:n/3], Unit: spikes.Unit[:n/3]}, {Time: spikes.Time[n/3:], Unit: spikes.Unit[n/3:]}}
		s.Pending = spikes
	}
	return s
}

func sampleRow(random *rand.Rand, sh shape, source uint32, used []uint32) *snapshot.Row {
	row := &snapshot.Row{Source: source}
	row.Stride = max(1, sh.slots-4+random.IntN(12))
	row.Narrow = make([]uint16, row.Stride*(sh.delayBins+sh.lagBins))
	for bin := range sh.delayBins + sh.lagBins {
		for _, target := range used {
			if int(target) < row.Stride {
				row.Narrow[bin*row.Stride+int(target)] = uint16(random.Uint32())
			}
		}
	}
	if sh.wide && source%2 == 0 {
		widen(row)
		row.Wide[len(row.Wide)-row.Stride] = math.MaxUint16 + 1
	} else if source%3 == 2 {
		for i := 1; i < len(row.Narrow); i++ {
			row.Narrow[i] %= 256
		}
		row.Counts = new(packed.Packer).Pack(row.Narrow, row.Stride, packed.Counts{})
	}
	return row
}

func widen(row *snapshot.Row) {
	wide := make([]uint32, row.Len())
	packed.Unpack(wide, row.Stride, row.Counts)
	row.Counts = packed.Counts{Stride: row.Stride, Wide: wide}
}

// plain leaves out how a state lies in memory.
func plain(s *snapshot.State) *snapshot.State {
	for _, row := range s.Rows {
		wide := make([]uint32, len(s.Units)*(s.DelayBins+s.LagBins))
		packed.Unpack(wide, len(s.Units), row.Counts)
		row.Counts = packed.Counts{Stride: len(s.Units), Wide: wide}
	}
	var whole snapshot.Block
	for _, block := range s.Window {
		whole.Time, whole.Unit = append(whole.Time, block.Time...), append(whole.Unit, block.Unit...)
	}
	s.Window = []snapshot.Block{whole}
	return s
}

func share(s *snapshot.State) *atomic.Int32 {
	var readers atomic.Int32
	for _, row := range s.Rows {
		row.Readers = &readers
		readers.Add(1)
	}
	return &readers
}

func save(t testing.TB, store Store, s *snapshot.State) string {
	t.Helper()
	path, err := store.Save(sampleHeader, s)
	require.NoError(t, err)
	return path
}

func TestRoundTrip(t *testing.T) {
	for name, sh := range map[string]shape{
		"small":         smallShape,
		"no units":      {delayBins: 100, lagBins: 50},
		"no bins":       {},
		"no lags":       {slots: 9, delayBins: 5, spikes: 20},
		"wide rows":     {slots: 9, delayBins: 5, lagBins: 3, spikes: 20, wide: true},
		"several tiles": {slots: 3 * tile, delayBins: 7, lagBins: 5, spikes: 2*rowsPerBatch + 3},
		"many units":    {slots: 3 * unitsPerBatch / 2, delayBins: 1},
	} {
		t.Run(name, func(t *testing.T) {
			written := sampleState(1, sh)
			readers := share(written)
			got, err := Read(save(t, Store{Dir: t.TempDir()}, written))
			require.NoError(t, err)
			require.Zero(t, readers.Load())
			require.Equal(t, plain(sampleState(1, sh)), plain(got.State))
			require.Equal(t, sampleHeader.Settings, got.Settings)
			require.Equal(t, sampleHeader.Input, got.Input)
			require.Equal(t, sampleHeader.Worker, got.Worker)

			path, err := (&Series{Store: Store{Dir: t.TempDir()}}).Save(sampleHeader, sampleState(1, sh))
			require.NoError(t, err)
			compressed, err := Read(path)
			require.NoError(t, err)
			require.Equal(t, got.State, plain(compressed.State))
		})
	}
}

func TestRowsThatFitAreReadNarrow(t *testing.T) {
	for _, wide := range []bool{false, true} {
		sh := shape{slots: 9, delayBins: 5, lagBins: 3, wide: wide}
		written := sampleState(2, sh)
		for _, row := range written.Rows {
			widen(row)
		}
		got, err := Read(save(t, Store{Dir: t.TempDir()}, written))
		require.NoError(t, err)
		require.Equal(t, wide, slices.ContainsFunc(got.State.Rows, func(row *snapshot.Row) bool { return row.Wide != nil }))
		require.Equal(t, plain(sampleState(2, sh)).Rows, plain(got.State).Rows)
	}
}

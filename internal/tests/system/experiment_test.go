//go:build unix

package system

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/model/nanos"
	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/internal/testutil/pythontest"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/message"
)

// trains holds each unit's spike times, in seconds and in no order.
type trains struct {
	*rand.Rand
	seconds int
	times   [][]float64
}

func newTrains(units int, hertz float64, seconds int) *trains {
	s := &trains{Rand: rand.New(rand.NewPCG(15, 1)), seconds: seconds}
	for range units {
		s.times = append(s.times, s.poisson(hertz))
	}
	return s
}

func (s *trains) poisson(hertz float64) (times []float64) {
	for t := s.ExpFloat64() / hertz; t < float64(s.seconds)-0.1; t += s.ExpFloat64() / hertz {
		times = append(times, t)
	}
	return times
}

// drive has a unit answer each of some times by chance, with 0.5 ms of jitter.
func (s *trains) drive(unit int, causes []float64, chance, latencyMS float64) {
	for _, t := range causes {
		if s.Float64() < chance {
			s.times[unit] = append(s.times[unit], t+(latencyMS+0.5*s.NormFloat64())/1000)
		}
	}
}

// batches returns a batch for each second, then the end.
func (s *trains) batches() []message.Batch {
	batches := make([]message.Batch, s.seconds)
	for unit, times := range s.times {
		for _, t := range times {
			batches[int(t)].Add(strconv.Itoa(unit), int64(t*1e9))
		}
	}
	return append(batches, message.Batch{End: true})
}

func linksOf(edges []message.Edge) (links []message.Link) {
	for _, edge := range edges {
		links = append(links, message.Link{Source: edge.Source, Target: edge.Target})
	}
	return links
}

func TestAStimulusGivesTheSameEdgesLiveAsInAnalyze(t *testing.T) {
	t.Parallel()
	s, dir := newTrains(60, 5, 20*60), t.TempDir()
	var synapses []message.Link
	for source := range 20 {
		s.drive(20+source, s.times[source], 0.08, 2.5)
		synapses = append(synapses, message.Link{Source: strconv.Itoa(source), Target: strconv.Itoa(20 + source)})
	}
	stimuli := s.poisson(2)
	for i := range 6 {
		s.drive(10*i+5, stimuli, 0.6, float64(8+2*i))
	}
	spikes, events := []byte("unit,time_s\n"), []byte("time_s\n")
	for unit, times := range s.times {
		for _, at := range times {
			spikes = fmt.Appendf(spikes, "%d,%.6f\n", unit, at)
		}
	}
	for _, at := range stimuli {
		events = fmt.Appendf(events, "%.6f\n", at)
	}
	spikesFile, eventsFile := filepath.Join(dir, "spikes.csv"), filepath.Join(dir, "events.csv")
	require.NoError(t, os.WriteFile(spikesFile, spikes, 0o600))
	require.NoError(t, os.WriteFile(eventsFile, events, 0o600))
	analyze := func(args ...string) []message.Edge {
		path := filepath.Join(t.TempDir(), "edges.json")
		start(t, append([]string{"analyze", "-o", path}, args...)...).Succeeds()
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		var update message.Update
		require.NoError(t, json.Unmarshal(data, &update))
		return update.Edges
	}
	want := analyze(spikesFile, "--events", eventsFile)
	require.ElementsMatch(t, synapses, linksOf(want))
	require.Greater(t, len(analyze(spikesFile)), len(synapses), "the stimulus makes false edges")

	for _, shards := range []string{"1", "3"} {
		l := newLab(t)
		l.settings.Window, l.settings.Every = 0, 10*time.Minute
		l.worker("--shards", shards, "--rebin-tolerance", "0")
		start(t, "replay", spikesFile, "--events", eventsFile, "--nats", l.url, "--speed", "max").Succeeds()
		updates := l.updatesUntil(rig, final)
		require.Equal(t, want, updates[len(updates)-1].Edges, "%s shards", shards)
	}
}

// abolishedAt is when, in seconds, the synapse from 0 to 1 stops in abolished.
const abolishedAt = 15

// abolished is 70 s with that synapse, and a steady one from 2 to 3.
func abolished() []message.Batch {
	s := newTrains(4, 15, 70)
	until, _ := slices.BinarySearch(s.times[0], abolishedAt)
	s.drive(1, s.times[0][:until], 0.5, 2.5)
	s.drive(3, s.times[2], 0.5, 2.5)
	return s.batches()
}

func TestAChangeIsNamedOnceAcrossRestartsAndTakeovers(t *testing.T) {
	t.Parallel()
	batches := abolished()
	var want []string
	for _, shards := range []string{"1", "2"} {
		l := newLab(t)
		if l.settings.Window = 2 * time.Minute; want == nil {
			want = l.library(rig, batches)
		}
		flags, sent := []string{"--shards", shards, "--lease", "2s"}, 0
		// Each worker stops just as the merger has saved its state, so the next
		// has no update to repeat, and knows of the change from that state alone.
		for i, updates := range []int{32, 64} {
			worker := l.worker(flags...)
			l.send(rig, batches[sent:updates+1]...)
			l.output(rig, updates)
			await(t, "the merged shares to be removed", func() bool {
				return shards == "1" || l.stream(cluster.SharesStream).CachedInfo().State.Msgs <= 3
			})
			[]func(){worker.Stop, worker.Kill}[i]()
			sent = updates + 1
		}
		l.otherWorker(flags...)
		l.send(rig, batches[sent:]...)
		requireSame(t, want, l.output(rig, len(want)))

		var changes []message.Change
		for _, update := range l.updatesUntil(rig, final) {
			changes = append(changes, update.Changed...)
			require.True(t, update.EndS < 32 || len(changes) == 1, "%v by %v s", changes, update.EndS)
		}
		require.Equal(t, []string{"0", "1"}, []string{changes[0].Source, changes[0].Target})
		require.InDelta(t, abolishedAt, changes[0].AtS, 5)
	}
}

func TestTheClosedLoopExampleActsOnItsSynapseAlone(t *testing.T) {
	t.Parallel()
	l, batches, path := newLab(t), abolished(), t.TempDir()
	require.NoError(t, os.Symlink(processtest.Binary(t), filepath.Join(path, "spikelink")))
	loop := func(source, target string) *process {
		cmd := pythontest.Command(t, "json", filepath.Join(projectDir, "examples", "closed_loop.py"), source, target)
		cmd.Env = []string{"PATH=" + path + ":" + os.Getenv("PATH"), "SPIKELINK_NATS=" + l.url}
		p := processtest.Launch(t, cmd)
		p.Says("waiting for the next update")
		return p
	}
	chosen, steady := loop("0", "1"), loop("2", "3")
	// The worker starts later, so that the mark follows all of these.
	l.send(rig, batches[:40]...)
	start(t, "run", "--nats", l.url, "--data-dir", l.dir, "--http", "off")
	chosen.Says("marked")
	l.send(rig, batches[40:]...)
	var events []message.Moment
	var changes []message.Change
	for _, update := range l.updatesUntil(rig, final) {
		events, changes = append(events, update.Events...), append(changes, update.Changed...)
	}
	require.Len(t, changes, 1)
	require.Equal(t, fmt.Sprintf("at %.0f s: %.3f -> %.3f\n", changes[0].AtS, changes[0].Before, changes[0].After), chosen.Succeeds().Out.String())
	require.Empty(t, steady.Succeeds().Out.String())
	require.Equal(t, []message.Moment{{TimeS: nanos.Seconds(slices.Max(batches[39].Time)), Label: "closed loop"}}, events)
}

//go:build unix

package system

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	recording "github.com/spikelink/spikelink/internal/command/record"
	"github.com/spikelink/spikelink/internal/command/replay"
	"github.com/spikelink/spikelink/internal/messaging/once"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

const (
	shortIdle = 300 * time.Millisecond
	// pastGathering is longer than a new recording waits for more probes.
	pastGathering = 1200 * time.Millisecond
)

// script is what a rig does. Its probes share one clock, so no spike is late.
type script struct {
	steps []step
	clock time.Duration
	name  string
}

type step struct {
	pause time.Duration
	probe string
	batch message.Batch
}

// spikes sends ten spikes a second, in a message for each half second.
func (s *script) spikes(probe string, length time.Duration) *script {
	for end := s.clock + length; s.clock < end; {
		batch := message.Batch{Recording: s.name}
		for unit := range 5 {
			batch.Add(strconv.Itoa(unit%2), int64(s.clock))
			s.clock += 100 * time.Millisecond
		}
		s.steps = append(s.steps, step{probe: probe, batch: batch})
	}
	return s
}

func (s *script) end(probe string) *script {
	s.steps = append(s.steps, step{probe: probe, batch: message.Batch{End: true}})
	return s
}

func (s *script) silence(pause time.Duration) *script {
	s.steps = append(s.steps, step{pause: pause})
	return s
}

func (s *script) restart(probe string) *script {
	s.spikes(probe, 3*time.Second)
	s.clock = 0
	return s.spikes(probe, 3*time.Second)
}

func randomScript(seed uint64) *script {
	random, s := rand.New(rand.NewPCG(seed, 14)), &script{name: []string{"", "r"}[seed%2]}
	probes := [][]string{{""}, {"a", "b"}, {"a", "b"}, {"a", "b", "c"}, {"a", "b", "c"}}[seed%5]
	s.spikes(probes[0], time.Second)
	for range 16 {
		switch probe, n := probes[random.IntN(len(probes))], random.IntN(20); {
		case n < 9:
			s.spikes(probe, time.Second/2)
		case n < 13:
			s.end(probe)
		case n < 16:
			s.silence([]time.Duration{2 * shortIdle, pastGathering}[n%2])
		case n < 18:
			s.restart(probe)
		case n < 19:
			s.end("")
		case s.name != "":
			s.name += "+"
		}
	}
	return s
}

// summary is what everyone must agree on about a recording.
type summary struct {
	Name   string
	Units  int
	Spikes int64
	EndS   float64
}

// finals returns a rig's recordings, once one more has shown that they are all there.
func (l *lab) finals(rig string) (all []summary) {
	l.sendText(rig, `{"end": true}`, `{"recording": "sentinel", "unit": 1, "time": 0, "end": true}`)
	for _, u := range l.updatesUntil(rig, func(u message.Update) bool { return u.Recording == "sentinel" }) {
		// Only finals count: an idle update takes a restart's first spikes for late ones.
		if u.Final && u.Recording != "sentinel" {
			require.Zero(l.t, u.Dropped, rig)
			all = append(all, summary{u.Recording, u.Units, u.Spikes, u.EndS})
		}
	}
	return all
}

func (l *lab) analyzed(path string, segment int, name string) summary {
	read, err := sources.Open(path, sources.Options{Segment: segment})
	require.NoError(l.t, err)
	result, err := processor.Analyze(read.Batch, l.settings, false)
	require.NoError(l.t, err)
	return summary{name, result.Update.Units, result.Update.Spikes, result.Update.EndS}
}

func TestWorkerRecordReplayAndAnalyzeAgreeOnRecordings(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.settings.Window, l.settings.Idle = 0, shortIdle
	l.worker("--log-level", "info").Says("serving")
	// A replay must not rely on silences, and a busy machine must not add any.
	other := newLab(t)
	other.settings.Window = 0
	other.worker("--log-level", "info")
	scripts := map[string]*script{
		"outlives": new(script).spikes("a", time.Second).spikes("b", time.Second).end("a").spikes("b", time.Second).silence(pastGathering+shortIdle).spikes("b", time.Second).end("b"),
		"restarts": new(script).restart(""),
		"follows":  new(script).spikes("a", time.Second/2).end("a").spikes("b", time.Second).end("b"),
		"too-late": new(script).spikes("a", time.Second/2).end("a").silence(pastGathering).spikes("b", time.Second).end("b"),
	}
	recordings := map[string]int{"outlives": 1, "restarts": 2, "follows": 1, "too-late": 2}
	seeds, _ := strconv.Atoi(cmp.Or(os.Getenv("CHAOS_KILLS"), "15"))
	for seed := range uint64(seeds) {
		scripts[fmt.Sprint("seed", seed)] = randomScript(seed)
	}
	var rigs errgroup.Group
	rigs.SetLimit(20)
	for rig, s := range scripts {
		rigs.Go(func() error {
			sender := once.NewSender(l.js, nil)
			for _, step := range s.end("").steps {
				if time.Sleep(step.pause); step.pause > 0 {
					continue
				}
				if err := sender.SendBatch(t.Context(), wire.SpikesSubject(rig, step.probe), step.batch); err != nil {
					return err
				}
			}
			return nil
		})
	}
	require.NoError(t, rigs.Wait())
	a, b := l.stored(wire.SpikesStream, "spikes.follows.a"), l.stored(wire.SpikesStream, "spikes.follows.b")
	if b[0].Time.Sub(a[0].Time) >= time.Second {
		recordings["follows"] = 2 // The machine was too busy for b to follow at once.
	}

	for rig := range scripts {
		whole, first := filepath.Join(t.TempDir(), "whole.arrow"), filepath.Join(t.TempDir(), "first.arrow")
		require.NoError(t, recording.Run(t.Context(), l.js, recording.Options{Rig: rig, Path: whole, Retained: true}, zerolog.Nop()))
		require.NoError(t, recording.Run(t.Context(), l.js, recording.Options{Rig: rig, Path: first, All: true, UntilEnd: true}, zerolog.Nop()))
		want := l.finals(rig)
		if count, ok := recordings[rig]; ok {
			require.Len(t, want, count, rig)
		}
		for i, live := range want {
			require.Equal(t, live, l.analyzed(whole, i+1, live.Name), "%s, segment %d", rig, i+1)
		}
		_, err := sources.Open(whole, sources.Options{Segment: len(want) + 1})
		require.ErrorContains(t, err, fmt.Sprint("holds ", len(want), " recording"), rig)
		require.Equal(t, want[0], l.analyzed(first, 0, want[0].Name), "%s, until its end", rig)

		for path, want := range map[string][]summary{whole: want, first: want[:1]} {
			again := rig + "-" + strings.TrimSuffix(filepath.Base(path), ".arrow")
			prepared, err := replay.RecordFile(path, replay.Options{Rig: again, Speed: replay.Max})
			require.NoError(t, err)
			require.NoError(t, prepared.Run(t.Context(), other.js, io.Discard, zerolog.Nop()))
			require.Equal(t, want, other.finals(again), again)
		}
	}
}

//go:build unix

package system

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/processtest"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/state"
)

const (
	recordFile = "record.arrow"
	// The data folders hold so many messages of releaseInput. That is between two
	// updates, when the window slides and the merger has saved its state once.
	checkpointAt, crashAt = 91, 97
	releaseWindow         = 20 * time.Second
)

// updatesBy returns how many updates the first messages of releaseInput cause.
func updatesBy(messages int) int { return messages / 2 }

// releaseInput is a minute of a rig, two messages to a second, in which unit 1
// drives 2, and 3 drives 4. It must never change, so it uses only integers and
// PCG's own output.
func releaseInput() []message.Batch {
	const ms, span = int64(time.Millisecond), int64(time.Second / 2)
	random := rand.NewPCG(1, 2)
	batches := make([]message.Batch, 120)
	for i := range batches {
		b, from := &batches[i], int64(i)*span
		b.Recording, b.Watermark = "day1", new(from+span)
		draw := func(span int64) int64 { return int64(random.Uint64() % uint64(span)) }
		for spike := range 14 {
			for _, pair := range [][2]string{{"1", "2"}, {"3", "4"}} {
				t := from + draw(span)
				if b.Add(pair[0], t); spike%2 == 0 {
					b.Add(pair[1], t+2*ms+draw(ms))
				} else {
					b.Add(pair[1], from+draw(span))
				}
			}
			b.Add("tt2-é", from+draw(span))
		}
		if i == 4 || i == 80 {
			b.Add(fmt.Sprint("brief", i), from+draw(span))
			b.Add("1", b.Time[0])
		}
	}
	return append(batches, message.Batch{Recording: "day1", End: true})
}

// dataFolder is a worker's data directory, with its embedded broker's store.
type dataFolder struct {
	name   string
	method processor.Method
	shards int
	// crashed marks a worker that was killed while one shard was ahead of the other.
	crashed bool
}

var dataFolders = []dataFolder{
	{"synaptic", processor.Synaptic, 1, false},
	{"ace", processor.ACE, 1, false},
	{"synaptic-shards", processor.Synaptic, 2, false},
	{"ace-shards", processor.ACE, 2, false},
	{"synaptic-shards-crashed", processor.Synaptic, 2, true},
}

// flags let nothing expire or fall idle, however old the folder gets.
func (f dataFolder) flags(dir string) []string {
	return []string{
		"run", "--data-dir", dir, "--http", "off", "--log-level", "debug", "--keep-spikes", "0", "--checkpoint-every", "100ms", "--lease", "20s",
		"--method", string(f.method), "--shards", fmt.Sprint(f.shards), "--window", releaseWindow.String(), "--every", "1s", "--idle", "0",
	}
}

func (f dataFolder) serve(t *testing.T, program, dir string, flags ...string) (*process, *lab) {
	worker := launch(t, program, slices.Concat(f.flags(dir), []string{"--listen", "127.0.0.1:0"}, flags)...)
	l := labAt(t, worker.Says(`"broker":"([^"]+)".*"started"`))
	l.settings.Method, l.settings.Window, l.settings.Idle = f.method, releaseWindow, 0
	return worker, l
}

// awaitCheckpoints waits until so many shards have a checkpoint at a message.
func (l *lab) awaitCheckpoints(dir string, seq uint64, shards int) {
	await(l.t, "the checkpoints", func() bool {
		paths, _ := filepath.Glob(filepath.Join(dir, "checkpoints", "*", "????????"))
		found := map[int]bool{}
		for _, path := range paths {
			if header, err := state.ReadHeader(path); err == nil && header.Input.Sequence == seq {
				found[header.Shard] = true
			}
		}
		return len(found) >= shards
	})
}

func (l *lab) purgeSpikesTo(seq uint64) {
	require.NoError(l.t, l.stream(wire.SpikesStream).Purge(l.t.Context(), jetstream.WithPurgeSequence(seq+1)))
}

func TestReleasedDataFoldersCarryOn(t *testing.T) {
	t.Parallel()
	carryOn(t, processtest.Binary(t))
}

func TestReleasedDataFoldersCarryOnWithAnAddedSetting(t *testing.T) {
	compatibility(t)
	path, err := filepath.Abs(filepath.Join(projectDir, "processor", "settings.go"))
	require.NoError(t, err)
	source, err := os.ReadFile(path)
	require.NoError(t, err)
	for at, addition := range map[string]string{
		`type Settings struct \{`:                           "$0\nAdded int `json:\"added\"`",
		`func DefaultSettings\(\) Settings \{\s*return.*\{`: "$0\nAdded: 7,",
	} {
		require.Regexp(t, at, string(source))
		source = regexp.MustCompile(at).ReplaceAll(source, []byte(addition))
	}
	changed, overlay := filepath.Join(t.TempDir(), "settings.go"), filepath.Join(t.TempDir(), "overlay.json")
	require.NoError(t, os.WriteFile(changed, source, 0o600))
	require.NoError(t, os.WriteFile(overlay, fmt.Appendf(nil, `{"Replace": {%q: %q}}`, path, changed), 0o600))
	carryOn(t, buildIn(t, projectDir, "-overlay", overlay))
}

func carryOn(t *testing.T, program string) {
	for _, release := range releases(t) {
		for _, folder := range dataFolders {
			t.Run(release+"/"+folder.name, func(t *testing.T) {
				t.Parallel()
				folder.carryOn(t, program, unzip(t, filepath.Join(releasesDir, release, folder.name+".zip")))
			})
		}
	}
}

// carryOn compares the updates after an upgrade with those that today's code
// makes of the whole input, so it holds when a method changes.
func (f dataFolder) carryOn(t *testing.T, program, dir string) {
	worker, l := f.serve(t, program, dir)
	require.Greater(t, l.stream(wire.SpikesStream).CachedInfo().State.FirstSeq, uint64(checkpointAt), "only a checkpoint has the window")
	sent := checkpointAt
	if f.crashed {
		sent = crashAt
	}
	l.send(rig, releaseInput()[sent:]...)
	got, want := l.updatesUntil(rig, final), l.library(rig, releaseInput())
	worker.Stop()

	requireNumbered(t, got)
	requireAnnouncedOnce(t, got)
	require.Len(t, got, len(want))
	for i := updatesBy(checkpointAt); i < len(want); i++ {
		var undisturbed message.Update
		require.NoError(t, json.Unmarshal([]byte(want[i]), &undisturbed))
		require.GreaterOrEqual(t, len(undisturbed.Edges), 2)
		require.Equal(t, undisturbed.Spikes, got[i].Spikes)
		// Until then, a share that the release scored is part of the update.
		if i >= updatesBy(sent) {
			require.Equal(t, ofTheWindow(undisturbed), ofTheWindow(got[i]))
		}
	}
	log := worker.Log.String()
	require.Equal(t, f.shards, strings.Count(log, "restored a checkpoint"))
	require.NotRegexp(t, `"level":"error"|set a checkpoint aside|starting again`, log)
}

// ofTheWindow leaves out what depends on the updates before, which the release made.
func ofTheWindow(update message.Update) message.Update {
	update.Appeared, update.Vanished = nil, nil
	return update
}

// requireAnnouncedOnce requires that a subscriber who follows the changes knows every edge.
func requireAnnouncedOnce(t *testing.T, updates []message.Update) {
	t.Helper()
	known := map[message.Link]bool{}
	for _, update := range updates {
		for _, link := range update.Vanished {
			require.True(t, known[link], "%v vanished in update %d, unannounced", link, update.Seq)
			delete(known, link)
		}
		for _, link := range update.Appeared {
			require.False(t, known[link], "%v appeared again in update %d", link, update.Seq)
			known[link] = true
		}
		for _, edge := range update.Edges {
			require.True(t, known[message.Link{Source: edge.Source, Target: edge.Target}], "%v in update %d never appeared", edge, update.Seq)
		}
	}
}

func TestReleasedRecordFilesReplay(t *testing.T) {
	t.Parallel()
	for _, release := range releases(t) {
		_, l := dataFolders[0].serve(t, processtest.Binary(t), t.TempDir())
		start(t, "replay", filepath.Join(releasesDir, release, recordFile), "--speed", "max", "--nats", l.url).Succeeds()
		l.expect(rig, releaseInput())
	}
}

//go:build unix

package system

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/internal/worker/cluster"
	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/processor"
)

func TestKillBetweenThePartsOfAnUpdate(t *testing.T) {
	t.Parallel()
	l := newLab(t, smallMessages)
	const duplicateWindow = 100 * time.Millisecond
	l.reconfigure(wire.UpdatesStream, func(c *jetstream.StreamConfig) { c.Duplicates = duplicateWindow })
	batches := record(t, "r1", 30, 5)
	l.send(rig, batches...)
	want := l.library(rig, batches)
	cut := 1 + slices.IndexFunc(want, func(text string) bool { return strings.Contains(text, `"seq":3,"part":2,`) })
	require.Contains(t, want[cut], `"seq":3,"part":3,`)

	l.limitUpdates(int64(cut))
	worker := l.worker("--checkpoint-every", "1ms")
	requireSame(t, want[:cut], l.output(rig, cut))
	worker.Kill()
	l.limitUpdates(-1)
	time.Sleep(2 * duplicateWindow)
	l.worker()
	l.expect(rig, batches)
}

func TestKillDuringACheckpoint(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	batches := record(t, "r1", 30, 100)
	worker := l.worker("--checkpoint-every", "1ms")
	sent := 0
	for caught := false; !caught; sent++ {
		l.send(rig, batches[sent])
		for range 2000 {
			if len(l.checkpoints(".tmp")) == 0 {
				continue
			}
			worker.Kill()
			caught = len(l.checkpoints(".tmp")) > 0
			worker = l.worker("--checkpoint-every", "1ms")
			break
		}
	}
	batches = append(batches[:sent+8:sent+8], batches[len(batches)-1])
	l.send(rig, batches[sent:]...)
	l.expect(rig, batches)
	worker.Stop()
	require.Empty(t, l.checkpoints(".*"), "nothing is left over, and nothing was taken for damage")
}

func setting(t *testing.T, name, usual string) int {
	value, err := strconv.Atoi(cmp.Or(os.Getenv(name), usual))
	require.NoError(t, err, name)
	return value
}

// chaos feeds two rigs, one with two probes, spikes, events and epochs while it harms the workers.
type chaos struct {
	*lab
	random *rand.Rand
	kills  int
	script []func()
}

func newChaos(t *testing.T, l *lab) *chaos {
	seed := setting(t, "CHAOS_SEED", "1")
	c := &chaos{lab: l, random: rand.New(rand.NewPCG(uint64(seed), 0)), kills: setting(t, "CHAOS_KILLS", "6")}
	t.Logf("CHAOS_SEED=%d CHAOS_KILLS=%d", seed, c.kills)
	l.settings.Idle = 700 * time.Millisecond
	for number := 0; len(c.script) < 8*c.kills; number++ {
		name, seconds := fmt.Sprint("r", number), 6+c.random.IntN(10)
		whole, a, b := record(t, name, 20, seconds), record(t, name, 5, seconds), record(t, name, 6, seconds)
		for i := range whole {
			garbage, byHand := c.random.IntN(20) == 0, c.random.IntN(10) == 0
			if whole[i].Len() > 0 {
				whole[i].Events = []message.Mark{{Time: whole[i].Time[0], Label: fmt.Sprint("stimulus ", i%2)}}
				if i%9 == 0 {
					whole[i].Epochs = []message.Mark{{Time: whole[i].Time[0], Label: []string{"before", "drug", ""}[i/9%3]}}
				}
			}
			c.script = append(c.script, func() {
				if garbage {
					l.sendText(rig, "garbage")
				}
				if i == 0 {
					l.sendText("probes", `{"recording": "`+name+`", "epochs": {"time": 0, "label": "early"}}`)
				} else if byHand {
					l.sendText("probes", `{"events": ["now"], "epochs": {"time": "now", "label": "by hand"}}`)
				}
				l.send(rig, whole[i])
				l.send("probes.a", a[i])
				l.send("probes.b", b[i])
			})
		}
	}
	return c
}

// run calls harm, for each kill, at a random moment soon after fresh input.
func (c *chaos) run(harm func()) {
	for kill := range c.kills {
		from, to := len(c.script)*kill/c.kills, len(c.script)*(kill+1)/c.kills
		before := c.count(wire.UpdatesStream, wire.UpdatesSubject(rig))
		for _, step := range c.script[from:to] {
			step()
		}
		// Most kills wait for the worker to be busy. The others hit it as it starts.
		if c.random.IntN(4) > 0 {
			c.output(rig, before+1)
		}
		time.Sleep(time.Duration(c.random.ExpFloat64() * float64(10*time.Millisecond)))
		harm()
	}
	for _, name := range []string{rig, "probes"} {
		c.sendText(name, `{"recording": "last", "unit": 1, "time": 0, "end": true}`)
	}
}

// finished waits for the last recording, and returns all that was published.
func (c *chaos) finished() (texts []string) {
	for _, name := range []string{rig, "probes"} {
		// Each update renews the patience, as a long run takes minutes to compute again.
		for seen := new(jetstream.RawStreamMsg); !strings.Contains(string(seen.Data), `"recording":"last"`); {
			await(c.t, "another update of "+name, func() bool {
				last, err := c.stream(wire.UpdatesStream).GetLastMsgForSubject(c.t.Context(), wire.UpdatesSubject(name))
				if err != nil || last.Sequence == seen.Sequence {
					return false
				}
				seen = last
				return true
			})
		}
		texts = append(texts, c.output(name, 0)...)
	}
	return texts
}

// compare has a new worker read the same stored spikes in peace. Every other
// worker must have stopped.
func (c *chaos) compare(disturbed []string) {
	require.NoError(c.t, c.js.DeleteStream(c.t.Context(), wire.UpdatesStream))
	require.NoError(c.t, c.js.DeleteKeyValue(c.t.Context(), cluster.Bucket))
	_ = c.js.DeleteObjectStore(c.t.Context(), cluster.Bucket) // Only workers with peers make it.
	c.otherWorker()
	requireSame(c.t, c.finished(), disturbed)
	c.t.Logf("%d messages are identical after %d kills", len(disturbed), c.kills)
}

func TestChaosWithOneWorker(t *testing.T) {
	t.Parallel()
	c := newChaos(t, newLab(t, smallMessages))
	c.settings.Method = processor.ACE
	begin := func() *process {
		return c.worker("--checkpoint-every", []string{"1ms", "20ms", "1h"}[c.random.IntN(3)])
	}
	worker := begin()
	c.run(func() {
		worker.Kill()
		worker = begin()
		if c.random.IntN(8) == 0 {
			c.server.Restart()
		}
	})
	disturbed := c.finished()
	worker.Stop()
	c.compare(disturbed)
}

func TestChaosWithShards(t *testing.T) {
	t.Parallel()
	c := newChaos(t, newLab(t, smallMessages))
	dirs, workers := []string{t.TempDir(), t.TempDir(), t.TempDir()}, make([]*process, 3)
	begin := func(i int) {
		workers[i] = c.worker("--data-dir", dirs[i], "--shards", "4", "--lease", "1s", "--checkpoint-every", "200ms")
	}
	for i := range workers {
		begin(i)
	}
	c.run(func() {
		i := c.random.IntN(len(workers))
		require.True(t, workers[i].Running())
		workers[i].Kill()
		switch c.random.IntN(10) {
		case 0:
			dirs[i] = t.TempDir()
		case 1:
			c.server.Restart()
		case 2:
			paused := workers[(i+1)%len(workers)]
			paused.Signal(syscall.SIGSTOP)
			time.AfterFunc(2*time.Second, func() { paused.Signal(syscall.SIGCONT) })
		}
		begin(i)
	})
	disturbed := c.finished()
	for _, worker := range workers {
		worker.Kill()
	}
	c.compare(disturbed)
}

func TestChaosWithTheEmbeddedBroker(t *testing.T) {
	t.Parallel()
	// The link gives a broker that takes any free port a fixed address.
	link, dir := brokertest.NewLink(t, ""), t.TempDir()
	begin := func() *process {
		worker := start(t, "run", "--listen", "127.0.0.1:0", "--data-dir", dir, "--http", "off",
			"--window", "4s", "--every", "1s", "--idle", "700ms", "--checkpoint-every", "20ms")
		link.Plug(worker.Says(`"broker":"([^"]+)".*"started"`))
		return worker
	}
	worker := begin()
	c := newChaos(t, labAt(t, link.URL()))
	c.run(func() {
		worker.Kill()
		worker = begin()
	})
	disturbed := c.finished()
	worker.Stop()

	c.server = brokertest.Start(t, func(o *server.Options) { o.StoreDir, o.MaxPayload = filepath.Join(dir, "broker"), 8<<20 })
	link.Plug(c.server.URL())
	c.stream(wire.UpdatesStream)
	c.compare(disturbed)
}

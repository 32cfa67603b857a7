package runner_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/bridgetest"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/message"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func feeding(script func(context.Context, bridge.Feed)) bridge.Source {
	return func(ctx context.Context, b bridge.Sink) error {
		feed, err := b.Feed("")
		if err == nil {
			script(ctx, feed)
		}
		return err
	}
}

// burst sends n spikes, a millisecond apart.
func burst(f bridge.Feed, from time.Duration, n int) {
	for i := range n {
		f.Spike("u", int64(from+time.Duration(i)*time.Millisecond))
	}
}

func TestWhatBeginsARecording(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		then func(bridge.Feed)
		want map[string]int
	}{
		"a fall to zero":        {func(f bridge.Feed) { burst(f, 0, 30) }, map[string]int{"rig/r": 20, "rig/r-2": 30}},
		"a long fall":           {func(f bridge.Feed) { burst(f, 80*s, 30) }, map[string]int{"rig/r": 20, "rig/r-2": 30}},
		"a sorter that is late": {func(f bridge.Feed) { burst(f, 95*s, 30) }, map[string]int{"rig/r": 50}},
		"strays":                {func(f bridge.Feed) { burst(f, 0, 9); burst(f, 101*s, 1); burst(f, 0, 9) }, map[string]int{"rig/r": 39}},
		"one wild time":         {func(f bridge.Feed) { burst(f, 1e6*s, 1); burst(f, 101*s, 30) }, map[string]int{"rig/r": 51}},
		"a fallen watermark": {
			func(f bridge.Feed) { f.Watermark(int64(100 * s)); burst(f, 0, 2); f.Watermark(0) },
			map[string]int{"rig/r": 20, "rig/r-2": 2},
		},
		"restarts with no spike": {
			func(f bridge.Feed) { f.End("why"); f.Watermark(5); f.End("why"); burst(f, 101*s, 1) },
			map[string]int{"rig/r": 20, "rig/r-2": 1},
		},
		"a name": {
			func(f bridge.Feed) { f.Name("b"); burst(f, 0, 1); f.Name("b"); burst(f, s, 1) },
			map[string]int{"rig/r": 20, "rig/b": 2},
		},
		"the longest name": {
			func(f bridge.Feed) { f.Name(strings.Repeat("é", 128)); burst(f, 0, 1); f.End(""); burst(f, 0, 2) },
			map[string]int{"rig/r": 20, "rig/" + strings.Repeat("é", 128): 1, "rig/" + strings.Repeat("é", 127) + "-2": 2},
		},
	} {
		t.Run(name, func(t *testing.T) {
			counts := map[string]int{}
			for key, spikes := range bridgetest.Start(t, feeding(func(_ context.Context, f bridge.Feed) {
				burst(f, 100*s, 20)
				c.then(f)
			})).Spikes() {
				counts[key] = len(spikes)
			}
			require.Equal(t, c.want, counts)
		})
	}
}

func TestEventsGoToTheRecordingOfTheirClock(t *testing.T) {
	const s = time.Second
	run := bridgetest.Start(t, feeding(func(_ context.Context, f bridge.Feed) {
		f.Event("no spikes", int64(s))
		f.End("")
		f.Event("early", int64(99*s))
		burst(f, 100*s, 20)
		f.Event("late", int64(2*s))
		burst(f, 101*s, 1)
		f.Epoch("b", int64(102*s))
		f.Epoch("a", int64(101*s))
		f.Event("after a restart", 0)
		burst(f, 0, 20)
	}))
	require.ElementsMatch(t, []string{"early@1m39s", "late@2s", "b@1m42s", "a@1m41s"}, run.Marks()["rig/r"])
	require.Equal(t, []string{"after a restart@0s"}, run.Marks()["rig/r-2"])
}

// outage is a broker that comes up after a while on the test's own clock.
type outage struct {
	lasts   time.Duration
	batches []message.Batch
	log     bytes.Buffer
}

func (o *outage) run(ctx context.Context, options runner.Options, script func(context.Context, bridge.Feed)) error {
	options.Rig = "rig"
	return runner.Run(ctx, options, feeding(script), func(ctx context.Context) (runner.Publish, error) {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(o.lasts):
		}
		return func(_ context.Context, _ string, batch message.Batch) error {
			o.batches = append(o.batches, batch)
			return nil
		}, nil
	}, zerolog.New(zerolog.SyncWriter(&o.log)))
}

func (o *outage) times() (times []int64) {
	for _, batch := range o.batches {
		times = append(times, batch.Time...)
	}
	return times
}

func TestAFullBufferDropsTheNewestAndSaysHowMany(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		broker := &outage{lasts: time.Hour}
		require.NoError(t, broker.run(t.Context(), runner.Options{Buffer: 40_000}, func(_ context.Context, f bridge.Feed) {
			burst(f, 0, 40_123)
			time.Sleep(2 * time.Hour)
			burst(f, time.Minute, 1)
		}))
		times := broker.times()
		require.Len(t, times, 40_001)
		require.IsIncreasing(t, times)
		require.Equal(t, []int64{39_999e6, 60e9}, times[39_999:])
		require.Contains(t, broker.log.String(), `"total":123,"message":"spikes were dropped because the buffer is full`)
		require.Equal(t, 2, strings.Count(broker.log.String(), "buffer is full"))
	})
}

func TestAPausedSourceLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		broker := &outage{lasts: time.Hour}
		require.NoError(t, broker.run(t.Context(), runner.Options{Buffer: 100, Pause: true}, func(_ context.Context, f bridge.Feed) { burst(f, 0, 1000) }))
		require.Len(t, broker.times(), 1000)
		for _, batch := range broker.batches {
			require.LessOrEqual(t, batch.Len(), 100)
		}
	})
}

func TestAProbeMayHaveEventsAlone(t *testing.T) {
	broker := &outage{}
	require.NoError(t, broker.run(t.Context(), runner.Options{Buffer: 9, Probe: "nsp", Recording: "r"}, func(_ context.Context, f bridge.Feed) { f.Event("ttl1", 5) }))
	require.Equal(t, []message.Mark{{Time: 5, Label: "ttl1"}}, broker.batches[0].Events)
}

func TestAdviceIsGivenUntilTheFirstSpike(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		broker := &outage{}
		require.NoError(t, broker.run(t.Context(), runner.Options{Buffer: 9, Advice: "plug it in"}, func(_ context.Context, f bridge.Feed) {
			time.Sleep(time.Minute)
			burst(f, 0, 1)
			time.Sleep(time.Hour)
		}))
		require.Equal(t, 2, strings.Count(broker.log.String(), "waiting for the first spike: plug it in"))
	})
}

func TestWhatIsNoFaultDoesNotFillTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		run := bridgetest.Start(t, func(_ context.Context, sink bridge.Sink) error {
			for range 60 {
				sink.Count("as usual", nil)
				time.Sleep(time.Second)
			}
			return nil
		})
		require.NoError(t, run.Wait())
		require.Equal(t, 2, strings.Count(run.Log(), "as usual"))
		require.Contains(t, run.Log(), `"level":"info","total":60,`)
	})
}

func TestSpikesAreBatched(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		broker := &outage{}
		require.NoError(t, broker.run(t.Context(), runner.Options{Buffer: 100}, func(_ context.Context, f bridge.Feed) {
			for i := range 1000 {
				f.Spike("u", int64(i))
				time.Sleep(time.Millisecond)
			}
		}))
		require.Len(t, broker.times(), 1000)
		require.InDelta(t, 20, len(broker.batches), 1)
	})
}

func TestStoppingDuringAnOutage(t *testing.T) {
	for name, c := range map[string]struct {
		outage time.Duration
		spikes int
		want   string
	}{
		"with nothing to send":   {time.Hour, 0, ""},
		"that ends soon":         {5 * time.Second, 7, ""},
		"that goes on":           {time.Hour, 7, "7 spikes were not published"},
		"with the source paused": {time.Hour, 30, "30 spikes were not published"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				broker := &outage{lasts: c.outage}
				err := broker.run(ctx, runner.Options{Buffer: 10, Pause: true}, func(ctx context.Context, f bridge.Feed) {
					burst(f, 0, c.spikes)
					<-ctx.Done()
				})
				if c.want != "" {
					require.ErrorContains(t, err, c.want)
					return
				}
				require.NoError(t, err)
				require.Len(t, broker.times(), c.spikes)
			})
		})
	}
}

func TestABrokerThatRefusesStopsTheSource(t *testing.T) {
	refusal := errors.New("wrong password")
	source := feeding(func(ctx context.Context, _ bridge.Feed) { <-ctx.Done() })
	connect := func(context.Context) (runner.Publish, error) { return nil, refusal }
	require.ErrorIs(t, runner.Run(t.Context(), runner.Options{Rig: "rig", Buffer: 1}, source, connect, zerolog.Nop()), refusal)
}

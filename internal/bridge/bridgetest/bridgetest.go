// Package bridgetest runs a source with memory in place of the broker, for
// tests of what a protocol decodes to.
package bridgetest

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/runner"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/message"
)

// Run is one run of a source, which publishes as the rig "rig" and the recording "r".
type Run struct {
	t      testing.TB
	cancel context.CancelFunc
	done   chan struct{}
	err    error

	mu         sync.Mutex
	log        bytes.Buffer
	spikes     map[string][]string
	marks      map[string][]string
	watermarks map[string]time.Duration
	ended      map[string]bool
}

// Start runs a source until it returns or is stopped.
func Start(t testing.TB, source bridge.Source) *Run {
	ctx, cancel := context.WithCancel(t.Context())
	r := &Run{
		t: t, cancel: cancel, done: make(chan struct{}),
		spikes: map[string][]string{}, marks: map[string][]string{}, watermarks: map[string]time.Duration{}, ended: map[string]bool{},
	}
	go func() {
		defer close(r.done)
		connect := func(context.Context) (runner.Publish, error) { return r.publish, nil }
		r.err = runner.Run(ctx, runner.Options{Rig: "rig", Recording: "r", Buffer: runner.DefaultBuffer}, source, connect, zerolog.New(r))
	}()
	t.Cleanup(func() { _ = r.Stop() })
	return r
}

// publish holds every source to what the worker accepts.
func (r *Run) publish(_ context.Context, rig string, batch message.Batch) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	assert.NoError(r.t, wire.CheckRig(rig))
	assert.NoError(r.t, wire.CheckBatch(batch))
	key := rig + "/" + batch.Recording
	for i, t := range batch.Time {
		r.spikes[key] = append(r.spikes[key], fmt.Sprintf("%s@%v", batch.Labels[batch.Unit[i]], time.Duration(t)))
	}
	for _, m := range slices.Concat(batch.Events, batch.Epochs) {
		r.marks[key] = append(r.marks[key], fmt.Sprintf("%s@%v", m.Label, time.Duration(m.Time)))
	}
	if batch.Watermark != nil {
		r.watermarks[key] = time.Duration(*batch.Watermark)
	}
	r.ended[key] = batch.End
	return nil
}

// Write takes the log.
func (r *Run) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

// Wait returns the run's error once it has ended.
func (r *Run) Wait() error {
	<-r.done
	return r.err
}

// Stop presses Ctrl-C, and waits.
func (r *Run) Stop() error {
	r.cancel()
	return r.Wait()
}

// Spikes returns, once the run has ended well, each rig/recording's spikes as unit@time.
func (r *Run) Spikes() map[string][]string {
	r.t.Helper()
	require.NoError(r.t, r.Wait())
	for key, ended := range r.ended {
		require.True(r.t, ended, "%s has no end", key)
	}
	return r.spikes
}

// Marks is Spikes for events and epochs.
func (r *Run) Marks() map[string][]string {
	r.t.Helper()
	require.NoError(r.t, r.Wait())
	return r.marks
}

// AwaitMarks waits until a rig/recording has n events and epochs.
func (r *Run) AwaitMarks(key string, n int) {
	r.t.Helper()
	r.await(func() bool { return len(r.marks[key]) == n })
}

// Log returns the log so far.
func (r *Run) Log() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.String()
}

// AwaitSpikes waits until a rig/recording has n spikes.
func (r *Run) AwaitSpikes(key string, n int) {
	r.t.Helper()
	r.await(func() bool { return len(r.spikes[key]) == n })
}

// AwaitWatermark waits until a rig/recording's latest watermark is t.
func (r *Run) AwaitWatermark(key string, t time.Duration) {
	r.t.Helper()
	r.await(func() bool { return r.watermarks[key] == t })
}

// AwaitLog waits until the log holds text.
func (r *Run) AwaitLog(text string) {
	r.t.Helper()
	r.await(func() bool { return bytes.Contains(r.log.Bytes(), []byte(text)) })
}

func (r *Run) await(done func() bool) {
	r.t.Helper()
	locked := func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return done()
	}
	if !assert.Eventually(r.t, locked, time.Minute, 2*time.Millisecond) {
		r.t.Fatal(r.Log())
	}
}

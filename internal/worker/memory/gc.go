package memory

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// The heap may hold this much garbage, or leastPercent of what is live.
	garbageBytes = 32 << 20
	leastPercent = 10
	mostPercent  = 400
	// Below this, the collector would run all the time and free nothing.
	leastLimit = 48 << 20
	tuneEvery  = 100 * time.Millisecond
)

// Bound makes the garbage collector work harder as a process nears its limit,
// unless GOMEMLIMIT is set.
func Bound(limit int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		// The runtime does not count the program's own code.
		debug.SetMemoryLimit(max(limit-limit/16-24<<20, leastLimit))
	}
}

// Tune sets the garbage collector for a process with a limit, until stop is
// called. By default a heap grows to twice what is live, but histograms hold no
// pointers, so collecting often costs little. GOGC and GOMEMLIMIT take precedence.
func Tune(limit int64) (stop func()) {
	Bound(limit)
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for percent := 0; ; {
			metrics.Read(live)
			// Each change stops the world for a moment, so small ones are not made.
			if want := percentFor(live[0].Value.Uint64()); want < percent*4/5 || want > percent*5/4 {
				percent = want
				debug.SetGCPercent(percent)
			}
			select {
			case <-stopping:
				return
			case <-time.After(tuneEvery):
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

func percentFor(live uint64) int {
	return int(min(max(100*garbageBytes/(live+1), leastPercent), mostPercent))
}

// Package parallel shares work out among the cores.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Threads returns how many threads to use for so many jobs.
func Threads(jobs int) int { return min(runtime.GOMAXPROCS(0), jobs) }

// Each does every job on one of so many threads. A panic in one of them is
// raised again in the caller, who can recover from it.
func Each(threads, jobs int, do func(thread, job int)) {
	var next atomic.Int64
	var failure atomic.Pointer[string]
	var group sync.WaitGroup
	for thread := range threads {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					failure.CompareAndSwap(nil, new(fmt.Sprintf("%v\n%s", cause, debug.Stack())))
				}
			}()
			for job := int(next.Add(1) - 1); job < jobs; job = int(next.Add(1) - 1) {
				do(thread, job)
			}
		})
	}
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}

package runner

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

const totalsEvery = 5 * time.Second

// tally counts problems, so that thousands a second make one log line now and then.
type tally struct {
	log zerolog.Logger

	mu      sync.Mutex
	entries []*entry
}

type entry struct {
	problem       string
	cause         error
	total, logged int
	routine       bool
}

func (t *tally) Report(problem string, n int, cause error) { t.add(problem, n, cause, false) }
func (t *tally) Count(what string, cause error)            { t.add(what, 1, cause, true) }

func (t *tally) add(problem string, n int, cause error, routine bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.entries, func(e *entry) bool { return e.problem == problem })
	if i < 0 {
		i, t.entries = len(t.entries), append(t.entries, &entry{problem: problem, routine: routine})
	}
	e := t.entries[i]
	if e.total, e.cause = e.total+n, cause; e.logged == 0 {
		t.write(e)
	}
}

// flush logs the totals that have grown.
func (t *tally) flush(routineToo bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range t.entries {
		if e.total > e.logged && (routineToo || !e.routine) {
			t.write(e)
		}
	}
}

func (t *tally) write(e *entry) {
	e.logged = e.total
	level := zerolog.WarnLevel
	if e.routine {
		level = zerolog.InfoLevel
	}
	t.log.WithLevel(level).Int("total", e.total).AnErr("latest", e.cause).Msg(e.problem)
}

// remind flushes from time to time, until ctx ends.
func (t *tally) remind(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(totalsEvery):
			t.flush(false)
		}
	}
}

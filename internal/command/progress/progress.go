// Package progress shows how far a long job is: as a bar on a terminal, and as
// a log line now and then anywhere else.
package progress

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"

	"github.com/spikelink/spikelink/internal/command/logging"
)

const logEvery = 5 * time.Second

// Meter counts the items that are done. It is safe for concurrent use.
type Meter struct {
	items   string
	log     zerolog.Logger
	display io.Writer
	bar     *progressbar.ProgressBar // nil unless display is a terminal

	mu          sync.Mutex
	done, total int64
	logged      time.Time
}

// New returns a meter for a positive total of the named items.
func New(items string, total int64, display io.Writer, log zerolog.Logger) *Meter {
	m := &Meter{items: items, log: log, display: display, total: total, logged: time.Now()}
	if logging.IsTerminal(display) {
		m.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(display), progressbar.OptionSetDescription(items),
			progressbar.OptionShowCount(), progressbar.OptionFullWidth(), progressbar.OptionThrottle(100*time.Millisecond))
	}
	return m
}

// Add counts more items as done.
func (m *Meter) Add(count int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += int64(count)
	if m.bar != nil {
		_ = m.bar.Set64(m.done) // a bar that cannot be drawn is no reason to stop
	} else if time.Since(m.logged) >= logEvery {
		m.logged = time.Now()
		m.log.Info().Int64(m.items, m.done).Int64("of", m.total).Int64("percent", 100*m.done/m.total).Msg("progress")
	}
}

// Finish returns the count, once nothing adds to it.
func (m *Meter) Finish() int64 {
	if m.bar != nil && m.done > 0 {
		fmt.Fprintln(m.display)
	}
	return m.done
}

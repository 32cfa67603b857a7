package logging

import (
	"bytes"
	"io"
	"sync/atomic"

	"github.com/rs/zerolog"

	"github.com/spikelink/spikelink/config"
)

// queuedLines is hours of a bridge's warnings.
const queuedLines = 4096

// NewQueued is New for a command that must never wait for its log, as it would
// while text is selected in a Windows console. Lines that find the queue full
// are dropped and counted. flush waits for the rest; later lines go nowhere.
func NewQueued(out io.Writer, settings config.Log) (log zerolog.Logger, flush func()) {
	q := &queue{lines: make(chan []byte, queuedLines)}
	done := make(chan struct{})
	go func() {
		defer close(done)
		direct := New(out, settings)
		for line := <-q.lines; line != nil; line = <-q.lines {
			_, _ = out.Write(line)
			if dropped := q.dropped.Swap(0); dropped > 0 {
				direct.Warn().Int64("lines", dropped).Msg("log lines were dropped while standard error was blocked")
			}
		}
	}()
	return newLogger(q, IsTerminal(out), settings), func() {
		q.lines <- nil
		<-done
	}
}

type queue struct {
	lines   chan []byte
	dropped atomic.Int64
}

func (q *queue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

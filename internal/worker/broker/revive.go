package broker

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rs/zerolog"
)

const (
	// roomToRevive is what the disk must take before a restart is worth trying.
	roomToRevive = 16 << 20
	reviveEvery  = time.Second
)

// start runs the server, and listens to its log for a failed write.
func (s *Server) start() error {
	running, err := Run(s.options.Clone(), s.log.Hook(zerolog.HookFunc(func(_ *zerolog.Event, level zerolog.Level, text string) {
		if level == zerolog.ErrorLevel && (strings.Contains(text, "critical write error") || strings.Contains(text, "will be DISABLED")) {
			s.failed.Store(true)
		}
	})))
	if err != nil {
		return err
	}
	s.server.Store(running)
	if err = s.fitToDisk(running); err != nil {
		s.shutDown()
	}
	return err
}

// revive restarts the server once its disk takes writes again. After one failed
// write, a stream refuses every message for as long as the server runs.
func (s *Server) revive(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(reviveEvery):
		}
		if !s.failed.Load() || !s.hasRoom() {
			continue
		}
		s.log.Warn().Msg("the disk takes writes again, so the embedded broker is restarted")
		s.shutDown()
		s.failed.Store(false)
		if err := s.start(); err != nil {
			s.failed.Store(true)
			s.log.Error().Err(err).Msg("the embedded broker did not start, and is tried again")
		}
	}
}

func (s *Server) hasRoom() bool {
	path := filepath.Join(s.options.StoreDir, "trial")
	defer func() { _ = os.Remove(path) }()
	return os.WriteFile(path, make([]byte, roomToRevive), 0o600) == nil
}

func (s *Server) shutDown() {
	running := s.server.Load()
	running.Shutdown()
	running.WaitForShutdown()
}

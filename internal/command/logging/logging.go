// Package logging sets up the logger that the commands share.
package logging

import (
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"github.com/spikelink/spikelink/config"
)

// New returns a logger that is readable on a terminal and JSON elsewhere.
// The settings have been validated.
func New(out io.Writer, settings config.Log) zerolog.Logger {
	return newLogger(out, IsTerminal(out), settings)
}

func newLogger(out io.Writer, terminal bool, settings config.Log) zerolog.Logger {
	level, _ := zerolog.ParseLevel(settings.Level)
	if settings.Format == "text" || settings.Format == "auto" && terminal {
		out = zerolog.ConsoleWriter{Out: out, TimeFormat: time.TimeOnly, NoColor: !terminal || os.Getenv("NO_COLOR") != ""}
	}
	return zerolog.New(zerolog.SyncWriter(out)).Level(level).With().Timestamp().Logger()
}

// IsTerminal reports whether a person is reading out.
func IsTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

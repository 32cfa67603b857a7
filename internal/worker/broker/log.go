package broker

import (
	"fmt"

	"github.com/rs/zerolog"
)

// serverLog passes the server's lines on. Traces, which show credentials and
// message bodies, go nowhere.
type serverLog struct {
	log   zerolog.Logger
	fatal chan error
}

func (l *serverLog) Noticef(format string, v ...any) { l.log.Debug().Msgf("broker: "+format, v...) }
func (l *serverLog) Errorf(format string, v ...any)  { l.log.Error().Msgf("broker: "+format, v...) }
func (l *serverLog) Warnf(format string, v ...any)   { l.log.Warn().Msgf("broker: "+format, v...) }
func (l *serverLog) Debugf(string, ...any)           {}
func (l *serverLog) Tracef(string, ...any)           {}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.Errorf(format, v...)
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
	}
}

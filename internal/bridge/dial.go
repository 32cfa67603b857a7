package bridge

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"
	"time"
)

const (
	redialWait = 100 * time.Millisecond
	// adviseEvery spaces the log lines of a long wait for the rig.
	adviseEvery = 30 * time.Second
)

// Address completes a host, a :port, a host:port or a tcp:// URL from fallback.
func Address(text, fallback string) (string, error) {
	defaultHost, defaultPort, _ := net.SplitHostPort(fallback)
	bare := strings.TrimPrefix(text, "tcp://")
	host, port, err := net.SplitHostPort(bare)
	if _, notNumber := strconv.Atoi(bare); notNumber == nil {
		host, port = "", bare
	} else if err != nil {
		host, port = strings.Trim(bare, "[]"), defaultPort
	}
	if host == "" {
		host = defaultHost
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 || strings.ContainsAny(host, "/* ") {
		return "", fmt.Errorf("address is %q: it must be a host, or a host and port such as %s", text, fallback)
	}
	return net.JoinHostPort(host, port), nil
}

// CheckRate refuses a --sample-rate that is neither a rate nor 0, for none.
func CheckRate(rate float64) error {
	if !(rate >= 0) || math.IsInf(rate, 0) {
		return fmt.Errorf("sample-rate is %v: it must be a positive number of Hz", rate)
	}
	return nil
}

// RequireRate is CheckRate for a protocol that never states its rate.
func RequireRate(rate float64) error {
	if rate == 0 {
		return errors.New("this rig's times are sample numbers, and it sends no rate: give --sample-rate, such as 30000")
	}
	return CheckRate(rate)
}

// Dial opens a connection to a rig, which also closes when ctx ends.
func Dial(ctx context.Context, address string) (net.Conn, error) {
	// A rig may be silent for long, so only probes reveal a cut cable.
	dialer := net.Dialer{
		Timeout:         5 * time.Second,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 5 * time.Second, Interval: 2 * time.Second, Count: 3},
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return &boundConn{conn, context.AfterFunc(ctx, func() { _ = conn.Close() })}, nil
}

type boundConn struct {
	net.Conn
	unbind func() bool
}

func (c *boundConn) Close() error {
	c.unbind()
	return c.Conn.Close()
}

// SetupError is a failure that connecting again cannot mend.
type SetupError string

func (e SetupError) Error() string { return string(e) }

// Reconnect calls open until it succeeds, then read until it fails, and so on
// until ctx ends or either returns a SetupError. The advice says how to make
// the rig listen.
func Reconnect(ctx context.Context, sink Sink, advice string, open func() (net.Conn, error), read func(net.Conn) error) error {
	var advised time.Time
	for {
		conn, err := open()
		if err == nil {
			sink.Log().Info().Stringer("address", conn.RemoteAddr()).Msg("connected to the rig")
			err, advised = read(conn), time.Time{}
			_ = conn.Close()
		}
		var setup SetupError
		switch {
		case errors.As(err, &setup):
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case conn != nil:
			sink.Report("lost the rig, and what it sends until it is back; reconnecting", 1, err)
		case time.Since(advised) >= adviseEvery:
			advised = time.Now()
			sink.Log().Warn().Err(err).Msg("waiting for the rig: " + advice)
		}
		time.Sleep(redialWait)
	}
}

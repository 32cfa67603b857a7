// Package jsretry repeats JetStream requests until an outage has passed.
package jsretry

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	attemptTimeout = 10 * time.Second
	firstPause     = 20 * time.Millisecond
	longestPause   = 500 * time.Millisecond
	// A broker that is shutting down refuses requests in many ways, so a refusal
	// counts only once the pauses since the first add up to grace.
	grace = time.Second
	// A wait is reported once it has lasted reportAfter, then every remindEvery.
	reportAfter = time.Second
	remindEvery = 30 * time.Second
)

// Error codes that the client library has no name for.
const (
	codeNoPeers           = 10005
	codeStorageExceeded   = 10047
	codeSizeRequired      = 10113
	codeStreamSizeLimit   = 10122
	codeDuplicateInFlight = 10158
	codeTooManyRequests   = 10167
)

// ErrAgain is wrapped by an attempt that wants to be repeated.
var ErrAgain = errors.New("trying again")

// Do calls attempt until it succeeds, fails for good, or ctx ends. It tells
// waiting, which may be nil, why a long wait goes on.
func Do(ctx context.Context, conn *nats.Conn, waiting func(error), attempt func(context.Context) error) error {
	report := time.Now().Add(reportAfter)
	var refused time.Duration
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := try(ctx, conn, attempt)
		var refusal *jetstream.APIError
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case conn.IsClosed():
			return Closed(conn)
		case errors.Is(err, context.DeadlineExceeded) && errors.Is(conn.LastError(), nats.ErrPermissionViolation):
			// The broker answers a forbidden request only with a note on the connection.
			return conn.LastError()
		case passing(err):
			refused = 0
		case !errors.As(err, &refusal):
			return err
		case refused > grace:
			return explain(err)
		default:
			refused += pause
		}
		if waiting != nil && refused == 0 && time.Now().After(report) {
			report = time.Now().Add(remindEvery)
			waiting(fmt.Errorf("waiting: %w", err))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// First is Do for a first request, which also fails if the broker has no
// JetStream. Later, the same silence may be a leaf node that has lost its hub.
func First(ctx context.Context, conn *nats.Conn, waiting func(error), attempt func(context.Context) error) error {
	return Do(ctx, conn, waiting, func(ctx context.Context) error {
		err := attempt(ctx)
		if enabled, _ := conn.ConnectedServerJetStream(); !enabled && conn.IsConnected() && errors.Is(err, nats.ErrNoResponders) {
			return jetstream.ErrJetStreamNotEnabled
		}
		return err
	})
}

func explain(err error) error {
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		return fmt.Errorf("the broker has no JetStream for this account; start nats-server with -js: %w", err)
	}
	return err
}

// Closed says why a connection is closed.
func Closed(conn *nats.Conn) error {
	if cause := conn.LastError(); cause != nil {
		return fmt.Errorf("%w: %w", nats.ErrConnectionClosed, cause)
	}
	return nats.ErrConnectionClosed
}

// try makes no request while the connection is down, because it would be sent
// late, and stops waiting for an answer that a lost connection cannot bring.
func try(ctx context.Context, conn *nats.Conn, attempt func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	lost := conn.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	defer conn.RemoveStatusListener(lost)
	if !conn.IsConnected() {
		return nats.ErrDisconnected
	}
	go func() {
		select {
		case <-lost:
			cancel()
		case <-ctx.Done():
		}
	}()
	err := attempt(ctx)
	if errors.Is(err, context.Canceled) {
		return nats.ErrDisconnected
	}
	return err
}

func passing(err error) bool {
	var refusal *jetstream.APIError
	if errors.As(err, &refusal) && !errors.Is(err, ErrAgain) {
		const unavailable = 503
		switch refusal.ErrorCode {
		case jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount:
			return false
		case codeDuplicateInFlight, codeTooManyRequests:
			return true
		}
		// A cluster that is still forming has no peers to place a stream on.
		return refusal.Code == unavailable || !OutOfStorage(err) && (refusal.ErrorCode == codeNoPeers || strings.Contains(refusal.Description, "offline"))
	}
	var network net.Error
	return errors.As(err, &network) || slices.ContainsFunc([]error{
		ErrAgain, nats.ErrDisconnected, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrConnectionReconnecting,
		nats.ErrReconnectBufExceeded, jetstream.ErrNoStreamResponse,
	}, func(target error) bool { return errors.Is(err, target) })
}

// OutOfStorage reports whether the broker refused a stream for its size.
func OutOfStorage(err error) bool {
	var refusal *jetstream.APIError
	if !errors.As(err, &refusal) {
		return false
	}
	code := refusal.ErrorCode
	return code == codeStorageExceeded || code == codeStreamSizeLimit || code == codeNoPeers && strings.Contains(refusal.Description, "insufficient storage")
}

// SizeRequired reports whether the broker refused a stream for having no size limit.
func SizeRequired(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == codeSizeRequired
}

// NoStream is the error of an attempt that waits for a stream to be created.
func NoStream(name string) error {
	return fmt.Errorf("the broker has no stream %s yet, which `spikelink run` creates; %w", name, ErrAgain)
}

package brokertest

import (
	"io"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Link is a way to a server that can fail while the server runs on.
type Link struct {
	listener net.Listener
	stalled  atomic.Bool
	// The bytes that clients may still send before the link is cut, and before it drops replies.
	untilCut, untilDeaf atomic.Int64
	running             sync.WaitGroup

	mu     sync.Mutex
	target string
	down   bool
	conns  []net.Conn
}

// Link returns a working link. It closes when the test ends.
func (s *Server) Link() *Link { return NewLink(s.t, s.url) }

// NewLink is Link for any broker that the test has started. With an empty url it is plugged in later.
func NewLink(t testing.TB, url string) *Link {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	l := &Link{listener: listener}
	l.Plug(url)
	l.Mend()
	l.running.Go(l.accept)
	t.Cleanup(func() {
		_ = listener.Close()
		l.Cut()
		l.stalled.Store(false)
		l.running.Wait()
	})
	return l
}

// URL returns the address to give a client.
func (l *Link) URL() string { return "nats://" + l.listener.Addr().String() }

// Plug leads new connections to another server.
func (l *Link) Plug(url string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.target = strings.TrimPrefix(url, "nats://")
}

// Stall fails as a pulled cable does: no socket closes, and what was sent meanwhile arrives late.
func (l *Link) Stall() { l.stalled.Store(true) }

func (l *Link) awaitFlow() {
	for l.stalled.Load() {
		time.Sleep(10 * time.Millisecond)
	}
}

// DropReplies loses all that the server sends, while it still gets requests.
func (l *Link) DropReplies() { l.DropRepliesAfter(0) }

// DropRepliesAfter is DropReplies once clients have sent that many more bytes.
func (l *Link) DropRepliesAfter(bytes int64) { l.untilDeaf.Store(bytes) }

// Cut closes every connection, and refuses new ones.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.down, l.conns = true, nil
}

// CutAfter cuts the link once clients have sent that many more bytes.
func (l *Link) CutAfter(bytes int64) { l.untilCut.Store(bytes) }

// Mend undoes every fault.
func (l *Link) Mend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down = false
	l.stalled.Store(false)
	l.untilDeaf.Store(math.MaxInt64)
	l.untilCut.Store(math.MaxInt64)
}

func (l *Link) accept() {
	for {
		client, err := l.listener.Accept()
		if err != nil {
			return
		}
		if l.awaitFlow(); !l.join(client) {
			_ = client.Close()
		}
	}
}

func (l *Link) join(client net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down || l.target == "" {
		return false
	}
	server, err := net.Dial("tcp", l.target)
	if err != nil {
		return false
	}
	l.conns = append(l.conns, client, server)
	pipe := func(to io.Writer, from io.Reader) {
		_, _ = io.Copy(to, from)
		l.awaitFlow()
		_, _ = client.Close(), server.Close()
	}
	l.running.Go(func() { pipe(requests{l, server}, client) })
	l.running.Go(func() { pipe(replies{l, client}, server) })
	return true
}

type requests struct {
	link *Link
	to   io.Writer
}

func (r requests) Write(data []byte) (int, error) {
	r.link.awaitFlow()
	r.link.untilDeaf.Add(-int64(len(data)))
	if r.link.untilCut.Add(-int64(len(data))) < 0 {
		r.link.Cut()
		return 0, net.ErrClosed
	}
	return r.to.Write(data)
}

type replies struct {
	link *Link
	to   io.Writer
}

func (r replies) Write(data []byte) (int, error) {
	r.link.awaitFlow()
	if r.link.untilDeaf.Load() <= 0 {
		return len(data), nil
	}
	return r.to.Write(data)
}

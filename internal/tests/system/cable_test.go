//go:build unix

package system

import (
	"context"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// cable forwards a loopback port. Unlike brokertest.Link it fails as a pulled
// cable does: no socket closes, and what was sent meanwhile arrives late.
type cable struct {
	ctx      context.Context
	listener net.Listener
	target   atomic.Pointer[string]
	isCut    atomic.Bool
	running  sync.WaitGroup
}

// newCable takes an empty target for one that is plugged in later.
func newCable(t testing.TB, target string) *cable {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	c := &cable{ctx: ctx, listener: listener}
	if target != "" {
		c.plug(target)
	}
	c.running.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			c.running.Go(func() { c.carry(near) })
		}
	})
	t.Cleanup(func() {
		cancel()
		_ = listener.Close()
		c.running.Wait()
	})
	return c
}

func (c *cable) plug(target string) { c.target.Store(new(strings.TrimPrefix(target, "nats://"))) }
func (c *cable) url() string        { return "nats://" + c.listener.Addr().String() }
func (c *cable) cut()               { c.isCut.Store(true) }
func (c *cable) mend()              { c.isCut.Store(false) }

func (c *cable) awaitWhole() {
	for c.isCut.Load() && c.ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
}

func (c *cable) carry(near net.Conn) {
	defer func() { _ = near.Close() }()
	c.awaitWhole()
	target := c.target.Load()
	if target == nil {
		return
	}
	far, err := net.Dial("tcp", *target)
	if err != nil {
		return
	}
	unplug := func() { _, _ = near.Close(), far.Close() }
	defer context.AfterFunc(c.ctx, unplug)()
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(gate{c, to}, from)
		c.awaitWhole()
		unplug()
	}
	c.running.Go(func() { pass(far, near) })
	pass(near, far)
}

type gate struct {
	cable *cable
	to    io.Writer
}

func (g gate) Write(data []byte) (int, error) {
	g.cable.awaitWhole()
	return g.to.Write(data)
}

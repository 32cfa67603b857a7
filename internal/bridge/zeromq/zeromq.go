// Package zeromq is the little of ZeroMQ that rigs need, on connections that a source owns.
package zeromq

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"

	"github.com/spikelink/spikelink/internal/bridge"
)

const (
	handshakeTimeout = 10 * time.Second
	// MaxFrame is far above any header or raw spike.
	MaxFrame = 1 << 20
	// maxPayload is above a TTL event's 10 bytes.
	maxPayload = 64
)

// Flags of a ZMTP 3 frame.
const (
	flagMore = 1 << iota
	flagLong
	flagCommand
)

// Subscribe connects as a SUB socket that takes every topic.
func Subscribe(ctx context.Context, address string) (net.Conn, error) {
	const subscribeToAll = "\x01"
	return open(ctx, address, zmq4.Sub, "publisher", zmq4.NewMsgString(subscribeToAll))
}

// Request connects as a REQ socket and asks. The reply is the Body of the first message.
func Request(ctx context.Context, address string, question []byte) (net.Conn, error) {
	return open(ctx, address, zmq4.Req, "service", zmq4.NewMsgFrom(nil, question))
}

func open(ctx context.Context, address string, kind zmq4.SocketType, peer string, first zmq4.Msg) (net.Conn, error) {
	conn, err := bridge.Dial(ctx, address)
	if err != nil {
		return nil, err
	}
	if err := handshake(conn, kind, first); err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("%s is not a ZeroMQ %s: %w", address, peer, err)
	}
	return conn, nil
}

func handshake(conn net.Conn, kind zmq4.SocketType, first zmq4.Msg) error {
	if err := conn.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return err
	}
	socket, err := zmq4.Open(conn, null.Security(), kind, nil, false, nil)
	if err != nil {
		return err
	}
	if err := socket.SendMsg(first); err != nil {
		return err
	}
	return conn.SetDeadline(time.Time{})
}

// Message is the first two frames of one, and the third unless it holds voltages.
type Message struct {
	Head, Body, Payload []byte
	Frames              int
	Oversized           bool
}

// Read reads the next message over the last. The library's own reader would
// allocate every frame of voltages, at whatever size the peer states.
func (m *Message) Read(r *bufio.Reader) error {
	*m = Message{Head: m.Head[:0], Body: m.Body[:0], Payload: m.Payload[:0]}
	for {
		flags, size, err := frameHeader(r)
		if err != nil {
			return err
		}
		command := flags&flagCommand != 0
		switch {
		case !command && m.Frames == 2 && size <= maxPayload:
			m.Payload, err = readFrame(r, m.Payload, size)
		case command, m.Frames >= 2:
			_, err = r.Discard(size)
		case size > MaxFrame:
			m.Oversized = true
			_, err = r.Discard(size)
		case m.Frames == 0:
			m.Head, err = readFrame(r, m.Head, size)
		default:
			m.Body, err = readFrame(r, m.Body, size)
		}
		if !command {
			m.Frames++
		}
		if err != nil || !command && flags&flagMore == 0 {
			return err
		}
	}
}

func frameHeader(r *bufio.Reader) (flags byte, size int, err error) {
	if flags, err = r.ReadByte(); err != nil {
		return 0, 0, err
	}
	if flags&flagLong == 0 {
		short, err := r.ReadByte()
		return flags, int(short), err
	}
	var long uint64
	if err := binary.Read(r, binary.BigEndian, &long); err != nil {
		return 0, 0, err
	}
	if long > 1<<30 {
		return 0, 0, errors.New("a ZeroMQ frame is over 1 GiB")
	}
	return flags, int(long), nil
}

func readFrame(r io.Reader, buffer []byte, size int) ([]byte, error) {
	buffer = slices.Grow(buffer, size)[:size]
	_, err := io.ReadFull(r, buffer)
	return buffer, err
}

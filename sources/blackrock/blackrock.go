// Package blackrock listens to the UDP broadcast of a Cerebus or NeuroPort system.
//
// It never sends: the device may be attached to a person, and the handshake of
// the vendor's libraries resets one that is not running.
package blackrock

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/bridge"
)

const (
	usualAddress = "0.0.0.0:51002"
	// socketBytes is half a second of 256 continuous channels at 30 kHz.
	socketBytes = 8 << 20
	// lastLook is how long a stopped bridge goes on reading, to empty its socket.
	lastLook = 100 * time.Millisecond
)

type options struct {
	address    string
	sortedOnly bool
	ttl        bridge.TTL
}

// Protocol is `bridge blackrock`.
var Protocol = bridge.Protocol{
	Name:  "blackrock",
	Short: "Listen to a Blackrock Cerebus or NeuroPort, for Utah arrays",
	Long: `Listen to a Blackrock Cerebus or NeuroPort, for Utah arrays.

The bridge only listens, and never sends the device a byte. Start the device
from Central, on another computer, and turn on spike extraction there.`,
	Examples: []string{"--address " + usualAddress},
	Advice: "start the device from Central with spike extraction on, and check that this computer is on the instrument network, " +
		"that its firewall lets UDP in, and that --address is 0.0.0.0 with the device's port",
	Bind: func(flags *pflag.FlagSet) func() (bridge.Source, error) {
		var o options
		flags.StringVar(&o.address, "address", "", "`host:port` to listen on (required): "+usualAddress+" for a legacy NSP or the first Gemini hub")
		flags.BoolVar(&o.sortedOnly, "sorted-only", false, "leave out unsorted spikes")
		o.ttl.Bind(flags)
		return func() (bridge.Source, error) { return o.source() }
	},
}

func (o options) source() (bridge.Source, error) {
	if o.address == "" {
		return nil, errors.New("give --address, where to listen: " + usualAddress + " for a legacy NSP or the first Gemini hub, and port 51001 for a Gemini NSP")
	}
	address, err := bridge.Address(o.address, usualAddress)
	return func(ctx context.Context, sink bridge.Sink) error {
		socket, err := listen(ctx, address)
		if err != nil {
			return fmt.Errorf("%w: --address must be of this computer, and cannot be shared with Central", err)
		}
		defer func() { _ = socket.Close() }()
		sink.Log().Info().Str("address", address).Msg("listening")
		return o.receive(ctx, sink, socket)
	}, err
}

// receiver is a socket without its ways to send.
type receiver interface {
	ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	SetReadDeadline(time.Time) error
	Close() error
}

func listen(ctx context.Context, address string) (receiver, error) {
	conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", address)
	if err != nil {
		return nil, err
	}
	socket := conn.(*net.UDPConn)
	// macOS refuses a size that Linux would lower.
	for size := socketBytes; size > 0 && socket.SetReadBuffer(size) != nil; {
		size /= 2
	}
	return socket, nil
}

func (o options) receive(ctx context.Context, sink bridge.Sink, socket receiver) error {
	d, err := o.newDecoder(sink)
	if err != nil {
		return err
	}
	defer d.dropUnclaimed()
	defer context.AfterFunc(ctx, func() { _ = socket.SetReadDeadline(time.Now().Add(lastLook)) })()
	for buffer := make([]byte, 1<<16); ; {
		n, from, err := socket.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return err
		}
		d.receive(datagram{from.Addr().Unmap(), buffer[:n]})
	}
}

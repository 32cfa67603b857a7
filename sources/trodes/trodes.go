// Package trodes reads live spikes from SpikeGadgets' Trodes 2, which publishes
// MessagePack over ZeroMQ.
package trodes

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/zeromq"
)

const (
	defaultAddress = "127.0.0.1:49152"
	spikeSource    = "source.spikes"
	answerTimeout  = 5 * time.Second
	advice         = "open a workspace in Trodes and start streaming, and check --address against its network settings"
)

type options struct {
	address    string
	rate       float64
	sortedOnly bool
}

// Protocol is `bridge trodes`.
var Protocol = bridge.Protocol{
	Name:     "trodes",
	Short:    "Read the spikes that SpikeGadgets Trodes publishes",
	Examples: []string{"--sample-rate 30000"},
	Advice:   "start streaming in Trodes, and check the nTrodes' spike thresholds",
	Bind: func(flags *pflag.FlagSet) func() (bridge.Source, error) {
		var o options
		flags.StringVar(&o.address, "address", defaultAddress, "the `host:port` of Trodes' network server")
		flags.Float64Var(&o.rate, "sample-rate", 0, "the workspace's sample rate in `Hz` (required)")
		flags.BoolVar(&o.sortedOnly, "sorted-only", false, "leave out spikes that are in no cluster")
		return func() (bridge.Source, error) { return o.source() }
	},
}

func (o options) source() (bridge.Source, error) {
	address, err := bridge.Address(o.address, defaultAddress)
	return func(ctx context.Context, sink bridge.Sink) error {
		feed, err := sink.Feed("")
		if err != nil {
			return err
		}
		d := &decoder{options: o, sink: sink, feed: feed}
		return bridge.Reconnect(ctx, sink, advice, func() (net.Conn, error) { return subscribe(ctx, address) }, func(conn net.Conn) error { return d.read(conn) })
	}, errors.Join(err, bridge.RequireRate(o.rate))
}

// subscribe finds the spikes in two steps. The server announces its directory,
// and that gives their port, which is another each time Trodes starts.
func subscribe(ctx context.Context, server string) (net.Conn, error) {
	announcement, err := firstMessage(zeromq.Subscribe(ctx, server))
	if err != nil {
		return nil, err
	}
	var directory struct {
		Endpoint string `msgpack:"replyEndpoint"`
	}
	if msgpack.Unmarshal(announcement.Head, &directory) != nil || directory.Endpoint == "" {
		return nil, fmt.Errorf("%s is not Trodes' network server", server)
	}
	question, err := msgpack.Marshal(map[string]string{"tag": "get", "name": spikeSource, "endpoint": ""})
	if err != nil {
		return nil, err
	}
	reply, err := firstMessage(zeromq.Request(ctx, onHost(server, directory.Endpoint), question))
	if err != nil {
		return nil, err
	}
	var spikes string
	if msgpack.Unmarshal(reply.Body, &spikes) != nil || spikes == "" {
		return nil, errors.New("the server does not offer " + spikeSource + " yet")
	}
	return zeromq.Subscribe(ctx, onHost(server, spikes))
}

// onHost takes only an endpoint's port, as its host is as Trodes' own computer sees it.
func onHost(server, endpoint string) string {
	host, _, _ := net.SplitHostPort(server)
	return net.JoinHostPort(host, endpoint[strings.LastIndexByte(endpoint, ':')+1:])
}

func firstMessage(conn net.Conn, err error) (m zeromq.Message, _ error) {
	if err != nil {
		return m, err
	}
	defer func() { _ = conn.Close() }()
	if err = conn.SetDeadline(time.Now().Add(answerTimeout)); err == nil {
		err = m.Read(bufio.NewReader(conn))
	}
	return m, err
}

type decoder struct {
	options
	sink    bridge.Sink
	feed    bridge.Feed
	counter bridge.Counter
}

func (d *decoder) read(conn io.Reader) error {
	var m zeromq.Message
	for input := bufio.NewReader(conn); ; {
		if err := m.Read(input); err != nil {
			return err
		}
		if err := d.spike(m.Head); err != nil {
			d.sink.Report("messages that could not be read were left out", 1, err)
		}
	}
}

func (d *decoder) spike(data []byte) error {
	var s struct {
		Sample  *uint32 `msgpack:"localTimestamp"`
		NTrode  *int    `msgpack:"nTrodeId"`
		Cluster int     `msgpack:"cluster"`
	}
	switch err := msgpack.Unmarshal(data, &s); {
	case err != nil:
		return err
	case s.Sample == nil || s.NTrode == nil:
		return errors.New("a spike lacks localTimestamp or nTrodeId")
	case s.Cluster != 0 || !d.sortedOnly:
		d.feed.Sample(fmt.Sprintf("%d:%d", *s.NTrode, s.Cluster), d.counter.Extend(*s.Sample, d.rate), d.rate)
	}
	return nil
}

// Package openephys reads live spikes from the Open Ephys GUI, 0.6 or later,
// through its ZMQ Interface or its Event Broadcaster plugin. It tells them apart
// by their messages.
package openephys

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/zeromq"
)

// DefaultAddress is the ZMQ Interface's. The Event Broadcaster's port is 5557.
const DefaultAddress = "127.0.0.1:5556"

const (
	advice  = "put a ZMQ Interface (port 5556) or an Event Broadcaster (port 5557) after the spike detector, and check --address: the port after a ZMQ Interface's takes only heartbeats"
	errOld  = bridge.SetupError("the plugin is for GUI 0.5, whose messages differ: GUI 0.6 or later is needed")
	problem = "messages that could not be read were left out"
)

// Options are the flags of bridge openephys.
type Options struct {
	Address string
	// SampleRate, unless it is 0, overrides the plugin's.
	SampleRate float64
	// Stream, if set, is the only stream to keep.
	Stream string
	// SortedOnly leaves out spikes that no sorter has claimed.
	SortedOnly bool

	ttl bridge.TTL
}

// Protocol is `bridge openephys`.
var Protocol = bridge.Protocol{
	Name:     "openephys",
	Short:    "Read the Open Ephys GUI's ZMQ Interface or Event Broadcaster plugin",
	Examples: []string{"", "--address 127.0.0.1:5557 --rig mouse7"},
	Advice:   "start acquisition, and check that the plugin comes after a Spike Detector and has that detector's stream selected",
	Bind: func(flags *pflag.FlagSet) func() (bridge.Source, error) {
		var o Options
		flags.StringVar(&o.Address, "address", DefaultAddress, "the plugin's `host:port`; the Event Broadcaster's port is 5557")
		flags.Float64Var(&o.SampleRate, "sample-rate", 0, "sample rate in `Hz`, for a plugin that sends none")
		flags.StringVar(&o.Stream, "stream", "", "keep only the stream of this `name`, or number for raw spikes")
		flags.BoolVar(&o.SortedOnly, "sorted-only", false, "leave out unsorted spikes")
		o.ttl.Bind(flags)
		return func() (bridge.Source, error) { return o.Source() }
	},
}

// Source checks the options and returns their source.
func (o Options) Source() (bridge.Source, error) {
	address, err := bridge.Address(o.Address, DefaultAddress)
	return func(ctx context.Context, sink bridge.Sink) error {
		d := &decoder{Options: o, sink: sink}
		// Gaps in the ZMQ Interface's count show a loss only to one who takes every topic.
		open := func() (net.Conn, error) { return zeromq.Subscribe(ctx, address) }
		return bridge.Reconnect(ctx, sink, advice, open, func(conn net.Conn) error { return d.read(bufio.NewReaderSize(conn, 1<<16)) })
	}, errors.Join(err, bridge.CheckRate(o.SampleRate))
}

// decoder outlasts a connection, so that what was missed between two is noticed.
type decoder struct {
	Options
	sink bridge.Sink
	// working is true once a spike has been passed on. From then on no message
	// is a reason to stop.
	working     bool
	acquisition acquisition
	// spiking holds the feeds of the Event Broadcaster's streams that have sent a spike.
	spiking map[string]bridge.Feed
}

func (d *decoder) read(r *bufio.Reader) error {
	var m zeromq.Message
	for {
		if err := m.Read(r); err != nil {
			return err
		}
		var setup bridge.SetupError
		if err := d.decode(m); errors.As(err, &setup) && !d.working {
			return err
		} else if err != nil {
			d.sink.Report(problem, 1, err)
		}
	}
}

func (d *decoder) decode(m zeromq.Message) error {
	switch topic := string(m.Head); {
	case m.Oversized:
		return fmt.Errorf("a header is over %d bytes", zeromq.MaxFrame)
	case topic == topicSpike:
		return d.broadcast(m)
	case topic == topicTTL:
		d.broadcastTTL(m.Body)
		return nil
	case strings.HasPrefix(topic, "DATA"), strings.HasPrefix(topic, "EVENT"):
		return d.header(m)
	default:
		return fmt.Errorf("the topic %.20q is of neither plugin", topic)
	}
}

// keeps applies the options that leave spikes out.
func (d *decoder) keeps(stream string, sortedID uint16) bool {
	if d.Stream != "" && stream != d.Stream {
		d.sink.Count("spikes of streams other than --stream were left out", fmt.Errorf("stream %.80q", stream))
		return false
	}
	return sortedID != 0 || !d.SortedOnly
}

// unitName has the electrode in it because every electrode has a unit 0, of unsorted spikes.
func unitName(electrode string, sortedID uint16) string {
	return electrode + ":" + strconv.Itoa(int(sortedID))
}

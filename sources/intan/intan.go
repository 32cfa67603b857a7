// Package intan reads live spikes from the TCP spike port of Intan's RHX software.
package intan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// RHX's own defaults.
const (
	DefaultAddress      = "127.0.0.1:5002"
	defaultCommandPort  = 5000
	defaultWaveformPort = 5001
)

const (
	advice = "in RHX, open Network > Remote TCP Control and press Connect for the spike output, or for commands; it stops listening after each client"
	// quiet is the silence on the spike port after which RHX is asked for its clock.
	quiet = time.Second
	// lag is how many samples the spike port may trail that clock by: four
	// writes of the largest size, which is 100 blocks of 128.
	lag = 4 * 100 * 128
)

// Options are the flags of bridge intan.
type Options struct {
	Address string
	// SampleRate, if 0, is asked for on the command port.
	SampleRate float64
	// CommandPort, if 0, is RHX's default when the rate is needed, and else unused.
	CommandPort uint16
	// AllUnits keeps what RHX marks as probable artefacts.
	AllUnits bool

	ttl          bridge.TTL
	waveformPort uint16
}

// Protocol is `bridge intan`.
var Protocol = bridge.Protocol{
	Name:  "intan",
	Short: "Read the TCP spike port of Intan RHX",
	Long: `Read the TCP spike port of Intan RHX.

The bridge uses RHX's command port to learn the sample rate, open the spike port
and follow the clock. With --sample-rate it leaves that port to your own script,
unless --command-port is given too. Turn on each channel's spike output in RHX.`,
	Examples: []string{"", "--sample-rate 30000", "--ttl 1"},
	Advice:   "in RHX's Remote TCP Control, turn on each channel's spike output under Data Output, and start acquisition",
	Bind: func(flags *pflag.FlagSet) func() (bridge.Source, error) {
		o := Options{ttl: bridge.NoTTL}
		flags.StringVar(&o.Address, "address", DefaultAddress, "the spike port's `host:port`")
		flags.Float64Var(&o.SampleRate, "sample-rate", 0, "sample rate in `Hz` (default: ask RHX)")
		flags.Uint16Var(&o.CommandPort, "command-port", 0, "the command `port` on the same host (default: 5000, or none with --sample-rate)")
		flags.BoolVar(&o.AllUnits, "all-units", false, "keep probable artefacts, as units of their own")
		o.ttl.Bind(flags)
		flags.Uint16Var(&o.waveformPort, "waveform-port", defaultWaveformPort, "the waveform `port` on the same host, which --ttl reads")
		return func() (bridge.Source, error) { return o.Source() }
	},
}

// Source checks the options and returns their source.
func (o Options) Source() (bridge.Source, error) {
	address, err := bridge.Address(o.Address, DefaultAddress)
	return func(ctx context.Context, sink bridge.Sink) error {
		feed, err := sink.Feed("")
		if err != nil {
			return err
		}
		r := &rig{Options: o, decoder: decoder{sink: sink, feed: feed, rate: o.SampleRate, artefacts: o.AllUnits}}
		host, _, _ := net.SplitHostPort(address)
		onHost := func(port uint16) string { return net.JoinHostPort(host, strconv.Itoa(int(port))) }
		if o.SampleRate == 0 || o.CommandPort != 0 {
			r.commands = &commands{address: onHost(cmp.Or(o.CommandPort, defaultCommandPort))}
			defer r.commands.close()
		}
		defer r.helpers.Wait()
		// The digital inputs wait for the spike port, and so for the sample rate.
		followDigital := sync.OnceFunc(func() {
			if o.ttl != bridge.NoTTL && o.waveformPort != 0 {
				r.helpers.Go(func() { r.followDigital(ctx, onHost(o.waveformPort)) })
			}
		})
		return bridge.Reconnect(ctx, sink, advice, func() (net.Conn, error) { return r.open(ctx, address) }, func(conn net.Conn) error {
			followDigital()
			return r.read(conn)
		})
	}, errors.Join(err, bridge.CheckRate(o.SampleRate))
}

// rig is RHX, across connections to its spike port.
type rig struct {
	Options
	// mu guards the decoder, and is never held across I/O.
	mu sync.Mutex
	decoder
	// commands is nil if the command port is not used.
	commands *commands
	helpers  sync.WaitGroup
}

func (r *rig) open(ctx context.Context, address string) (net.Conn, error) {
	if r.commands != nil {
		rate, err := r.commands.prepare(ctx, "", "Spike")
		switch {
		case err != nil && r.SampleRate == 0:
			return nil, fmt.Errorf("ask the command port for the sample rate, as there is no --sample-rate: %w", err)
		case r.SampleRate == 0 && rate != r.rate:
			r.mu.Lock()
			r.feed.End("the sample rate changed")
			r.rate = rate
			r.mu.Unlock()
			r.sink.Log().Info().Float64("hertz", rate).Msg("RHX gave its sample rate")
		}
	}
	return bridge.Dial(ctx, address)
}

// read waits for nothing but the spike port: RHX stops recording for a client that stalls.
func (r *rig) read(conn net.Conn) error {
	buffer, kept := make([]byte, 1<<16), 0
	var answer *status
	var question <-chan *status
	for {
		if err := conn.SetReadDeadline(time.Now().Add(quiet)); err != nil {
			return err
		}
		n, err := conn.Read(buffer[kept:])
		r.mu.Lock()
		kept = copy(buffer, r.decode(buffer[:kept+n]))
		r.mu.Unlock()
		switch {
		case err == nil:
			answer, question = nil, nil
		case !errors.Is(err, os.ErrDeadlineExceeded):
			r.skip(kept)
			return err
		case r.commands != nil:
			// An answer counts after a further silence, which shows that no
			// spike from before it was still on its way.
			r.follow(answer)
			answer, question = r.poll(question)
		}
	}
}

// poll returns the answer to a question if it has come, and the question that is then open.
func (r *rig) poll(question <-chan *status) (answer *status, open <-chan *status) {
	if question != nil {
		select {
		case answer = <-question:
		default:
			return nil, question
		}
	}
	next := make(chan *status, 1)
	r.helpers.Go(func() { next <- r.commands.status() })
	return answer, next
}

// follow keeps time moving, or ends the recording, while no channel spikes.
func (r *rig) follow(s *status) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case s == nil:
	case !s.running:
		r.feed.End("acquisition stopped")
		r.counter = bridge.Counter{}
	case s.sample != nil:
		if t, ok := nanos.FromSample(r.counter.Extend(*s.sample, r.rate)-lag, r.rate); ok {
			r.feed.Watermark(t)
		}
	}
}

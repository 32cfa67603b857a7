package intan

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

// A block on the waveform port is the magic number and 128 frames. With only the
// digital inputs turned on, a frame is a uint32 sample number and their one word.
const (
	blockMagic  = "\x08\x7a\xf0\x2e"
	blockFrames = 128
	frameBytes  = 6
	blockBytes  = len(blockMagic) + blockFrames*frameBytes

	// Any one input turns on the word, and every controller has this one.
	enableDigital = "set DIGITAL-IN-01.TCPDataOutputEnabled true;"
	// mostEvents in a block of 4 ms are a voltage that is being read as the word.
	mostEvents = 16

	waveformAdvice = "in RHX's Remote TCP Control, press Connect for the waveform output, or for commands"
	problemBlocks  = "bytes of the waveform port were left out: in RHX, turn on the waveform output of DIGITAL-IN-01 and of nothing else, before you start acquisition"
)

type event struct {
	label  string
	sample uint32
}

// followDigital reads the waveform port until ctx ends.
func (r *rig) followDigital(ctx context.Context, address string) {
	_ = bridge.Reconnect(ctx, r.sink, waveformAdvice, func() (net.Conn, error) {
		if r.commands != nil {
			_, _ = r.commands.prepare(ctx, enableDigital, "Waveform") // the port may be open all the same
		}
		return bridge.Dial(ctx, address)
	}, func(conn net.Conn) error { return r.readDigital(conn) })
}

// readDigital turns the waveform port's digital inputs into events.
func (r *rig) readDigital(conn io.Reader) error {
	input := bufio.NewReaderSize(conn, 1<<16)
	var word uint16
	// next is the sample that follows the last block's, once there has been one.
	next, skipped := int64(-1), 0
	for {
		block, err := input.Peek(blockBytes)
		if err != nil {
			return err
		}
		if !isBlock(block) {
			if skipped++; skipped == blockBytes {
				r.sink.Report(problemBlocks, skipped, nil)
				skipped = 0
			}
			_, _ = input.Discard(1)
			continue
		}
		var events []event
		for i := range blockFrames {
			sample, value := frame(block, i)
			// A line that is high when acquisition begins has not risen.
			if int64(sample) == next {
				for _, label := range r.ttl.Edges(uint32(value), uint32(value^word)) {
					events = append(events, event{label, sample})
				}
			}
			word, next = value, int64(sample+1)
		}
		r.takeEvents(events)
		_, _ = input.Discard(blockBytes)
	}
}

func frame(block []byte, i int) (sample uint32, word uint16) {
	at := block[len(blockMagic)+i*frameBytes:]
	return binary.LittleEndian.Uint32(at), binary.LittleEndian.Uint16(at[4:])
}

// isBlock also tells frames of another size, by their sample numbers.
func isBlock(block []byte) bool {
	if string(block[:len(blockMagic)]) != blockMagic {
		return false
	}
	first, _ := frame(block, 0)
	last, _ := frame(block, blockFrames-1)
	return last-first == blockFrames-1
}

func (r *rig) takeEvents(events []event) {
	if len(events) > mostEvents {
		r.sink.Report(problemBlocks, blockBytes, nil)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range events {
		counter := r.counter // a copy, as the two ports are not in step
		if t, ok := nanos.FromSample(counter.Extend(e.sample, r.rate), r.rate); ok {
			r.feed.Event(e.label, t)
		}
	}
}

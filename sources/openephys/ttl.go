package openephys

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

const (
	// ttlType tells a TTL event from text and binary ones.
	ttlType      = 3
	rawEventType = 1
	// rawPayloadAt is where a raw event has its line, and then its state.
	rawPayloadAt = 24

	problemTTL = "TTL events with no line, state or time were left out"
)

// interfaceTTL takes an event of the ZMQ Interface, whose payload alone has the line and the state.
func (d *decoder) interfaceTTL(feed bridge.Feed, b block, payload []byte) error {
	if len(payload) < 2 || b.First == nil {
		d.leaveOut(problemTTL, nil)
		return nil
	}
	label, chosen := d.ttl.Edge(int(payload[0]), payload[1] == 1)
	if !chosen || d.Stream != "" && b.Stream != d.Stream {
		return nil
	}
	return d.spike(feed, heldSpike{unit: label, sample: *b.First, event: true})
}

func (d *decoder) broadcastTTL(body []byte) {
	var e struct {
		broadcastSpike
		Line  *uint8 `json:"line"`
		State bool   `json:"state"`
	}
	var err error
	if len(body) > rawPayloadAt+1 && body[0] == rawEventType && body[1] == ttlType {
		e.broadcastSpike, err = parseRaw(body) // it begins as a spike does
		e.Line, e.State = &body[rawPayloadAt], body[rawPayloadAt+1] == 1
	} else {
		err = json.Unmarshal(body, &e)
	}
	if err != nil || e.Line == nil || e.Sample == nil {
		d.leaveOut(problemTTL, err)
		return
	}
	label, chosen := d.ttl.Edge(int(*e.Line), e.State)
	if feed := d.spiking[e.Stream]; chosen && feed != nil {
		d.event(feed, label, *e.Sample, cmp.Or(d.SampleRate, e.SampleRate))
	} else if chosen && d.working {
		d.leaveOut("TTL events were left out, as their stream has sent no spike and has a clock of its own", fmt.Errorf("stream %.80q", e.Stream))
	}
}

func (d *decoder) event(feed bridge.Feed, label string, sample int64, rate float64) {
	if t, ok := nanos.FromSample(sample, rate); ok {
		feed.Event(label, t)
	} else {
		d.leaveOut(problemTTL, fmt.Errorf("sample %d at %v Hz", sample, rate))
	}
}

func (d *decoder) leaveOut(problem string, cause error) {
	if d.ttl != bridge.NoTTL {
		d.sink.Report(problem, 1, cause)
	}
}

package openephys

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spikelink/spikelink/internal/bridge"
	"github.com/spikelink/spikelink/internal/bridge/zeromq"
	"github.com/spikelink/spikelink/internal/model/nanos"
)

const (
	// lookBack is twice the samples that the detector leaves for its next block.
	lookBack = 200
	// longestLag keeps the long block after a stall from setting the watermark back.
	longestLag = 2048
	// Spikes wait for a sample rate until there are rateWait of them, or they
	// span as many samples. A block is about a hundredth of that.
	rateWait = 100_000

	errNoRate = bridge.SetupError("the ZMQ Interface sends spikes but no sample rate: select a channel in it, or give --sample-rate")
)

// header is the JSON frame of the ZMQ Interface.
type header struct {
	// Number is a C int in the plugin, and wraps like one.
	Number    *int32 `json:"message_num"`
	OldNumber *int64 `json:"message_no"`
	Type      string `json:"type"`
	Spike     struct {
		Stream    string `json:"stream"`
		Electrode string `json:"electrode"`
		Sample    *int64 `json:"sample_num"`
		SortedID  uint16 `json:"sorted_id"`
	} `json:"spike"`
	Content block `json:"content"`
}

// block describes one channel's voltages, which follow the spikes found in them, or an event.
type block struct {
	Type       int     `json:"type"`
	Stream     string  `json:"stream"`
	First      *int64  `json:"sample_num"`
	Samples    int32   `json:"num_samples"`
	SampleRate float64 `json:"sample_rate"`
}

// acquisition is what is known of the ZMQ Interface's present run.
type acquisition struct {
	counted bool
	number  int32
	// Only blocks state the rate, so spikes are held until a run's first block.
	// formerRate serves a run that turns out to have none.
	rate, formerRate float64
	held             []heldSpike
}

type heldSpike struct {
	unit   string
	sample int64
	// event makes unit the label of a TTL event.
	event bool
}

func parseHeader(body []byte) (header, error) {
	var h header
	err := json.Unmarshal(body, &h)
	// The plugin counts a header's length in characters, so names beyond ASCII
	// cut off its end. That is where the sender's wall time is, which is not needed.
	if end := bytes.LastIndexByte(body, ','); err != nil && end >= 0 && bytes.Contains(body[end:], []byte(`"time`)) {
		err = json.Unmarshal(append(body[:end:end], '}'), &h)
	}
	switch {
	case h.OldNumber != nil:
		return h, errOld
	case err != nil:
		return h, fmt.Errorf("a header is not the plugin's JSON: %w", err)
	case h.Number == nil:
		return h, errors.New("a header lacks message_num")
	}
	return h, nil
}

// header takes a message of the ZMQ Interface, which sends one stream at a time.
func (d *decoder) header(m zeromq.Message) error {
	h, err := parseHeader(m.Body)
	if err != nil {
		return err
	}
	feed, err := d.sink.Feed("")
	if err != nil {
		return err
	}
	d.count(feed, *h.Number)
	switch s := h.Spike; {
	case h.Type == "data":
		return d.block(feed, h.Content)
	case h.Type == "event" && h.Content.Type == ttlType:
		return d.interfaceTTL(feed, h.Content, m.Payload)
	case h.Type != "spike":
		return nil
	case s.Sample == nil || s.Electrode == "":
		return errors.New("a spike lacks sample_num or electrode")
	case d.keeps(s.Stream, s.SortedID):
		return d.spike(feed, heldSpike{unit: unitName(s.Electrode, s.SortedID), sample: *s.Sample})
	}
	return nil
}

// count follows the message numbers, which begin at 1 with each acquisition.
func (d *decoder) count(feed bridge.Feed, number int32) {
	a := &d.acquisition
	missed := number - a.number - 1
	switch {
	case !a.counted:
		missed = 0
	case missed < -1, number == 1 && a.number != 0:
		d.useRate(feed, cmp.Or(a.rate, a.formerRate))
		feed.End("acquisition restarted")
		a.rate, a.formerRate, missed = 0, a.rate, number-1
	}
	if missed > 0 {
		d.sink.Report("messages were lost between the plugin and the bridge; select fewer channels in the plugin", int(missed), nil)
	}
	a.counted, a.number = true, number
}

func (d *decoder) spike(feed bridge.Feed, s heldSpike) error {
	a := &d.acquisition
	a.held = append(a.held, s)
	rate := cmp.Or(d.SampleRate, a.rate)
	if rate == 0 && len(a.held) < rateWait && s.sample-a.held[0].sample < rateWait {
		return nil
	}
	if rate = cmp.Or(rate, a.formerRate); rate == 0 {
		a.held = nil
		return errNoRate
	}
	d.useRate(feed, rate)
	return nil
}

// useRate passes on the spikes that were held. Without a rate they are reported as invalid.
func (d *decoder) useRate(feed bridge.Feed, rate float64) {
	a := &d.acquisition
	for _, s := range a.held {
		if s.event {
			d.event(feed, s.unit, s.sample, rate)
			continue
		}
		d.working = true
		feed.Sample(s.unit, s.sample, rate)
	}
	a.rate, a.held = rate, a.held[:0]
}

func (d *decoder) block(feed bridge.Feed, b block) error {
	if d.Stream != "" && b.Stream != d.Stream {
		return nil
	}
	rate := cmp.Or(d.SampleRate, b.SampleRate)
	if b.First == nil || b.Samples < 0 || rate <= 0 {
		return errors.New("a block lacks sample_num, num_samples or sample_rate")
	}
	d.useRate(feed, rate)
	// Electrodes take turns within a block, so a whole block is allowed for.
	watermark, ok := nanos.FromSample(*b.First-int64(min(b.Samples, longestLag))-lookBack, rate)
	if !ok {
		return fmt.Errorf("a block begins at sample %d at %v Hz, which is no time", *b.First, rate)
	}
	feed.Watermark(watermark)
	return nil
}
